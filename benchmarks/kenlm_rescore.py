"""The peer for rescoring: what one would write around kenlm.

python kenlm_rescore.py MODEL LISTS LM_WEIGHT WORD_PENALTY
"""

import json
import sys
from collections.abc import Iterator
from itertools import groupby

import kenlm


def read(path: str) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    with open(path) as file:
        if path.endswith(".jsonl"):
            for record in map(json.loads, file):
                yield record["id"], [(h["text"], h["score"]) for h in record["hypotheses"]]
        else:
            for name, rows in groupby((line.split(" ||| ") for line in file), key=lambda row: row[0]):
                yield name, [(row[1], float(row[3])) for row in rows]


def main(model_path: str, lists: str, lm_weight: float, word_penalty: float) -> None:
    score = kenlm.Model(model_path).score
    for name, hypotheses in read(lists):
        best = max(
            hypotheses, key=lambda h: h[1] + lm_weight * score(h[0]) + word_penalty * len(h[0].split())
        )
        print(f"{name} {best[0]}".strip())


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))
