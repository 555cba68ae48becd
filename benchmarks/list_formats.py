"""From a file of lists to the 1-best, in every format, through the command."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import list_writers
from harness import FASTNGRAM, Bench, Row, Usage, fresh, in_turns, module, process, race, share

import fastngram as fg

SETS = ("dev_clean", "dev_other")
SCRIPT = "a script around `kenlm.Model.score`"
WEIGHT, PENALTY = 0.7, -0.75
MILLION = 1_000_000


class Shape(NamedTuple):
    name: str
    write: Callable[[Path, Any], None]
    format: str  # as the script knows it
    target: float
    streams: bool = False  # whether its memory is measured at ten times the lists


JSONL = Shape("JSON Lines", list_writers.jsonl, "jsonl", 4.5, streams=True)
MOSES = Shape("Moses", list_writers.moses, "moses", 3, streams=True)
CSV = Shape("CSV, quoted", list_writers.quoted_csv, "csv", 3.5, streams=True)
PARQUET = Shape("Parquet", list_writers.parquet, "parquet", 3, streams=True)
SHAPES = (
    JSONL,
    Shape("JSON Lines with `\\u` escapes", list_writers.escapes, "jsonl", 3.5),
    Shape("JSON Lines with a `scores` object and other keys", list_writers.more_keys, "jsonl", 3.5),
    MOSES,
    CSV,
    PARQUET,
    Shape("fairseq", list_writers.fairseq, "fairseq", 3),
    Shape("ESPnet", list_writers.espnet, "espnet", 3),
    Shape("Kaldi", list_writers.kaldi, "kaldi", 3),
    Shape("SRILM, a file for each list", list_writers.srilm, "srilm", 3),
)


def _librispeech(bench: Bench, hypotheses: int) -> Iterator[tuple[str, list[tuple[str, float]]]]:
    """Yield the LibriSpeech lists in lower case, over and over under new ids."""
    originals = []
    for name in SETS:
        lists = fg.read_nbest(bench.shared(f"librispeech/{name}"))
        for row in range(len(lists)):
            scores = lists.columns["total"][lists.offsets[row] : lists.offsets[row + 1]].tolist()
            originals.append(list(zip(map(str.lower, lists.texts(row)), scores, strict=True)))
    for number, pairs in enumerate(cycle(originals)):
        if hypotheses <= 0:
            return
        hypotheses -= len(pairs)
        yield f"{number:07}", pairs


def written(bench: Bench, shape: Shape, hypotheses: int = MILLION) -> Path:
    path = bench.work / f"lists-{shape.write.__name__}-{hypotheses}"
    if not path.exists():
        shape.write(path, _librispeech(bench, hypotheses))
    return path


def _command(bench: Bench, lists: Path) -> list[Any]:
    return [*FASTNGRAM, "rescore", bench.model(5), lists, "--lm-weight", WEIGHT, "--word-penalty", PENALTY]


def against_script(bench: Bench, lists: Path, format: str, *options: list[Any]) -> list[Usage]:
    """Return what the command takes with each set of options, and then what the script does."""
    script = Path(__file__).with_name("kenlm_rescore.py")
    commands = [[*_command(bench, lists), *each] for each in options]
    commands.append([sys.executable, script, bench.kenlm_model(5), lists, format, WEIGHT, PENALTY])
    outputs = [bench.work / f"{number}.best" for number in range(len(commands))]
    fresh(outputs[0])
    runs = (
        partial(process, command, stdout=output) for command, output in zip(commands, outputs, strict=True)
    )
    usages = [Usage(*usage) for usage in in_turns(bench.rounds, *runs)]
    assert len({output.read_bytes() for output in outputs}) == 1, "the two sides chose differently"
    return usages


def reading(bench: Bench) -> Iterator[Row]:
    module("kenlm")
    for shape in SHAPES:
        threads = [["--threads", 1], ["--threads", 2]] if shape is JSONL else [["--threads", 1]]
        ours, *on_two, theirs = against_script(bench, written(bench, shape), shape.format, *threads)
        work = f"File to 1-best, a million hypotheses, {shape.name}"
        yield race(f"{work}, 1 thread", ours.seconds, SCRIPT, theirs.seconds, "s", shape.target)
        for usage in on_two:
            yield race(f"{work}, 2 threads", usage.seconds, SCRIPT, theirs.seconds, "s", 6)


def memory(bench: Bench) -> Iterator[Row]:
    for shape in (shape for shape in SHAPES if shape.streams):
        many = written(bench, shape, 10 * MILLION)
        small, large = (process(_command(bench, lists)).megabytes for lists in (written(bench, shape), many))
        fresh(many)
        work = f"Peak memory at ten million hypotheses, {shape.name}"
        yield share(work, large, "at one million", small, "MB", 1.2)


def writing(bench: Bench) -> Iterator[Row]:
    command = [*_command(bench, written(bench, JSONL)), "--threads", 1]
    outputs = [bench.work / "ranked.jsonl", bench.work / "best.txt"]

    def run(output: Path) -> float:
        return process([*command, "-o", fresh(output)]).seconds

    ranked, best = in_turns(bench.rounds, *(partial(run, output) for output in outputs))
    lists = fg.read_nbest(outputs[0])
    firsts = [f"{name} {lists.texts(row)[0]}".strip() for row, name in enumerate(lists.ids)]
    assert firsts == outputs[1].read_text().splitlines(), "the two outputs differ"
    work = "Writing those lists re-ranked, as JSON Lines, 1 thread"
    yield share(work, ranked, "writing the 1-best", best, "s", 2)
