"""Scoring, prediction and pruning."""

import multiprocessing
import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    contexts_of,
    corpora,
    orders,
    write,
    zipf_text,
)
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.base.limits import NONE
from fastngram.models import successors
from fastngram.models.batches import Batches, sentence_scores
from fastngram.models.model import id_model_of
from fastngram.scoring.terms import Floor
from fastngram.text.options import TextOptions

KINDS = ["kneser-ney", "witten-bell", "plus-delta", "stupid-backoff"]


@st.composite
def neighbours(draw):
    """Sentences that differ from the one before by an edit, as hypotheses do."""
    words, found = draw(st.lists(st.sampled_from("abcd"), max_size=25)), []
    for _ in range(12):
        at = draw(st.integers(0, len(words)))
        words[at : at + draw(st.integers(0, 2))] = draw(st.lists(st.sampled_from("abcd"), max_size=2))
        found.append(" ".join(words))
    return found


@pytest.mark.parametrize("method", KINDS)
@given(corpora, texts | neighbours(), orders, st.booleans(), st.booleans())
def test_every_way_to_score_gives_the_same_bits(method, corpus, text, order, bos, eos):
    model = fg.train(corpus, order, method)
    tokens = model.token_scores(text, bos=bos, eos=eos)
    assert model.score_batch(text, bos=bos, eos=eos).tolist() == [
        model.score(line, bos, eos) for line in text
    ]
    assert model.score_batch(model.encode(text)).tolist() == model.score_batch(text).tolist()
    steps = []
    for line in text:
        state = model.begin(bos)
        for word in [*filter(None, line.split(" ")), *["</s>"] * eos]:
            steps.append(model.advance(state, word))
            state = steps[-1].state
    assert [(step.log10, step.order, step.oov) for step in steps] == list(zip(*tokens[:3], strict=True))
    assert tokens.offsets[-1] == len(steps)


@pytest.mark.parametrize("method", KINDS)
@pytest.mark.parametrize("order", [4, 32])
def test_a_sentence_may_span_many_blocks(method, order):
    line = " ".join(zipf_text(1, 500, words=5))
    model, reference = (library.train([line], order, method) for library in (fg, fg.reference))
    assert model.score(line) == pytest.approx(reference.score(line), rel=1e-6)


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "jelinek-mercer"])
def test_the_thread_count_changes_no_result(method):
    corpus, text, results = zipf_text(1, 30_000, words=2000), zipf_text(2, 20_000), []
    for threads in (1, 2, 5):
        model = fg.train(corpus, 3, method, threads=threads)
        model.save("model.fng", threads=threads)
        scores = model.score_batch(text, threads).tobytes()
        results.append((Path("model.fng").read_bytes(), scores, model.perplexity(text, threads)))
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("bos", [True, False])
def test_the_floor_stands_for_zero_and_for_its_word_alone(bos):
    model = id_model_of(fg.train(["a"], 1, "mle"))
    (block,) = Batches(model, ["a zzz"], 1, TextOptions(), bos=bos).map(lambda block: block)
    half = np.log10(0.5)
    assert sentence_scores(model, block)[0] == -np.inf
    assert sentence_scores(model, block, Floor(-7.0, NONE))[0] == pytest.approx(2 * half - 7)
    assert sentence_scores(model, block, Floor(-7.0, model.vocab.id("a")))[0] == pytest.approx(half - 14)


def test_blank_lines_count_in_scores_but_not_in_perplexity(model):
    assert model.score_batch(["", " "]).tolist() == [pytest.approx(np.log10(model.prob("</s>", "<s>")))] * 2
    result = model.perplexity(["add salt zzz", "", "<s> </s>"])
    assert (result.sentences, result.tokens, result.oov) == (2, 5, 1)
    assert result.perplexity == pytest.approx(10 ** (-result.log10_prob / 5))
    assert model.score("<s> add salt </s>") == model.score("add salt") == model.score(["add", "salt"])


@pytest.mark.parametrize("method", [*KINDS, "katz", "mle", "linear", "bayesian"])
@given(corpora, orders, st.sampled_from([None, 2]))
def test_the_distribution_has_the_probability_of_every_word(method, corpus, order, min_count):
    if method in ("linear", "bayesian"):
        parts = [fg.train(corpus, order), fg.train(corpus[::2], 2, "plus-delta")]
        model = fg.Mixture(parts, [0.3, 0.7], bayesian=method == "bayesian")
    else:
        model = fg.train(corpus, order, method, min_count=min_count)
    for context in contexts_of(corpus[:2], order):
        expected = [model.prob(word, context) for word in model.vocab]
        np.testing.assert_allclose(model.distribution(context), expected, rtol=1e-12)


@pytest.mark.parametrize("method", ["kneser-ney", "katz", "witten-bell", "plus-delta", "stupid-backoff"])
@pytest.mark.parametrize("many", [1, 500])
@given(corpora, orders, st.integers(1, 20))
def test_predict_is_the_top_of_the_distribution(method, many, monkeypatch, corpus, order, k):
    monkeypatch.setattr(successors, "_MANY_SUCCESSORS", many)
    model = fg.train(corpus, order, method)
    for context in contexts_of(corpus, order):
        probs = dict(zip(model.vocab, model.distribution(context), strict=True))
        expected = sorted(
            (word for word in probs if word != "<s>" and probs[word]), key=lambda word: -probs[word]
        )[:k]
        words, found = zip(*model.predict(context, k), strict=True)
        assert found == pytest.approx([probs[word] for word in expected], rel=1e-12)
        assert found == pytest.approx([model.prob(word, context) for word in words], rel=1e-12)


@pytest.mark.parametrize("word", ["the\n", "the salt", ""])
def test_what_is_not_one_word_is_not_scored_as_unknown(model, word):
    for ask in (model.prob, lambda word: model.advance(model.begin(), word)):
        with pytest.raises(fg.InputError, match="not one word"):
            ask(word)


def test_generation_is_seeded_and_follows_the_model(model):
    assert model.generate(3) == model.generate(seed=3) != model.generate(4)
    assert model.generate(1, top_k=1) == model.generate(2, temperature=0)
    coin = fg.train(["heads"] * 3 + ["tails"], 2, "mle")
    for temperature, share in ((1, 3 / 4), (0.5, 9 / 10)):
        drawn = Counter(coin.generate(seed, temperature=temperature) for seed in range(600))
        assert drawn["heads"] / 600 == pytest.approx(share, abs=0.05)


def test_ngrams_are_listed_with_their_probability(model):
    listed = list(model.ngrams())
    assert list(Counter(len(words) for words, _ in listed).values()) == model.info()["ngrams"]
    assert all(10**log10 == pytest.approx(model.prob(words[-1], words[:-1])) for words, log10 in listed[::50])


def test_models_pickle_and_mapped_ones_travel_as_a_path(model, cooking):
    model.save("model.fng")
    mapped = fg.load("model.fng")
    by_path = pickle.dumps(mapped)
    assert len(by_path) < 1000
    for each in (mapped, model, fg.train(cooking, 2, "witten-bell"), fg.Mixture([model, mapped])):
        assert pickle.loads(pickle.dumps(each)).score("add the salt") == each.score("add the salt")


@pytest.mark.parametrize("first", [3000, 50_000, 150_000])
def test_examples_of_unknown_words_do_not_depend_on_which_thread_is_first(model, first):
    files = [write("long", ["FIRST FIRST"] * first), write("short", ["SECOND"])]
    with pytest.warns(fg.FastNgramWarning, match="such as 'FIRST';"):
        model.perplexity(files, threads=2)


def test_a_model_whose_file_was_replaced_travels_whole(model, replaces_mapped_files):
    model.save("model.fng")
    mapped = fg.load("model.fng")
    by_path = pickle.dumps(mapped)
    fg.train(["other"]).save("model.fng")
    assert pickle.loads(pickle.dumps(mapped)).score("add the salt") == model.score("add the salt")
    with pytest.raises(fg.InputError, match="replaced"):
        pickle.loads(by_path)


@pytest.mark.parametrize("start", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_models_work_in_other_processes(start, model_file, cooking):
    model = fg.load(model_file)
    expected = model.score_batch(cooking * 40, threads=2)
    with multiprocessing.get_context(start).Pool(2) as pool:
        assert all(
            np.array_equal(scores, expected) for scores in pool.map(model.score_batch, [cooking * 40] * 2)
        )


def test_many_threads_share_a_new_model(cooking):
    model = fg.train(cooking)
    with ThreadPoolExecutor(8) as pool:
        results = list(
            pool.map(lambda _: (model.score_batch(cooking).tolist(), model.predict("the")), range(32))
        )
    assert all(result == results[0] for result in results)


def test_the_perplexity_of_encoded_sentences_skips_blank_lines_too(model):
    text = ["add the salt", "", " ", "<s> </s>"]
    assert model.perplexity(model.encode(text)) == model.perplexity(text)
