"""From raw text to an adapted model: the errors that it saves, the cost of normalising, and writing G.fst."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from decoding import ctc_model
from harness import FASTNGRAM, Bench, Row, agree, fresh, in_turns, module, process, race, seconds, share

import fastngram as fg

MARKDOWN_BYTES = 20_000_000
HOSTILE_RUNS = (
    "9",
    "1,",
    "1.",
    "$1",
    "[",
    "(",
    "[a](",
    "<",
    "<a ",
    "<!--",
    "<div>",
    "<script>",
    "> ",
    "*a ",
    ". ",
    "'",
    "\n",
)


def home(bench: Bench) -> Iterator[Row]:
    """Every step is a command. The weights are fitted and tuned on the one small set that is measured."""
    folder, work = bench.shared("home"), bench.work
    lines = (folder / "dev.ref").read_text().splitlines()
    (work / "home.txt").write_text("".join(line.split(" ", 1)[1] + "\n" for line in lines))
    speech = [folder / "dev.npz", "--labels", bench.shared("ctc/vocab.json"), "--ref", folder / "dev.ref"]

    def errors(command: str, *options: object) -> int:
        process(
            [*FASTNGRAM, command, work / "home-mixed.fng", *speech, *options, "--json"],
            stdout=work / "report.json",
        )
        return json.loads((work / "report.json").read_text())["errors"]

    found = {}
    for steps in ("none", "spoken,upper"):
        process(
            [
                *FASTNGRAM,
                "train",
                folder / "raw.md",
                "--order",
                4,
                "--normalize",
                steps,
                "-o",
                work / "home.fng",
            ]
        )
        models = [ctc_model(bench), work / "home.fng"]
        process(
            [*FASTNGRAM, "mix", "models", *models, "--dev", work / "home.txt", "-o", work / "home-mixed.fng"]
        )
        found[steps] = errors("decode"), errors("tune")
    (ours, ours_tuned), (raw, raw_tuned) = found["spoken,upper"], found["none"]
    task = "299 words of home commands, a general model mixed with normalised Markdown"
    yield Row(f"{task}, default weights", f"{ours} errors", "the Markdown as it is", f"{raw} errors")
    yield Row(
        "The same, tuned",
        f"{ours_tuned} errors",
        "the Markdown as it is",
        f"{raw_tuned} errors",
        "",
        "45",
        ours_tuned <= 45,
    )
    errors("tune", "--fit", "search", "-o", work / "tuned.json")
    wide = errors("decode", "--params", work / "tuned.json")
    task = "The same, after `tune --fit search`"
    yield Row(task, f"{wide} errors", "the default search", f"{ours_tuned} errors", "", "38", wide <= 38)


def case_and_punctuation(bench: Bench) -> Iterator[Row]:
    """The text has capitals and marks, and both sides count the same n-grams."""
    raw, clean = bench.work / "train-raw.txt", bench.work / "train-clean.txt"
    raw.write_text(
        "".join(f"{line.capitalize().replace(' and ', ', and ')}.\n" for line in bench.lines("train.txt"))
    )
    process([*FASTNGRAM, "normalize", raw, "--normalize", "punctuation,lower", "-o", clean])

    def train(text: Path, threads: int, *options: str) -> float:
        command = [*FASTNGRAM, "train", text, "--order", 3, "--threads", threads, *options]
        return process([*command, "-o", fresh(text.with_suffix(".fng"))]).seconds

    for threads in (1, 2):
        normalising = partial(train, raw, threads, "--normalize", "punctuation,lower")
        ours, plain = in_turns(bench.rounds + 4, normalising, partial(train, clean, threads))
        agree(
            *(
                fg.load(text.with_suffix(".fng")).score_batch(bench.lines("test.txt"), normalize="none")
                for text in (raw, clean)
            )
        )
        work = (
            f"Training a trigram with `--normalize punctuation,lower`, {threads} thread{'s' * (threads > 1)}"
        )
        yield share(work, ours, "training on the normalised text", plain, "s", 1.15)


def spoken(bench: Bench) -> Iterator[Row]:
    manual = b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].glob("docs/*.md")))
    for name, text in (
        ("this manual", manual),
        ("the home commands", bench.shared("home/raw.md").read_bytes()),
    ):
        path = bench.work / "pages.md"
        path.write_bytes(text * (MARKDOWN_BYTES // len(text)))
        command = [*FASTNGRAM, "normalize", path, "--threads", 1]
        ((elapsed, _),) = in_turns(bench.rounds + 2, partial(process, command))
        speed = path.stat().st_size / 1e6 / elapsed
        work = f"`fastngram normalize`, Markdown of {name} repeated to 20 MB, 1 thread"
        yield Row(work, f"{speed:.1f} MB/s", target="5 MB/s", met=speed >= 5)


def hostile(bench: Bench) -> Iterator[Row]:
    growth = {}
    for run in HOSTILE_RUNS:
        texts = [[run * (size // len(run))] for size in (100_000, 1_000_000)]
        short, long = in_turns(bench.rounds, *(seconds(partial(fg.normalize, text)) for text in texts))
        growth[run] = long / short, long
    most, slowest = max(ratio for ratio, _ in growth.values()), max(long for _, long in growth.values())
    work = f"`spoken` on 1 MB of one mark, digit, bracket or tag, the worst of {len(growth)}"
    yield Row(work, f"{slowest:.2f} s", "a tenth as much", result=f"at most {most:.0f} times the time")


def grammar(bench: Bench) -> Iterator[Row]:
    kaldifst = module("kaldifst")
    module("kaldilm")
    arpa, folder = bench.model(3, suffix="arpa"), bench.work / "lang"
    folder.mkdir(exist_ok=True)
    process([*FASTNGRAM, "convert", arpa, folder / "G.fst"])

    def ours(model: Path) -> float:
        return process(
            [*FASTNGRAM, "convert", model, fresh(folder / "G.fst"), "--words", folder / "words.txt"]
        ).seconds

    def theirs() -> float:
        options = [f"--read-symbol-table={folder / 'words.txt'}", "--disambig-symbol=#0"]
        return process(
            [sys.executable, "-m", "kaldilm", *options, arpa, fresh(folder / "theirs.fst")]
        ).seconds

    def sizes(path: Path) -> Any:
        fst = kaldifst.StdVectorFst.read(str(path))
        return [fst.num_states, sum(map(fst.num_arcs, range(fst.num_states)))]

    from_binary, from_arpa, peer = in_turns(
        bench.rounds, partial(ours, bench.model(3)), partial(ours, arpa), theirs
    )
    agree(sizes(folder / "G.fst"), sizes(folder / "theirs.fst"), 0)
    yield race("G.fst of the trigram, from its ARPA file, 2 threads", from_arpa, "`kaldilm`", peer, "s", 5)
    yield race("The same from our binary model", from_binary, "`kaldilm`", peer, "s", 5)


PARTS = [home, case_and_punctuation, spoken, hostile, grammar]
