from pathlib import Path

import numpy as np
import pytest
from helpers import (
    assert_normalised,
    assert_same_probs,
    corpora,
    orders,
    write,
    zipf_text,
)
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg

components = st.lists(
    st.tuples(corpora, orders, st.sampled_from(["kneser-ney", "witten-bell", "katz", "plus-delta"])),
    min_size=1,
    max_size=3,
)


@given(components, texts, st.booleans())
def test_mixtures_equal_the_reference_and_sum_to_one(parts, text, bayesian):
    weights = np.arange(1, len(parts) + 1) / sum(range(len(parts) + 1))
    mixture, reference = (
        library.Mixture([library.train(*part) for part in parts], weights, bayesian=bayesian)
        for library in (fg, fg.reference)
    )
    text += parts[0][0][:3]
    assert_same_probs(mixture, reference, text, 1e-4 if bayesian else 1e-5)
    assert_normalised(mixture, parts[0][0])
    assert_normalised(mixture.merge(), parts[-1][0])
    mixture.save("mixture.fng")
    repeated = [line for line in text for _ in range(3)]
    assert fg.load("mixture.fng").score_batch(repeated).tolist() == list(map(mixture.score, repeated))


def test_a_merge_keeps_listed_probabilities_and_kenlm_agrees(kenlm, cooking, weather):
    mixture = fg.Mixture([fg.train(cooking, 4), fg.train(weather, 2, "witten-bell")], [0.3, 0.7])
    with pytest.warns(fg.FastNgramWarning, match="no exact ARPA form"):
        mixture.save("merged.arpa")
    merged, text = fg.load("merged.arpa"), [f"{a} {b}" for a, b in zip(cooking[:50], weather, strict=False)]
    for words, log10 in list(merged.ngrams())[3::40]:
        assert 10**log10 == pytest.approx(mixture.prob(words[-1], words[:-1]), rel=1e-5)
    np.testing.assert_allclose(
        list(map(kenlm.Model("merged.arpa").score, text)), merged.score_batch(text), atol=1e-4
    )


def test_ngrams_that_come_in_hash_order_can_be_merged():
    words = np.random.default_rng(0).integers(3000, size=(20_000, 20)).astype(str)
    fg.train(words.tolist(), 2).save("model.fng")
    model = fg.load("model.fng")
    assert fg.Mixture([model]).merge().info()["ngrams"] == model.info()["ngrams"]


def test_streams_from_models_to_weights_and_back(run):
    dev, vocab = (
        write("dev.txt", zipf_text(9, 50)),
        {word for line in zipf_text(0, 999) for word in line.split()},
    )
    for seed, name in enumerate(("x", "_$y$")):
        fg.train(zipf_text(seed, 100), 2, vocab=vocab).save(f"{name}.fng")
        run("perplexity", f"{name}.fng", dev, "--word-probs", f"{name}.probs")
    streams = ["x.probs", "_$y$.probs"]
    fit = run.json(
        "mix", "estimate", *streams, "--eval", *streams[::-1], "-o", "weights", "--plot", "fit.svg"
    )
    assert fit["eval_perplexity"] == pytest.approx(fit["perplexity"], rel=1e-12)
    assert ">_$y$<" in Path("fit.svg").read_text(encoding="utf-8")
    applied = run.json("mix", "apply", "weights", *streams[::-1])
    assert (applied["perplexity"], applied["weights"]) == (
        pytest.approx(fit["perplexity"]),
        pytest.approx(fit["weights"]),
    )
    assert "_$y$" in run.fails("mix", "apply", "weights", "x.probs")

    models = ["x.fng", "_$y$.fng"]
    both = run.json("mix", "models", *models, "--dev", dev, "-o", "merged.arpa")
    assert both["perplexity"] == pytest.approx(fit["perplexity"])
    assert both["merged_perplexity"] == pytest.approx(fg.load("merged.arpa").perplexity(dev).perplexity)
    for weights in (["weights"], list(fit["weights"].values())):
        run("mix", "models", *models, "--weights", *weights, "-o", "exact.fng")
        assert run.json("perplexity", "exact.fng", dev)["perplexity"] == pytest.approx(fit["perplexity"])
    run("mix", "models", *models, "--dev", dev, "--bayesian", "-o", "bayes.fng")
    assert fg.load("bayes.fng").bayesian


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.1\nnan\n", "bad, line 2: a value is NaN"),
        ("0.1\n1.5\n", "bad, line 2: a probability cannot be above 1"),
        ("0.1\n-2\n", "bad, line 2: a probability cannot be negative; if these are logs, give their base"),
        ("0,1\n0,2\n", "bad, line 1: '0,1' has a decimal comma"),
        ("Probabilities\n0.1\n0.2\n", "bad, line 1: 'Probabilities' is not a number"),
        ("0.1\n0.2\n0.3\n", "good has 2 tokens, but bad has 3"),
        ("", "bad: the stream is empty"),
    ],
)
def test_bad_streams_are_refused_by_file_and_line(run, content, message):
    assert message in run.fails(
        "mix", "estimate", write("good", "0.1\n0.2\n"), write("bad", content), "-o", "out"
    )


def test_stream_formats():
    srilm = "x y\n\tp( x | <s> ) \t= [2gram][OOV] 0.01 [ -2 ]\n\tp( <unk> | x ...) \t= [OOV] 0 [ -inf ]\n"
    kenlm = "a=b=7 2 -2\tTotal:=1 1 -inf\tTotal: -8 OOV: 1\nTokens:\t2\n"
    files = [write("a", "0.01\n0\n"), write("b", srilm), write("c", kenlm)]
    np.testing.assert_allclose(fg.read_streams(files), [[0.01] * 3, [0] * 3])
    np.testing.assert_allclose(fg.read_streams([write("d", "-1\n-3\n")], log_base=2), [[0.5], [0.125]])


def test_streams_of_closed_models_leave_out_what_none_knows():
    files = [write("a", ["0.5", "1e-101", "1e-100"]), write("b", ["0.1", "1e-100", "0.3"])]
    assert fg.read_streams(files).tolist() == [[0.5, 0.1], [0, 0], [1e-100, 0.3]]
