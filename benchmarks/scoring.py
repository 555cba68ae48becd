"""Scoring, opening and loading, beside KenLM's probing model."""

from __future__ import annotations

import ctypes
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import FASTNGRAM, Bench, Row, agree, in_turns, module, process, program, race, seconds

import fastngram as fg

LOOP = "loop over `kenlm.Model.score`"
ROUNDS = 15


def _per_token(lines: list[str]) -> float:
    return 1e9 / sum(len(line.split()) + 1 for line in lines)


def _against_loop(
    bench: Bench, work: str, lines: list[str], order: int, smoothing: str, target: float | None
) -> Row:
    ours, theirs = (
        fg.load(bench.model(order, smoothing)),
        module("kenlm").Model(str(bench.kenlm_model(order, smoothing))),
    )
    works = partial(ours.score_batch, lines, threads=1), lambda: list(map(theirs.score, lines))
    agree(*(each() for each in works))
    times = [each * _per_token(lines) for each in in_turns(ROUNDS, *map(seconds, works))]
    return race(work, times[0], LOOP, times[1], "ns/token", target)


def held_out(bench: Bench) -> Iterator[Row]:
    lines = bench.lines("test.txt")
    yield _against_loop(bench, "`score_batch`, held-out text, 1 thread", lines, 5, "kneser-ney", 6)
    yield _against_loop(bench, "The same, Kneser-Ney trigram", lines, 3, "kneser-ney", 3)
    yield _against_loop(bench, "The same, Witten-Bell trigram from its counts", lines, 3, "witten-bell", 3)


def from_ids(bench: Bench) -> Iterator[Row]:
    peer, ids = [program("kenlm_benchmark"), "-m", bench.kenlm_model(5)], bench.work / "test.ids"
    process([*peer, "-v"], bench.corpus / "test.txt", ids)
    lines, model = bench.lines("test.txt"), fg.load(bench.model(5))
    encoded, scale = model.encode(lines), _per_token(lines)
    total = model.score_batch(encoded).sum()

    def theirs() -> float:
        with open(ids) as source:
            output = subprocess.check_output(
                [*peer, "-q", "-t", "1"], stdin=source, stderr=subprocess.STDOUT, text=True
            )
        found = (
            re.search(r"Excluding load, CPU: \S+ Wall: (\S+)", output),
            re.search(r"Probability sum: (-[\d.]+)", output),
        )
        assert found[0] and found[1], output
        agree(total, float(found[1][1]), 1e-6 * abs(total))
        return float(found[0][1])

    read_all, reads = _floor(bench), 4_000_000
    array = np.ones(bench.model(5).stat().st_size // 8, np.uint64)
    places = np.random.default_rng(0).integers(len(array), size=reads)
    floor = seconds(
        lambda: read_all(
            ctypes.c_void_p(array.ctypes.data), ctypes.c_void_p(places.ctypes.data), ctypes.c_int64(reads)
        )
    )
    ours, peer_time, read = in_turns(
        ROUNDS, seconds(lambda: model.score_batch(encoded, threads=1)), theirs, floor
    )
    yield race(
        "`score_batch` from word ids, 1 thread",
        ours * scale,
        "`kenlm_benchmark -q -t 1`",
        peer_time * scale,
        "ns/token",
        4,
    )

    # An n-gram is looked for wherever both of the shorter ones in it were found.
    _, matched, _, offsets = model.token_scores(encoded)
    before = np.roll(matched, 1)
    before[offsets[:-1]] = 1
    probes, read_ns = np.minimum(np.minimum(matched, before), model.order - 1).mean(), read * 1e9 / reads
    against = f"floor: {probes:.2f} probes x {read_ns:.1f} ns a cache-missing read"
    yield Row(
        "The same",
        f"{ours * scale:.0f} ns/token",
        against,
        f"{probes * read_ns:.0f} ns/token",
        f"{ours * scale / probes / read_ns:.1f}x above it",
    )


def _floor(bench: Bench) -> ctypes._NamedFuncPointer:
    library = bench.work / "floor.so"
    process([program("cc"), "-O2", "-shared", "-fPIC", Path(__file__).with_name("floor.c"), "-o", library])
    return ctypes.CDLL(str(library)).read_all


def hypotheses(bench: Bench) -> Iterator[Row]:
    sets = [fg.read_nbest(bench.shared(f"librispeech/{name}")) for name in ("dev_clean", "dev_other")]
    lines = [text.lower() for lists in sets for i in range(len(lists)) for text in lists.texts(i)]
    yield _against_loop(
        bench, "`score_batch`, LibriSpeech 10-best lists, 1 thread", lines, 5, "kneser-ney", 4
    )


def calls_and_threads(bench: Bench) -> Iterator[Row]:
    lines, ours, theirs = (
        bench.lines("test.txt"),
        fg.load(bench.model(5)),
        module("kenlm").Model(str(bench.kenlm_model(5))),
    )
    works = [lambda: list(map(ours.score, lines)), lambda: list(map(theirs.score, lines))]
    agree(works[0](), works[1]())
    single, peer = (time * _per_token(lines) for time in in_turns(ROUNDS, *map(seconds, works[:2])))
    yield race("One `score(sentence)` call at a time", single, "`kenlm.Model.score`", peer, "ns/token", 1.2)
    batches = [partial(ours.score_batch, lines, threads=threads) for threads in (2, 1)]
    agree(*(each() for each in batches), 0)
    two, one = (time * _per_token(lines) for time in in_turns(2 * ROUNDS, *map(seconds, batches)))
    yield race("`score_batch` on 2 threads", two, "ours on 1", one, "ns/token", 1.7)

    contexts = [" ".join(line.split()[: 1 + i % 4]) for i, line in enumerate(lines[::100])]
    warm = seconds(lambda: [ours.predict(context) for context in contexts[:2]])()
    median, slow = np.percentile(
        [1e3 * seconds(partial(ours.predict, context, 10))() for context in contexts], [50, 99]
    )
    result = f"99% within {slow:.2f} ms; {warm:.1f} s to warm up"
    yield Row(
        "`predict(k=10)` once warm",
        f"{median:.2f} ms",
        result=result,
        target="under 1 ms",
        met=bool(median < 1),
    )


def opening(bench: Bench) -> Iterator[Row]:
    path, arpa, kenlm = bench.model(5), bench.model(3, suffix="arpa"), module("kenlm")
    size, peer_size = (each.stat().st_size / 1e6 for each in (path, bench.kenlm_model(5)))
    yield Row(
        "Size of the binary model",
        f"{size:.0f} MB",
        "probing",
        f"{peer_size:.0f} MB",
        f"{size / peer_size:.2f} of it",
        "no larger",
        size <= peer_size,
    )
    (opened,) = in_turns(ROUNDS, seconds(lambda: fg.load(path).score("a")))
    yield Row(
        "Opening the binary model, and a first score",
        f"{1e3 * opened:.1f} ms",
        target="under 50 ms",
        met=opened < 0.05,
    )

    (line := bench.work / "line.txt").write_text("the quick brown fox\n")
    commands = [*FASTNGRAM, "score", path, line], [sys.executable, "-c", "import numpy"]
    ours, bare = (
        1e3 * usage[0] for usage in in_turns(2 * ROUNDS, *(partial(process, each) for each in commands))
    )
    yield Row(
        "`fastngram score` on one line, whole process",
        f"{ours:.0f} ms",
        '`python -c "import numpy"`',
        f"{bare:.0f} ms",
        f"{ours / bare:.2f} of it",
        "at most 2x",
        ours <= 2 * bare,
    )

    config, lines = kenlm.Config(), bench.lines("test.txt")[:2000]
    config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    loads = partial(fg.load, arpa), partial(kenlm.Model, str(arpa), config)
    agree(loads[0]().score_batch(lines), list(map(loads[1]().score, lines)))
    ours, theirs = in_turns(bench.rounds + 2, *map(seconds, loads))
    yield race("Loading the trigram ARPA", ours, "`kenlm.Model`", theirs, "s", 3)


def pure_python(bench: Bench) -> Iterator[Row]:
    """nltk pads both ends, so its sentences are made by hand to be ours."""
    train, test, lm = bench.lines("train.txt")[:20_000], bench.lines("test.txt")[:2000], module("nltk.lm")
    work = "Train and score, 20,000 + 2,000 sentences, {} trigram"

    def run(library: object, smoothing: str) -> list[float]:
        return list(library.train(train, 3, smoothing).score_batch(test))  # type: ignore[attr-defined]

    def with_nltk() -> list[float]:
        model, padded = (
            lm.Lidstone(1e-4, 3),
            [[["<s>", "<s>", *line.split(), "</s>"] for line in text] for text in (train, test)],
        )
        model.fit(
            ([tuple(s[i : i + 3]) for i in range(len(s) - 2)] for s in padded[0]),
            (w for s in padded[0] for w in s),
        )
        return [sum(np.log10(model.score(s[i], s[i - 2 : i])) for i in range(2, len(s))) for s in padded[1]]

    for smoothing, against, theirs in (
        ("kneser-ney", "`fastngram.reference`", partial(run, fg.reference, "kneser-ney")),
        ("plus-delta", "`nltk.lm`", with_nltk),
    ):
        agree(run(fg, smoothing), theirs())
        ours, peer = in_turns(bench.rounds, seconds(partial(run, fg, smoothing)), seconds(theirs))
        yield race(work.format(smoothing), ours, against, peer, "s")


PARTS = [held_out, from_ids, hypotheses, calls_and_threads, opening, pure_python]
