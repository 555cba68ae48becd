"""In KenLM's place: its calls of a word at a time, and its probing file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from harness import Bench, Row, agree, in_turns, module, process, program, race, seconds
from scoring import ROUNDS, against_loop

import fastngram as fg
from fastngram.compat import kenlm as compat


def _by_word(method: str, kenlm: Any, model: Any, sentences: list[list[str]], _: list[str]) -> list[Any]:
    """The last result of each sentence."""
    score, state, other, results = getattr(model, method), kenlm.State(), kenlm.State(), []
    for words in sentences:
        model.BeginSentenceWrite(state)
        for word in words:
            result = score(state, word, other)
            state, other = other, state
        results.append(getattr(result, "log_prob", result))
    return results


def _full_scores(_: Any, model: Any, __: list[list[str]], lines: list[str]) -> list[float]:
    return [sum(log10 for log10, _, _ in model.full_scores(line, eos=False)) for line in lines]


def _contains(_: Any, model: Any, sentences: list[list[str]], __: list[str]) -> list[int]:
    return [sum([word in model for word in words]) for words in sentences]


CALLS = {
    "`BaseScore`": partial(_by_word, "BaseScore"),
    "`BaseFullScore`": partial(_by_word, "BaseFullScore"),
    "`full_scores`": _full_scores,
    "`in`": _contains,
}


def _races(
    names: Iterable[str], lines: list[str], ours: Path, probing: Path, rounds: int
) -> Iterator[tuple[str, float, float]]:
    """The time of each call for a word, on our file and on KenLM's, beside that of KenLM's module."""
    kenlm = module("kenlm")
    sentences = list(map(cache(str.split), lines))  # a repeated line takes no more memory
    sides = (
        (compat, compat.Model(ours)),
        (compat, compat.Model(probing)),
        (kenlm, kenlm.Model(str(probing))),
    )
    scale = 1e9 / sum(map(len, sentences))
    for name in names:
        works = [partial(CALLS[name], *side, sentences, lines) for side in sides]
        agree(works[0](), expected := works[2]())
        agree(works[1](), expected)
        *own_times, theirs = in_turns(rounds, *map(seconds, works))
        for file, own in zip(("our file", "KenLM's probing file"), own_times, strict=True):
            yield f"{name} on {file}", own * scale, theirs * scale


def word_calls(bench: Bench) -> Iterator[Row]:
    files = bench.model(5), bench.kenlm_model(5)
    for work, ours, theirs in _races(CALLS, bench.lines("test.txt"), *files, bench.rounds + 2):
        yield race(work, ours, "`kenlm`", theirs, "ns/word", 1)


def _pruned_files(bench: Bench) -> tuple[Path, Path]:
    """A 6-gram after relative-entropy pruning, as our file and as KenLM's."""
    ours, arpa, probing = (bench.work / f"pruned-6.{suffix}" for suffix in ("fng", "arpa", "klm"))
    if not probing.exists():
        model = fg.prune(fg.train(bench.train, 6, min_count=[1, 2, 2, 2, 2, 2]), 1e-7)
        model.save(ours)
        model.save(arpa)
        process([program("build_binary"), "probing", arpa, probing])
    return ours, probing


def cached_word_calls(bench: Bench) -> Iterator[Row]:
    """A few hundred sentences are repeated, so the calls cost more than the reads from memory do."""
    held_out, files = bench.lines("test.txt"), _pruned_files(bench)
    short = [line for line in held_out if 0 < len(line.split()) <= 6]
    for kind, lines in (("sentences", held_out), ("short sentences", short)):
        repeated = lines[:: max(len(lines) // 300, 1)][:300] * 20
        for work, ours, theirs in _races(("`BaseScore`", "`full_scores`"), repeated, *files, 3 * ROUNDS):
            yield race(f"Pruned 6-gram, 300 {kind} repeated: {work}", ours, "`kenlm`", theirs, "ns/word", 1.2)


def probing_file(bench: Bench) -> Iterator[Row]:
    path = bench.kenlm_model(5)
    yield against_loop(
        "`score_batch` on KenLM's probing file, 1 thread", bench.lines("test.txt"), path, path, 2.5
    )
    (opened,) = in_turns(ROUNDS, seconds(lambda: fg.load(path).score("a")))
    yield Row(
        "Opening that file, and a first score",
        f"{1e3 * opened:.0f} ms",
        target="under 50 ms",
        met=opened < 0.05,
    )
    trie = bench.kenlm_model(5, arguments="trie")
    (unpacked,) = in_turns(bench.rounds, seconds(lambda: fg.load(trie)))
    yield Row("Unpacking its trie file, 2 threads", f"{unpacked:.1f} s")


PARTS = [word_calls, cached_word_calls, probing_file]
