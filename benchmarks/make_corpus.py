"""Build the benchmark corpus: real English from eight domains, taken from Debian packages.

    python benchmarks/make_corpus.py OUT_DIR

Writes, one lower-cased sentence a line:
  DOMAIN.train.txt   one per domain
  train.txt          all domains
  test.txt           every 10th block of 50 sentences, held out from all domains
"""

import gzip
import re
import subprocess
import sys
from pathlib import Path

PACKAGES = "dict-gcide dict-wn dict-foldoc dict-jargon bible-kjv anarchism linux-doc fortunes"
WORD = re.compile(r"[a-z]+(?:'[a-z]+)?")
SENTENCE_END = re.compile(r"(?<=[.!?;])\s+|\n\s*\n")
BLOCK = 50


def read(root: str, pattern: str) -> str:
    paths = sorted(p for p in Path(root).glob(pattern) if p.is_file() and not p.is_symlink())
    if not paths:
        sys.exit(f"no {pattern} under {root}; run: apt-get install {PACKAGES}")
    raw = (gzip.decompress(p.read_bytes()) if p.suffix in (".gz", ".dz") else p.read_bytes() for p in paths)
    return b"\n\n".join(raw).decode("utf-8", "replace")


def domains() -> dict[str, str]:
    return {
        "gcide": re.sub(r"\[[^\]]*\]|\\[^\\\n]*\\", " ", read("/usr/share/dictd", "gcide.dict.dz")),
        "wordnet": read("/usr/share/dictd", "wn.dict.dz"),
        "foldoc": read("/usr/share/dictd", "foldoc.dict.dz"),
        "jargon": read("/usr/share/dictd", "jargon.dict.dz"),
        "anarchism": read("/usr/share/doc/anarchism/markdown", "**/*.md*"),
        "linux": read("/usr/share/doc", "linux-doc-*/Documentation/**/*.rst.gz"),
        "fortunes": read("/usr/share/games/fortunes", "*[!t]"),
        "bible": subprocess.run(
            ["bible", "gen1:1-rev22:21"], capture_output=True, text=True, check=True
        ).stdout,
    }


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    with open(out / "train.txt", "w") as train, open(out / "test.txt", "w") as test:
        for name, text in domains().items():
            sentences = (WORD.findall(s) for s in SENTENCE_END.split(text.lower()))
            lines = [" ".join(words) + "\n" for words in sentences if 3 <= len(words) <= 80]
            kept = [line for i, line in enumerate(lines) if i // BLOCK % 10]
            (out / f"{name}.train.txt").write_text("".join(kept))
            train.writelines(kept)
            test.writelines(line for i, line in enumerate(lines) if not i // BLOCK % 10)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
