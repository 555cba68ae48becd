"""Whatever is written as ARPA, KenLM loads, and scores as we do."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import PROBABILITY_METHODS, corpora, counts_times, write
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg

orders = st.integers(2, 6)
min_counts = st.sampled_from([None, 2, 1000])


def assert_exported(kenlm, model, text):
    written = Path("out.arpa").read_text(encoding="utf-8")
    assert not re.search(r"(?m)^ngram \d+=0$", written)
    expected = model.score_batch(text)
    np.testing.assert_allclose(fg.load("out.arpa").score_batch(text), expected, rtol=1e-5, atol=1e-4)
    possible = np.isfinite(expected)  # KenLM's zero is -99
    theirs = np.array(list(map(kenlm.Model("out.arpa").score, text)))
    np.testing.assert_allclose(theirs[possible], expected[possible], rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("method", [*PROBABILITY_METHODS, "stupid-backoff"])
@given(corpora, texts, orders, min_counts, st.booleans())
def test_a_trained_model(kenlm, method, corpus, text, order, min_count, sharded):
    memory = (
        "100M"
        if sharded and method in ("kneser-ney", "witten-bell", "plus-delta", "stupid-backoff")
        else None
    )
    fg.train_to_file(corpus, "out.arpa", order, method, min_count=min_count, memory=memory)
    assert_exported(kenlm, fg.train(corpus, order, method, min_count=min_count), text + corpus[:3])


@given(corpora, corpora, texts, orders, st.sampled_from([0, 1e-3, 1e9]), st.sampled_from(PROBABILITY_METHODS))
def test_a_pruned_or_merged_model(kenlm, corpus, other, text, order, threshold, method):
    model = fg.train(corpus, order, method)
    for result in (fg.prune(model, threshold), fg.Mixture([model, fg.train(other, 2)]).merge()):
        result.save("out.arpa")
        assert_exported(kenlm, result, text + corpus[:3])


@given(corpora, texts, orders, st.randoms(), st.sampled_from([0, 0.3, 0.9]))
def test_a_converted_model_with_gaps(kenlm, corpus, text, order, random, kept):
    fg.train(corpus[:12], order).save("whole.arpa")
    lines = Path("whole.arpa").read_text(encoding="utf-8").split("\n")
    emptied = random.randint(2, order)
    lines = [
        line
        for line in lines
        if " " not in line or "ngram" in line or (random.random() < kept and line.count(" ") + 1 != emptied)
    ]
    model = fg.load(write("gaps.arpa", lines))
    model.save("out.arpa")
    assert_exported(kenlm, model, text + corpus[:3])


def test_the_ngram_that_fills_an_empty_top_order_has_its_suffixes(kenlm):
    header = ["\\data\\", "ngram 1=4", "ngram 2=1", "ngram 3=1", "ngram 4=0"]
    unigrams = ["\\1-grams:", "-1 <unk>", "-99 <s> -0.1", "-1 </s>", "-1 a -0.1"]
    longer = ["\\2-grams:", "-1 a a -0.1", "\\3-grams:", "-1 a a a -0.1", "\\end\\"]
    model = fg.load(write("gaps.arpa", header + unigrams + longer))
    model.save("out.arpa")
    assert_exported(kenlm, model, ["a", "a a", "a a a", "a a a a"])


@pytest.mark.parametrize("memory", [None, "100M"])
def test_no_probability_is_rounded_above_one(memory):
    for times in range(12_500, 12_530):
        fg.train_to_file(
            counts_times(["turn on the light"], 5, times), "out.arpa", None, "witten-bell", memory=memory
        )
        assert max(map(float, re.findall(r"(?m)^(\S+)\t", Path("out.arpa").read_text(encoding="utf-8")))) <= 0
