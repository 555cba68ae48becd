"""Scoring, opening and loading, beside KenLM's probing model."""

from __future__ import annotations

import ctypes
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from subprocess import PIPE

import numpy as np
from harness import (
    FASTNGRAM,
    Bench,
    Missing,
    Row,
    agree,
    fresh,
    in_turns,
    module,
    process,
    program,
    race,
    seconds,
    share,
)

import fastngram as fg

LOOP = "loop over `kenlm.Model.score`"
ROUNDS = 15


def _per_token(lines: list[str]) -> float:
    return 1e9 / sum(len(line.split()) + 1 for line in lines)


def against_loop(
    work: str, lines: list[str], ours: Path, theirs: Path, target: float | None, against: str = LOOP
) -> Row:
    model, peer = fg.load(ours), module("kenlm").Model(str(theirs))
    works = partial(model.score_batch, lines, threads=1), lambda: list(map(peer.score, lines))
    scores, expected = (each() for each in works)
    if "quantize" in model.info():  # each side rounds in its own way
        agree(sum(scores), sum(expected), 1e-3 * abs(sum(expected)))
    else:
        agree(scores, expected)
    rounds = max(ROUNDS, 1_000_000 // len(lines))
    times = [each * _per_token(lines) for each in in_turns(rounds, *map(seconds, works))]
    return race(work, times[0], against, times[1], "ns/token", target)


def _both(bench: Bench, order: int = 5, smoothing: str = "kneser-ney") -> tuple[Path, Path]:
    return bench.model(order, smoothing), bench.kenlm_model(order, smoothing)


def held_out(bench: Bench) -> Iterator[Row]:
    lines = bench.lines("test.txt")
    yield against_loop("`score_batch`, held-out text, 1 thread", lines, *_both(bench), 5)
    yield against_loop("The same, Kneser-Ney trigram", lines, *_both(bench, 3), None)
    counted = _both(bench, 3, "witten-bell")
    yield against_loop("The same, Witten-Bell trigram from its counts", lines, *counted, 3.5)


def json_lines(bench: Bench) -> Iterator[Row]:
    model, plain, records = fg.load(bench.model(5)), bench.corpus / "test.txt", bench.work / "test.jsonl"
    lines = [
        json.dumps({"id": f"u{n}", "text": line}) + "\n" for n, line in enumerate(bench.lines("test.txt"))
    ]
    records.write_text("".join(lines))
    works = [partial(model.score_batch, path, threads=1) for path in (records, plain)]
    agree(*(work() for work in works), 0)
    ours, theirs = (1e3 * each for each in in_turns(ROUNDS, *map(seconds, works)))
    work = "`score_batch` of a JSON Lines file, 1 thread"
    yield share(work, ours, "the same text plain", theirs, "ms", 1.5)


def small_pages(bench: Bench) -> Iterator[Row]:
    """A process that has turned huge pages off maps files in small ones too."""
    if sys.platform != "linux":
        raise Missing("huge pages are a matter of Linux")
    prctl, set_thp_disable, files = ctypes.CDLL(None).prctl, 41, _both(bench)
    prctl(set_thp_disable, 1, 0, 0, 0)
    try:
        row = against_loop(
            "`score_batch`, both sides without huge pages", bench.lines("test.txt"), *files, None
        )
    finally:
        prctl(set_thp_disable, 0, 0, 0, 0)
    yield row


def cold_file(bench: Bench) -> Iterator[Row]:
    """A file that was written in small pieces, as by a download, is cached in small pages."""
    path, lines = fresh(bench.work / "cold.fng"), bench.lines("test.txt")
    with open(bench.model(5), "rb") as source, open(path, "wb", buffering=0) as copy:
        shutil.copyfileobj(source, copy, 4096)
    models = fg.load(path), fg.load(path, in_memory=True), fg.train(bench.train, 5)
    works = [partial(model.score_batch, lines, threads=1) for model in models]
    for work in works[:2]:
        agree(work(), works[2](), 0)
    mapped, read, trained = (each * _per_token(lines) for each in in_turns(2 * ROUNDS, *map(seconds, works)))
    against = "a model trained in memory"
    yield share("`score_batch`, a file written in 4 kB pieces, mapped", mapped, against, trained, "ns/token")
    yield share("The same with `in_memory=True`", read, against, trained, "ns/token", 1.05)
    (reading,) = in_turns(bench.rounds + 2, seconds(partial(fg.load, path, in_memory=True)))
    yield Row("Reading that file into memory", f"{1e3 * reading:.0f} ms")


def portable(bench: Bench) -> Iterator[Row]:
    """Our side is a process that scores the text whenever it is asked to, and says how long that took."""
    lines, peer = bench.lines("test.txt"), module("kenlm").Model(str(bench.kenlm_model(5)))
    script = Path(__file__).with_name("score_on_request.py")
    command = [sys.executable, script, bench.model(5), bench.corpus / "test.txt"]
    environment = os.environ | {"FASTNGRAM_PORTABLE": "1"}
    with subprocess.Popen(command, env=environment, stdin=PIPE, stdout=PIPE, text=True) as scorer:

        def ask() -> list[float]:
            print(file=scorer.stdin, flush=True)
            return list(map(float, scorer.stdout.readline().split()))

        expected = sum(map(peer.score, lines))
        agree(ask()[1], expected, 1e-6 * abs(expected))
        times = in_turns(ROUNDS, lambda: ask()[0], seconds(lambda: list(map(peer.score, lines))))
    ours, theirs = (each * _per_token(lines) for each in times)
    yield race("`score_batch` without vector code", ours, LOOP, theirs, "ns/token")


def sizes(bench: Bench) -> Iterator[Row]:
    whole, lines, small = bench.model(5), bench.lines("test.txt"), bench.work / "quantised.fng"
    if not small.exists():
        fg.load(whole).save(small, quantize=8)
    small_trie = bench.kenlm_model(5, arguments="-q 8 -b 8 trie")
    for work, ours, against, theirs, most in (
        ("Size of the binary model", whole, "`build_binary trie`", bench.kenlm_model(5, arguments="trie"), 1),
        ("The same", whole, "`build_binary probing`", bench.kenlm_model(5), None),
        ("Size with `--quantize 8`", small, "`build_binary -q 8 -b 8 trie`", small_trie, 1.05),
    ):
        size, peer = (path.stat().st_size / 1e6 for path in (ours, theirs))
        yield share(work, size, against, peer, "MB", most)
    rounded, exact = (fg.load(path).perplexity(lines).perplexity for path in (small, whole))
    change = 100 * (rounded / exact - 1)
    yield Row(
        "Its held-out perplexity",
        f"{rounded:.3f}",
        "not quantised",
        f"{exact:.3f}",
        f"{change:+.3f}%",
        "within 0.3%",
        abs(change) <= 0.3,
    )
    yield against_loop(
        "`score_batch`, quantised, 1 thread", lines, small, small_trie, 8, f"{LOOP} on that trie"
    )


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
    )

    # An n-gram is looked for wherever both of the shorter ones in it were found.
    _, matched, _, offsets = model.token_scores(encoded)
    before = np.roll(matched, 1)
    before[offsets[:-1]] = 1
    probes, read_ns = np.minimum(np.minimum(matched, before), model.order - 1).mean(), read * 1e9 / reads
    against = f"lower bound: {probes:.2f} probes x {read_ns:.1f} ns a cache-missing read"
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
    def texts(*names: str) -> list[str]:
        sets = [fg.read_nbest(bench.shared(name)) for name in names]
        found = (text for lists in sets for i in range(len(lists)) for text in lists.texts(i))
        return [" ".join(word for word in text.lower().split() if word != "~sil") for text in found]

    lines = texts("librispeech/dev_clean", "librispeech/dev_other")
    yield against_loop("`score_batch`, LibriSpeech 10-best lists, 1 thread", lines, *_both(bench), 4)
    lines = texts("switchboard/nbest")
    yield against_loop("`score_batch`, Switchboard 100-best lists, 1 thread", lines, *_both(bench), 5)


def calls_and_threads(bench: Bench) -> Iterator[Row]:
    lines, ours, theirs = (
        bench.lines("test.txt"),
        fg.load(bench.model(5)),
        module("kenlm").Model(str(bench.kenlm_model(5))),
    )
    works = [lambda: list(map(ours.score, lines)), lambda: list(map(theirs.score, lines))]
    agree(works[0](), works[1]())
    single, peer = (time * _per_token(lines) for time in in_turns(ROUNDS, *map(seconds, works[:2])))
    yield race("One `score(sentence)` call at a time", single, "`kenlm.Model.score`", peer, "ns/token", 1.6)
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


def steps(bench: Bench) -> Iterator[Row]:
    kenlm = module("kenlm")
    lines = bench.lines("test.txt")[:20_000]
    sentences = [[*line.split(), "</s>"] for line in lines]
    ours, theirs = fg.load(bench.model(5)), kenlm.Model(str(bench.kenlm_model(5)))

    def by_advance() -> float:
        total = 0.0
        for words in sentences:
            state = ours.begin()
            for word in words:
                log10, state, _, _ = ours.advance(state, word)
                total += log10
        return total

    def by_base_score() -> float:
        total = 0.0
        for words in sentences:
            theirs.BeginSentenceWrite(state := kenlm.State())
            for word in words:
                total += theirs.BaseScore(state, word, state := kenlm.State())
        return total

    agree(by_advance(), by_base_score(), 0.1)
    own, peer = (
        time * _per_token(lines) for time in in_turns(ROUNDS, seconds(by_advance), seconds(by_base_score))
    )
    work = "One `advance(state, word)` call at a time"
    yield race(work, own, "`kenlm.Model.BaseScore`", peer, "ns/token", 1)


def opening(bench: Bench) -> Iterator[Row]:
    path, arpa, kenlm = bench.model(5), bench.model(3, suffix="arpa"), module("kenlm")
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
    yield race("Loading the trigram ARPA, 2 threads", ours, "`kenlm.Model`", theirs, "s", 3)


def pure_python(bench: Bench) -> Iterator[Row]:
    """nltk pads both ends, so its sentences are made by hand to be ours."""
    train, test, lm = bench.lines("train.txt")[:20_000], bench.lines("test.txt")[:2000], module("nltk.lm")
    work = "Train and score, 20,000 + 2,000 sentences, {} trigram, 2 threads"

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


PARTS = [
    held_out,
    from_ids,
    hypotheses,
    small_pages,
    cold_file,
    portable,
    calls_and_threads,
    steps,
    sizes,
    opening,
    pure_python,
]
