"""Rescoring eight million hypotheses: its speed on the cores that are here, and its limit on more."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from decoding import ctc_model
from harness import FASTNGRAM, Bench, Row, in_turns, module, process, program, race
from list_formats import CSV, JSONL, MILLION, MOSES, PARQUET, PENALTY, SCRIPT, SETS, WEIGHT, written
from selecting import DOCUMENTS, documents_file

import fastngram as fg

HYPOTHESES = 8 * MILLION
ORDER = 4
THREADS = 16
HERE = Path(__file__).parent


def _arguments(bench: Bench, lists: Path) -> list[Any]:
    return ["rescore", bench.model(ORDER), lists, "--lm-weight", WEIGHT, "--word-penalty", PENALTY]


def eight_million(bench: Bench) -> Iterator[Row]:
    module("kenlm")
    lists, model = written(bench, JSONL, HYPOTHESES), bench.kenlm_model(ORDER)
    commands = [
        [*FASTNGRAM, *_arguments(bench, lists), "--threads", 1],
        [*FASTNGRAM, *_arguments(bench, lists), "--threads", 2],
        [sys.executable, HERE / "kenlm_rescore.py", model, lists, "jsonl", WEIGHT, PENALTY],
        [sys.executable, HERE / "kenlm_pool.py", model, lists, 2, WEIGHT, PENALTY],
    ]
    outputs = [bench.work / f"{number}.best" for number in range(len(commands))]
    runs = [partial(process, command, stdout=path) for command, path in zip(commands, outputs, strict=True)]
    one, two, script, pool = (seconds for seconds, _ in in_turns(bench.rounds, *runs))
    assert len({path.read_bytes() for path in outputs}) == 1, "the two sides chose differently"
    work = "File to 1-best, 8 million hypotheses, JSON Lines, 4-gram"
    yield race(f"{work}, 1 thread", one, SCRIPT, script, "s", 4.5)
    yield race(f"{work}, 2 threads", two, SCRIPT, script, "s", 8)
    yield race(f"{work}, 2 threads", two, "that script in a pool of 2 processes", pool, "s")


def _references(bench: Bench) -> Path:
    """Return a file of the references of the eight million hypotheses."""
    path = bench.work / f"references-{HYPOTHESES}"
    if not path.exists():
        texts = []
        for name in SETS:
            lines = bench.shared(f"librispeech/{name}.ref").read_text().lower().splitlines()
            by_id = dict(line.split(" ", 1) for line in lines)
            texts += [by_id[id.lower()] for id in fg.read_nbest(bench.shared(f"librispeech/{name}")).ids]
        ids = (id for lists in fg.stream_nbest(written(bench, JSONL, HYPOTHESES)) for id in lists.ids)
        path.write_text("".join(f"{id} {text}\n" for id, text in zip(ids, cycle(texts))))
    return path


def shares_row(bench: Bench, work: str, arguments: list[Any]) -> Row:
    """Return the shares of a command's CPU time at 16 threads, and the speed-up that they would allow."""
    library, report = bench.work / "gil.so", bench.work / "shares.json"
    if not library.exists():
        process([program("cc"), "-O2", "-shared", "-fPIC", HERE / "gil.c", "-o", library])

    def shares() -> tuple[float, float]:
        process(
            [sys.executable, HERE / "thread_shares.py", library, report, *arguments, "--threads", THREADS]
        )
        found = json.loads(report.read_text())
        return found["busiest"], found["gil"]

    ((busiest, gil),) = in_turns(bench.rounds, shares)
    return Row(
        work,
        f"busiest thread {busiest:.1%}, GIL held {gil:.1%}",
        result=f"at most {1 / max(busiest, gil):.1f} times one thread (estimate)",
        target="10% and 8%",
        met=busiest <= 0.1 and gil <= 0.08,
    )


def thread_shares(bench: Bench) -> Iterator[Row]:
    work = f"CPU time at {THREADS} threads"
    for shape in (JSONL, CSV, MOSES, PARQUET):
        yield shares_row(bench, f"{work}, {shape.name}", _arguments(bench, written(bench, shape, HYPOTHESES)))
    with_references = [*_arguments(bench, written(bench, JSONL, HYPOTHESES)), "--ref", _references(bench)]
    yield shares_row(bench, f"{work}, JSON Lines with `--ref`", with_references)


def _many_lattices(bench: Bench) -> Path:
    """Return a folder with 40 copies of each pocketsphinx lattice."""
    folder = bench.work / "many-lattices"
    if not folder.exists():
        folder.mkdir()
        for path in bench.shared("lattices/pocketsphinx/lat").iterdir():
            for copy in range(40):
                shutil.copyfile(path, folder / f"{copy}-{path.name}")
    return folder


def _many_emissions(bench: Bench) -> Path:
    path = bench.work / "many-emissions.npz"
    if not path.exists():
        emissions = dict(np.load(bench.shared("ctc/test.npz")))
        np.savez(
            path, **{f"{key}-{copy}": frames for copy in range(100) for key, frames in emissions.items()}
        )
    return path


def other_commands(bench: Bench) -> Iterator[Row]:
    """Each input is large enough for the start-up to matter little."""
    model = bench.model(ORDER)
    long_text = bench.work / "train-8-times.txt"
    if not long_text.exists():
        long_text.write_bytes(bench.train.read_bytes() * 8)
    documents = documents_file(bench, 10 * DOCUMENTS)
    labels = bench.shared("ctc/vocab.json")
    for work, arguments in (
        ("`perplexity` of the corpus, 8 times over", ["perplexity", model, long_text]),
        ("`score` of that text", ["score", model, long_text]),
        (f"`select`, {10 * DOCUMENTS:,} documents", ["select", model, documents, "-o", os.devnull]),
        ("`rescore`, 880 dense lattices", ["rescore", bench.model(3), _many_lattices(bench)]),
        (
            "`decode`, 100 copies of the test set",
            ["decode", ctc_model(bench), _many_emissions(bench), "--labels", labels],
        ),
    ):
        yield shares_row(bench, f"CPU time at {THREADS} threads, {work}", arguments)


PARTS = [eight_million, thread_shares, other_commands]
