"""Lattices of thousands of words. The limits on work are set low here, so that a square law fails them."""

import json
import random
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lattice_writers import htk

import fastngram as fg
from fastngram import reference
from fastngram.base import limits
from fastngram.word_errors import alignment, oracle

WORDS = [f"w{n}" for n in range(40)]


def recording(seed, size):
    """A reference, and a lattice that mostly has its words, among others, with links that skip some slots."""
    rng = random.Random(seed)
    said = rng.choices(WORDS, k=size)
    heard = [word for word in said if rng.random() < 0.9 for _ in range(rng.choice([1] * 9 + [2]))]
    links = []
    for slot, word in enumerate(heard):
        for choice in (word if rng.random() < 0.85 else None, *rng.choices(WORDS, k=2)):
            links.append((slot, slot + 1, choice, -rng.random() - (choice != word) / 2, 0))
        if rng.random() < 0.2:
            links.append((slot, min(slot + rng.randint(2, 6), len(heard)), rng.choice(WORDS), -3, 0))
    return said, fg.read_lattices(htk({"u": (links, 0, len(heard))})[0])


@given(st.integers(0, 10**6), st.booleans())
def test_the_oracle_within_a_margin_is_that_of_all_places(model, seed, has_alternatives):
    said, lattice = recording(seed, 300)
    if has_alternatives:
        said[::7] = [f"{{ {word} / w0 w1 / @ }}" for word in said[::7]]
    refs = {"u": " ".join(said)}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracle, "FIRST_MARGIN", 1000)
        exact = fg.rescore(lattice, model, refs=refs).report
        patch.setattr(oracle, "FIRST_MARGIN", 4)
        assert fg.rescore(lattice, model, refs=refs).report == exact


@pytest.mark.parametrize("where", [0, 400, 1000])
@pytest.mark.parametrize("side", ["reference", "lattice"])
def test_the_oracle_gets_past_a_long_stretch_that_one_side_lacks(model, monkeypatch, where, side):
    said, lattice = recording(1, 1000 if side == "lattice" else 1400)
    said[where : where + 400 * (side == "reference")] = random.Random(2).choices(
        WORDS, k=400 * (side == "lattice")
    )
    refs = {"u": " ".join(said)}
    within_margin = fg.rescore(lattice, model, refs=refs).report.oracle_errors
    monkeypatch.setattr(oracle, "FIRST_MARGIN", 10_000)
    assert within_margin == fg.rescore(lattice, model, refs=refs).report.oracle_errors


@given(st.lists(st.lists(st.sampled_from("abc"), max_size=12), min_size=2, max_size=4))
def test_long_references_are_given_the_same_errors(model, texts):
    ref, *hyps = texts
    lists = fg.NBest([[" ".join(hyp) for hyp in hyps]], [[0] * len(hyps)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(alignment, "_RAPIDFUZZ_FROM", 0)
        report = fg.rescore(lists, model, refs=[" ".join(ref)]).report
    assert report.oracle_errors == min(reference.edit_distance(ref, hyp) for hyp in hyps)


@pytest.mark.parametrize("choices", [("a", "b", None), ("a", "the", None), ("a", "b", "c", None, None)])
def test_optional_words_do_not_square_the_work_of_several_paths(model, monkeypatch, choices):
    rng = random.Random(0)
    links = [(slot, slot + 1, word, -rng.random(), 0) for slot in range(6000) for word in choices]
    lattice = fg.read_lattices(htk({"u": (links, 0, 6000)})[0])
    monkeypatch.setattr(limits, "MAX_EXPANSION", 1_000_000)
    fg.rescore(lattice, model, 0.1, paths=20, output="out.jsonl")
    found = json.loads(Path("out.jsonl").read_text(encoding="utf-8"))["hypotheses"]
    assert len({each["text"] for each in found}) == 20
    assert found[0]["text"] == fg.rescore(lattice, model, 0.1).best["u"]


@pytest.mark.parametrize("options", [{}, {"paths": 5}, {"confidences": True}])
def test_the_limit_counts_steps_but_not_length(model, cooking, monkeypatch, options):
    monkeypatch.setattr(limits, "MAX_STEPS", 1000)
    monkeypatch.setattr(limits, "MORE_STEPS_PER_LINK", 20)
    words = sorted(set(" ".join(cooking).split()))

    def slots(count, width):
        links = [(n, n + 1, word, -row, 0) for n in range(count) for row, word in enumerate(words[:width])]
        return fg.read_lattices(htk({"u": (links, 0, count)})[0])

    assert len(fg.rescore(slots(3000, 3), model, **options).best["u"].split()) == 3000
    with pytest.raises(fg.InputError, match=r"lattice u expands past .* 1,000 steps"):
        fg.rescore(slots(4, 200), model, **options)
