"""Real lists and lattices, and tuning."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from harness import FASTNGRAM, Bench, Row, agree, in_turns, module, process, race, seconds, share
from list_formats import JSONL, SCRIPT, SETS, against_script, written
from rapidfuzz.distance import Levenshtein
from scoring import against_loop

import fastngram as fg

LATTICE_WEIGHT = 9.5


def pauses(bench: Bench) -> Iterator[Row]:
    """The Switchboard lists as they are, a file for each, linked over and over under new ids."""
    module("kenlm")
    folder, originals = bench.work / "switchboard", sorted(bench.shared("switchboard/nbest").iterdir())
    if not folder.exists():
        folder.mkdir()
        for copy, path in product(range(112), originals):
            (folder / f"{copy:03}_{path.name}").symlink_to(path)
    options = ["--transparent", "~SIL=0.1", "--case", "lower"]
    ours, theirs = against_script(bench, folder, "columbia", [*options, "--threads", 1])
    work = "File to 1-best, 996,576 Switchboard hypotheses, `--transparent '~SIL'`, 1 thread"
    yield race(work, ours.seconds, SCRIPT, theirs.seconds, "s")


def _pocketsphinx(bench: Bench) -> list[Path]:
    return sorted(bench.shared("lattices/pocketsphinx/lat").iterdir())


def lattices(bench: Bench) -> Iterator[Row]:
    kenlm, search = module("kenlm"), module("kenlm_lattices")
    files, output = _pocketsphinx(bench), bench.work / "best.jsonl"

    def ours(model: Path) -> None:
        fg.rescore(fg.stream_lattices(files), fg.load(model), LATTICE_WEIGHT, threads=1, output=output)

    def theirs(path: Path) -> None:
        model = kenlm.Model(str(path))
        expected = [search.best_path(model, LATTICE_WEIGHT, file)[0] for file in files]
        totals = [json.loads(line)["hypotheses"][0]["score"] for line in output.read_text().splitlines()]
        agree(totals, expected, 0.01)

    for order, name in ((3, "trigram"), (5, "5-gram")):
        model, peer = bench.model(order), "a Python search over `kenlm` states"
        command = [*FASTNGRAM, "rescore", model, *files, "--lm-weight", LATTICE_WEIGHT, "--threads", 1]
        own, whole, other = in_turns(
            bench.rounds,
            seconds(partial(ours, model)),
            lambda command=command: process(command).seconds,
            seconds(partial(theirs, bench.kenlm_model(order))),
        )
        yield race(f"Files to 1-best, 22 dense lattices, {name}, 1 thread", own, peer, other, "s", 20)
        yield race("The same as a command, with our start-up", whole, peer, other, "s")


def mixture_on_lattices(bench: Bench) -> Iterator[Row]:
    """Both searches walk the same pairs of states, so the difference is the cost of mixing."""
    read = fg.read_lattices(_pocketsphinx(bench))
    models = [fg.load(bench.model(3)), fg.load(bench.model(3, "witten-bell"))]
    mixture, output = fg.Mixture(models), bench.work / "best.jsonl"
    mixed = partial(fg.rescore, read, mixture, LATTICE_WEIGHT, threads=1, output=output)
    side_by_side = partial(fg.rescore, read, models, [LATTICE_WEIGHT / 2] * 2, threads=1)
    mixed()
    best = fg.read_nbest(output)
    agree(best.columns["model_1"], mixture.score_batch([best.texts(n)[0] for n in range(len(best))]))
    ours, theirs = in_turns(bench.rounds + 4, seconds(mixed), seconds(side_by_side))
    work = "Searching them with a mixture of two trigrams, 1 thread"
    yield share(work, ours, "its two models side by side", theirs, "s", 1.3)


def long_lists(bench: Bench) -> Iterator[Row]:
    path, model = bench.work / "1000-best.jsonl", bench.model(5)
    fg.rescore(
        fg.stream_lattices(_pocketsphinx(bench)), fg.load(model), LATTICE_WEIGHT, paths=1000, output=path
    )
    lists = fg.read_nbest(path)
    lines = [text for n in range(len(lists)) for text in lists.texts(n)]
    work = "`score_batch`, 1,000-best lists of those lattices, 1 thread"
    yield against_loop(work, lines, model, bench.kenlm_model(5), 6)


def confidences(bench: Bench) -> Iterator[Row]:
    """Both sides keep the 1-best in memory. The areas are from a further run, with references."""
    model, folder = fg.load(bench.model(3)), bench.shared("lattices/pocketsphinx")
    million, dev_other = written(bench, JSONL), bench.shared("librispeech/dev_other")
    sources = (
        (
            "22 dense lattices",
            fg.stream_lattices,
            folder / "lat",
            folder / "lat",
            folder / "ref.txt",
            LATTICE_WEIGHT,
            4,
        ),
        ("a million hypotheses", fg.stream_nbest, million, dev_other, f"{dev_other}.ref", 1, 2),
    )
    for name, stream, files, judged, refs, weight, most in sources:

        def run(wanted: bool, stream=stream, files=files, weight=weight) -> fg.Rescored:
            return fg.rescore(stream(files), model, weight, confidences=wanted, threads=1)

        assert run(True).best == run(False).best, "the two sides chose differently"
        ours, plain = in_turns(bench.rounds + 2, *(seconds(partial(run, wanted)) for wanted in (True, False)))
        work = f"Files to words with confidences, {name}, trigram, 1 thread"
        yield share(work, ours, "the 1-best", plain, "s", most)

        options = {"case": "lower", "ignore_case": True, "confidences": True}
        found = fg.rescore(stream(judged), model, weight, refs=refs, **options).report.calibration
        work = f"Area under the ROC curve, {'those lattices' if judged == files else 'LibriSpeech dev_other'}"
        yield Row(f"{work}, LM weight {weight}", f"{found.auc:.3f}")


def _grid_errors(bench: Bench, lists: Path) -> int:
    """The fewest on a grid of weights from 0 to 2, and penalties from -2 to 2."""
    read, model = fg.read_nbest(lists), fg.load(bench.model(3))
    refs = dict(line.split(" ", 1) for line in Path(f"{lists}.ref").read_text().splitlines())
    texts = [(refs[name].split(), text) for n, name in enumerate(read.ids) for text in read.texts(n)]
    columns = (
        read.columns["total"],
        model.score_batch([text.lower() for _, text in texts]),
        [len(text.split()) for _, text in texts],
        [Levenshtein.distance(ref, text.split()) for ref, text in texts],
    )
    # A row for each utterance. A short list repeats its last entry.
    rows = np.minimum(
        read.offsets[:-1, None] + np.arange(np.diff(read.offsets).max()), read.offsets[1:, None] - 1
    )
    first_pass, lm, words, errors = (np.asarray(column)[rows] for column in columns)
    return min(
        int(
            np.take_along_axis(
                errors, (first_pass + weight * lm + penalty * words).argmax(1)[:, None], 1
            ).sum()
        )
        for weight in np.linspace(0, 2, 41)
        for penalty in np.linspace(-2, 2, 17)
    )


def tuning(bench: Bench) -> Iterator[Row]:
    for name in SETS:
        lists, report = bench.shared(f"librispeech/{name}"), bench.work / "tuned.json"
        command = [
            *FASTNGRAM,
            "tune",
            bench.model(3),
            lists,
            "--ref",
            f"{lists}.ref",
            "--case",
            "lower",
            "--json",
        ]
        ((elapsed, _),) = in_turns(bench.rounds + 2, partial(process, command, stdout=report))
        errors, grid = json.loads(report.read_text())["errors"], _grid_errors(bench, lists)
        yield Row(
            f"`fastngram tune`, LibriSpeech {name}",
            f"{elapsed:.2f} s, {errors:,} errors",
            "the best of a grid of 41 weights x 17 penalties",
            f"{grid:,} errors",
            target="under 2 s, no worse",
            met=elapsed < 2 and errors <= grid,
        )
