"""The peer for rescoring on several cores: kenlm_rescore.py's loop over JSON Lines, in a pool of processes.

python kenlm_pool.py MODEL LISTS PROCESSES LM_WEIGHT WORD_PENALTY
"""

import json
import multiprocessing
import sys
from functools import partial

import kenlm

BYTES_PER_TASK = 1 << 20


def best_lines(lines):
    """Return the output for some lines of the input."""
    output = []
    for record in map(json.loads, lines):
        best = max(
            record["hypotheses"],
            key=lambda h: h["score"] + LM_WEIGHT * score(h["text"]) + PENALTY * len(h["text"].split()),
        )
        output.append(f"{record['id']} {best['text']}".strip() + "\n")
    return "".join(output)


if __name__ == "__main__":
    model, lists, processes = sys.argv[1:4]
    LM_WEIGHT, PENALTY = map(float, sys.argv[4:])
    score = kenlm.Model(model).score  # the forked workers share it
    with open(lists) as file, multiprocessing.get_context("fork").Pool(int(processes)) as pool:
        tasks = iter(partial(file.readlines, BYTES_PER_TASK), [])
        sys.stdout.writelines(pool.imap(best_lines, tasks))
