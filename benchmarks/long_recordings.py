"""How the cost of one lattice grows with its length, and how soon one that is too dense is refused."""

from __future__ import annotations

import random
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import FASTNGRAM, Bench, Row, in_turns, process, seconds, share

import fastngram as fg

Slot = dict[str, float]  # the acoustic score of each word


def _write_lattice(path: Path, slots: list[Slot]) -> Path:
    links = [(place, word, score) for place, slot in enumerate(slots) for word, score in slot.items()]
    lines = ["VERSION=1.0", "UTTERANCE=talk", f"N={len(slots) + 1} L={len(links)}"]
    lines += [f"I={node} t={0.3 * node:.1f}" for node in range(len(slots) + 1)]
    for number, (place, word, score) in enumerate(links):
        lines.append(f"J={number} S={place} E={place + 1} W={word} a={score:.3f}")
    path.write_text("\n".join(lines) + "\n")
    return path


def _held_out_words(bench: Bench) -> list[str]:
    return " ".join(bench.lines("test.txt")).split()


def _recording(bench: Bench, size: int) -> tuple[Path, Path]:
    """A lattice and its reference. A slot has three wrong words, mostly the right one, and maybe none."""
    rng, words = random.Random(0), _held_out_words(bench)
    slots = []
    for said in words[:size]:
        slot = {word: -8 * rng.random() - 1 for word in rng.choices(words, k=3)}
        if rng.random() < 0.5:
            slot["!NULL"] = -8 * rng.random() - 1
        if rng.random() < 0.9:
            slot[said] = -4 * rng.random()
        slots.append(slot)
    reference = bench.work / f"talk-{size}.ref"
    reference.write_text(f"talk {' '.join(words[:size])}\n")
    return _write_lattice(bench.work / f"talk-{size}.slf", slots), reference


def lattice_length(bench: Bench) -> Iterator[Row]:
    """Times are of calls, since a command's start-up varies by more than the short lattice takes."""
    recordings = [_recording(bench, size) for size in (10, 1000, 10_000)]
    model = fg.load(bench.model(3))
    jobs = {
        "1-best and oracle": (["rescore"], fg.rescore),
        "confidences": (["rescore", "--confidences"], partial(fg.rescore, confidences=True)),
        "20 paths": (["nbest", "-n", 20], partial(fg.rescore, paths=20)),
        "`tune`": (["tune"], fg.tune),
    }
    for name, (command, function) in jobs.items():

        def call(lattice: Path, reference: Path, function=function) -> None:
            function(fg.read_lattices(lattice), model, refs=reference, threads=1)

        work = f"A lattice of 10,000 words, {name}"
        short, long = in_turns(bench.rounds + 4, *(seconds(partial(call, *each)) for each in recordings[1:]))
        yield share(f"{work}: time", 1e3 * long, "1,000 words", 1e3 * short, "ms", 15)
        start_up, short, long = (
            process(
                [*FASTNGRAM, *command, bench.model(3), lattice, "--ref", reference, "--threads", 1]
            ).megabytes
            for lattice, reference in recordings
        )
        yield share(f"{work}: memory", long - start_up, "1,000 words", short - start_up, "MB", 15)


def refusal(bench: Bench) -> Iterator[Row]:
    common = {word: 0.0 for word, _ in Counter(_held_out_words(bench)).most_common(1200)}
    lattice = fg.read_lattices(_write_lattice(bench.work / "dense.slf", [common] * 260))
    model, start = fg.load(bench.model(5)), time.perf_counter()
    try:
        fg.rescore(lattice, model)
    except fg.InputError:
        work = "Refusing 260 slots that each have the 1,200 commonest words, 5-gram, one run"
        yield Row(work, f"{time.perf_counter() - start:.1f} s")
    else:
        raise AssertionError("the lattice was not refused")


PARTS = [lattice_length, refusal]
