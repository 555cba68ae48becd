"""Training, as whole commands, beside lmplz and build_binary: in memory, and within a budget."""

from __future__ import annotations

import contextlib
import json
import os
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from harness import (
    FASTNGRAM,
    Bench,
    Row,
    Usage,
    agree,
    fresh,
    in_turns,
    module,
    process,
    program,
    race,
    share,
)

import fastngram as fg

BUDGET = "400M"


def _ours(bench: Bench, text: Path, output: str, order: int, *options: Any) -> Usage:
    command = [*FASTNGRAM, "train", text, "--order", order, "--threads", 2, *options, "--json"]
    return process([*command, "-o", fresh(bench.work / output)], stdout=bench.work / "info.json")


def _info(bench: Bench) -> Any:
    return json.loads((bench.work / "info.json").read_text())


def _lmplz(bench: Bench, order: int, memory: str) -> Usage:
    command = [program("lmplz"), "-o", order, "-S", memory, "-T", bench.work]
    return process(command, bench.train, fresh(bench.work / "lmplz.arpa"))


def _build_binary(bench: Bench) -> Usage:
    return process(
        [program("build_binary"), "probing", bench.work / "lmplz.arpa", fresh(bench.work / "lmplz.klm")]
    )


def _check(bench: Bench, peer: str, *outputs: str) -> None:
    lines = bench.lines("test.txt")
    expected = list(map(module("kenlm").Model(str(bench.work / peer)).score, lines))
    for output in outputs:
        agree(fg.load(bench.work / output).score_batch(lines), expected)


def five_gram(bench: Bench) -> Iterator[Row]:
    ours = [partial(_ours, bench, bench.train, output, 5) for output in ("ours.fng", "ours.arpa")]
    binary, arpa, lmplz, build = in_turns(
        bench.rounds, *ours, partial(_lmplz, bench, 5, "4G"), partial(_build_binary, bench)
    )
    _check(bench, "lmplz.klm", "ours.fng", "ours.arpa")
    yield race(
        "Text to saved binary model, 2 cores",
        binary[0],
        "`lmplz -S 4G` + `build_binary`",
        lmplz[0] + build[0],
        "s",
        11,
    )
    yield race("Text to ARPA, 2 cores", arpa[0], "`lmplz -S 4G`", lmplz[0], "s", 4.2)
    peak = max(binary[1], arpa[1])
    yield share("Peak memory of that training", peak, "`lmplz -S 4G`", lmplz[1], "MB")


def trigram(bench: Bench) -> Iterator[Row]:
    kneser, witten, lmplz, build = in_turns(
        bench.rounds,
        partial(_ours, bench, bench.train, "ours.fng", 3),
        partial(_ours, bench, bench.train, "witten.fng", 3, "--smoothing", "witten-bell"),
        partial(_lmplz, bench, 3, "4G"),
        partial(_build_binary, bench),
    )
    _check(bench, "lmplz.klm", "ours.fng")
    yield race(
        "Text to saved Kneser-Ney trigram",
        kneser[0],
        "`lmplz -S 4G` + `build_binary`",
        lmplz[0] + build[0],
        "s",
    )
    yield Row(
        "Text to saved Witten-Bell trigram", f"{witten[0]:.2f} s", target="under 3 s", met=witten[0] < 3
    )


def growth(bench: Bench) -> Iterator[Row]:
    (tenth := bench.work / "tenth.txt").write_text("\n".join(bench.lines("train.txt")[::10]))

    def per_ngram(text: Path) -> list[float]:
        usage, ngrams = _ours(bench, text, "ours.fng", 5), sum(_info(bench)["ngrams"])
        return [usage.seconds * 1e9 / ngrams, usage.megabytes * 1e6 / ngrams]

    whole, part = in_turns(bench.rounds, partial(per_ngram, bench.train), partial(per_ngram, tenth))
    for what, unit, a, b in zip(("time", "memory"), ("ns", "bytes"), whole, part, strict=True):
        yield Row(
            f"Training {what} per n-gram",
            f"{a:.0f} {unit}",
            "on a tenth of the corpus",
            f"{b:.0f} {unit}",
            f"{a / b:.2f} of it",
            "within 1.5x",
            a <= 1.5 * b,
        )


def _tenfold(bench: Bench) -> Path:
    """Ten copies, each with its words but the 100 commonest swapped for others of about their frequency."""
    if (path := bench.work / "tenfold.txt").exists():
        return path
    counts = fg.count(bench.train, 1)
    ranked = [word for (word,), _ in sorted(counts.ngrams(), key=lambda pair: -pair[1]) if word != "</s>"]
    lines, random = [line.split() for line in bench.lines("train.txt")], np.random.default_rng(0)
    with open(path, "w") as file:
        for _ in range(10):
            jitter = np.arange(len(ranked) - 100) + 200 * random.random(len(ranked) - 100)
            swapped = dict(
                zip(ranked, ranked[:100] + [ranked[100 + i] for i in np.argsort(jitter)], strict=True)
            )
            file.writelines(" ".join(map(swapped.__getitem__, words)) + "\n" for words in lines)
    return path


def _sharded(bench: Bench, text: Path) -> list[float]:
    """Seconds, peak memory and the most temporary disk, which nameless files show only as lost free space."""

    def free() -> int:
        space = os.statvfs(bench.work)
        return space.f_bavail * space.f_frsize + sum(
            path.stat().st_size for path in bench.work.glob(".fastngram-*")
        )

    fresh(bench.work / "sharded.arpa")
    samples, done = [free()], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            with contextlib.suppress(FileNotFoundError):
                if not (bench.work / "sharded.arpa").exists():
                    samples.append(free())

    threading.Thread(target=watch, daemon=True).start()
    usage = _ours(bench, text, "sharded.arpa", 5, "--memory", BUDGET, "--temp-dir", bench.work)
    done.set()
    return [*usage, (samples[0] - min(samples)) / 1e6]


def _every_other_the(bench: Bench) -> Path:
    """As many words as the corpus has, of which one makes up half."""
    path = bench.work / "the.txt"
    path.write_text("".join(f"the {' the '.join(line.split())}\n" for line in bench.lines("train.txt")[::2]))
    return path


def _peak(work: str, megabytes: float, *others: str) -> Row:
    return Row(work, f"{megabytes:,.0f} MB", *others, target="under 500 MB", met=megabytes < 500)


def budget(bench: Bench) -> Iterator[Row]:
    small, lmplz = in_turns(
        bench.rounds, partial(_sharded, bench, bench.train), lambda: [*_lmplz(bench, 5, BUDGET), 0]
    )
    base = _info(bench)
    _check(bench, "lmplz.arpa", "sharded.arpa")
    peer = f"`lmplz -S {BUDGET}`"
    yield race(f"Text to ARPA with `--memory {BUDGET}`, 2 cores", small[0], peer, lmplz[0], "s", 2)
    yield _peak("Its peak memory", small[1], peer, f"{lmplz[1]:.0f} MB")
    yield _peak('The same with "the" in every other place', _sharded(bench, _every_other_the(bench))[1])
    large, info = _sharded(bench, _tenfold(bench)), _info(bench)
    millions, base_millions = (each["training"]["tokens"] / 1e6 for each in (info, base))
    ngrams = sum(info["ngrams"]) / sum(base["ngrams"])
    rate, base_rate = large[0] / millions, small[0] / base_millions
    yield Row(
        f"Ten times the text ({ngrams:.1f}x the n-grams) in the same budget, one run",
        f"{rate:.2f} s per million tokens",
        "the corpus",
        f"{base_rate:.2f} s",
        f"{rate / base_rate:.2f} of it",
        "within 1.3x",
        rate <= 1.3 * base_rate,
    )
    yield _peak("Its peak memory", large[1])
    output = (bench.work / "sharded.arpa").stat().st_size / 1e6
    yield Row(
        "Its disk use per million tokens",
        f"{large[2] / millions:.0f} MB temporary, {output / millions:.0f} MB of ARPA",
    )
    fresh(bench.work / "sharded.arpa")


def cluster(bench: Bench) -> Iterator[Row]:
    module("distributed")
    options = "--scheduler", "local", "--temp-dir", bench.work
    usage = _ours(bench, bench.train, "cluster.arpa", 5, *options)
    agree(
        *(
            fg.load(path).score_batch(bench.corpus / "test.txt")
            for path in (bench.work / "cluster.arpa", bench.model(5))
        )
    )
    rate = usage.seconds * 1e6 / _info(bench)["training"]["tokens"]
    yield Row("Text to ARPA on a Dask cluster of 2 workers, one run", f"{rate:.2f} s per million tokens")
    fresh(bench.work / "cluster.arpa")


PARTS = [five_gram, trigram, growth]
