"""Pruning and merging, which both set back-off weights anew."""

import random
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    COMMANDS,
    PROBABILITY_METHODS,
    assert_normalised,
    assert_same_probs,
    corpora,
    counts_times,
    orders,
    write,
    zipf_text,
)
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg


@pytest.mark.parametrize("method", PROBABILITY_METHODS)
@given(corpora, orders, st.sampled_from([0, 1e-4, 1e-2, 1]))
def test_pruned_models_sum_to_one(method, corpus, order, threshold):
    assert_normalised(fg.prune(fg.train(corpus, order, method), threshold), corpus)


def test_pruning_follows_relative_entropy():
    """Against the divergence summed over the whole vocabulary, for the removal of each bigram alone."""
    model = fg.train(zipf_text(4, 150, words=15), 2)
    unigram, losses = model.distribution(), {}
    bigrams = [words for words, _ in model.ngrams(2)]
    for history, word in bigrams:
        before = model.distribution([history])
        stays = np.array([(history, other) in bigrams and other != word for other in model.vocab])
        after = np.where(stays, before, unigram * (1 - before[stays].sum()) / unigram[~stays].sum())
        possible = before > 0
        divergence = np.sum(before[possible] * np.log(before[possible] / after[possible]))
        losses[history, word] = np.expm1(model.prob(history.replace("<s>", "</s>")) * divergence)
    kept = {words for words, _ in fg.prune(model, 2e-4).ngrams(2)}
    assert kept == {bigram for bigram, loss in losses.items() if loss >= 2e-4}
    assert 0 < len(kept) < len(bigrams)


def test_pruning_to_a_size(model, cooking):
    assert sum(fg.prune(model, size=2000).info()["ngrams"]) == 2000
    np.testing.assert_allclose(fg.prune(model, 0).score_batch(cooking), model.score_batch(cooking), atol=1e-5)
    with pytest.raises(fg.OptionError, match="unigrams"):
        fg.prune(model, size=10)


def both_of(corpus, order, method):
    fg.train(corpus, order, method).save("model.arpa")
    return fg.load("model.arpa"), fg.reference.ArpaModel("model.arpa")


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "katz"])
@given(corpora, texts, st.integers(1, 4), st.sampled_from([1.1e-4, 1.1e-3, 1.1e-2]))
def test_pruning_equals_the_reference(method, corpus, text, order, threshold):
    model, plain = both_of(corpus[:40] if len(set(corpus)) > 3 else corpus, order, method)
    pruned, expected = fg.prune(model, threshold), fg.reference.prune(plain, threshold)
    assert {words for words, _ in pruned.ngrams()} == set(expected.entries)
    assert_same_probs(pruned, expected, text + corpus[:3], 1e-4)


@given(
    st.lists(
        st.tuples(corpora, st.integers(1, 4), st.sampled_from(["kneser-ney", "witten-bell", "katz"])),
        min_size=2,
        max_size=2,
    ),
    texts,
    st.booleans(),
)
def test_merging_equals_the_reference(parts, text, bayesian):
    pairs = [both_of(corpus[:15] if len(set(corpus)) > 3 else corpus, *rest) for corpus, *rest in parts]
    models, plain = zip(*pairs, strict=True)
    merged = fg.Mixture(models, [0.3, 0.7], bayesian=bayesian).merge()
    assert_same_probs(
        merged, fg.reference.merge(plain, [0.3, 0.7], bayesian=bayesian), text + parts[0][0][:3], 1e-2
    )


@pytest.mark.parametrize("method", PROBABILITY_METHODS)
@pytest.mark.parametrize("times", [1, 500, 10**9])
def test_dropping_nothing_changes_no_score(method, times):
    model = fg.train(counts_times(COMMANDS, 5, times), smoothing=method)
    text = [*COMMANDS, "music", "play the next play", "play the next song stop", "unseen", ""]
    for same in (
        fg.prune(model, 0),
        fg.Mixture([model]).merge(),
        fg.Mixture([model, model], bayesian=True).merge(),
    ):
        np.testing.assert_allclose(same.score_batch(text), model.score_batch(text), rtol=1e-6, atol=1e-6)


def test_a_model_that_does_not_sum_to_one_keeps_its_scores():
    lines = [
        "-99 <s> -0.9",
        "-0.5 </s>",
        "-0.3 a -0.01",
        "-2 b -0.4",
        "\\2-grams:",
        "-0.1 <s> a",
        "-0.01 a b",
    ]
    model = fg.load(write("m.arpa", ["\\data\\", "ngram 1=4", "ngram 2=2", "\\1-grams:", *lines, "\\end\\"]))
    text = ["b a", "a a b", "unseen"]
    for same in (fg.prune(model, 0), fg.Mixture([model]).merge()):
        np.testing.assert_allclose(same.score_batch(text), model.score_batch(text), rtol=1e-6)


def test_neither_the_order_of_lines_nor_earlier_use_changes_what_is_kept(cooking):
    model = fg.train(cooking, 3, "katz")
    model.save("model.arpa")
    sections = [part.splitlines() for part in Path("model.arpa").read_text(encoding="utf-8").split("\n\n")]
    for lines in sections[1:]:
        lines[1:] = random.Random(0).sample(lines[1:], len(lines) - 1)
    shuffled = fg.load(write("shuffled.arpa", [line for lines in sections for line in lines]))
    expected = dict(fg.prune(model, size=2500).ngrams())
    model.score(cooking[0]), model.predict("add")
    assert (
        dict(fg.prune(model, size=2500).ngrams()) == dict(fg.prune(shuffled, size=2500).ngrams()) == expected
    )
