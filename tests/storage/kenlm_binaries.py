"""KenLM binaries of every type, from our own text, with what KenLM's module says of them.

With `build_binary` on PATH and `kenlm` installed, this writes the fixtures anew:

    python tests/storage/kenlm_binaries.py
"""

import contextlib
import gzip
import json
import random
import subprocess
import tempfile
import warnings
from pathlib import Path

import fastngram as fg
from fastngram import sample

FIXTURES = Path(__file__).with_name("kenlm_files")
COOKING = (Path(sample.__file__).parent / "cooking.txt").read_text(encoding="utf-8").splitlines()
TEXT = [*COOKING[:5], *COOKING[40:43], "the zzz of the <unk> pan </s> and é", ""]
TYPES = {
    "probing": ["probing"],
    "rest": ["-r", "1.arpa 2.arpa 3.arpa", "probing"],
    "trie": ["trie"],
    "quantised-trie": ["-q", "5", "-b", "3", "trie"],
    "array-trie": ["-a", "22", "trie"],
    "quantised-array-trie": ["-q", "8", "-b", "8", "-a", "2", "trie"],
}


def write_arpa(corpus, pruned):
    """model.arpa, of order 4. Pruned, it lacks some suffixes and the unknown word, as SRILM's models do."""
    for order in (1, 2, 3):
        fg.train(corpus, order).save(f"{order}.arpa")
    model = fg.train(corpus, 4)
    (fg.prune(model, size=sum(model.info()["ngrams"]) * 2 // 3) if pruned else model).save("model.arpa")
    if pruned:
        rows = [
            line.split("\t")
            for line in Path("model.arpa").read_text(encoding="utf-8").splitlines()
            if "\t" in line
        ]
        histories, rng = {row[1].rpartition(" ")[0] for row in rows}, random.Random(0)
        rows = [
            row
            for row in rows
            if row[1] != "<unk>" and (row[1] in histories or " " not in row[1] or rng.random() < 0.7)
        ]
        by_order = [["\t".join(row) for row in rows if row[1].count(" ") == n] for n in range(4)]
        lines = ["\\data\\", *(f"ngram {n}={len(own)}" for n, own in enumerate(by_order, 1))]
        for n, own in enumerate(by_order, 1):
            lines += ["", f"\\{n}-grams:", *own]
        Path("model.arpa").write_text("\n".join([*lines, "", "\\end\\", ""]), encoding="utf-8")


def build(kind, *options):
    command = ["build_binary", *options, *TYPES[kind], "model.arpa", "model.bin"]
    subprocess.run(command, check=True, capture_output=True)
    return Path("model.bin")


def word_scores(model, text):
    """(log10, order, oov) for each word, with and without the sentence's markers."""
    return [
        list(row) for line in text for ends in (True, False) for row in model.full_scores(line, ends, ends)
    ]


if __name__ == "__main__":
    import kenlm

    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        expected = {}
        for name, pruned in (("whole", False), ("pruned", True)):
            write_arpa(COOKING[:30], pruned)
            (FIXTURES / f"{name}.arpa.gz").write_bytes(
                gzip.compress(Path("model.arpa").read_bytes(), mtime=0)
            )
            for kind in TYPES:
                (FIXTURES / f"{name}-{kind}.bin.gz").write_bytes(
                    gzip.compress(build(kind).read_bytes(), mtime=0)
                )
                expected[f"{name}-{kind}"] = word_scores(kenlm.Model("model.bin"), TEXT)
        (FIXTURES / "scores.json.gz").write_bytes(gzip.compress(json.dumps(expected).encode(), mtime=0))
