"""States keep the words that can still matter, and no others."""

import inspect
import pickle
from itertools import chain, product

import numpy as np
import pytest
from helpers import corpora, orders, write, zipf_text
from helpers import test_texts as texts
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.compat import kenlm as ours
from fastngram.smoothing import METHODS

TEXT, HELD_OUT = zipf_text(1, 1500, words=300), zipf_text(2, 600, words=330)
MODELS = {
    "kneser-ney": lambda text, order: fg.train(text, order),
    "katz": lambda text, order: fg.train(text, order, "katz"),
    "pruned": lambda text, order: fg.prune(fg.train(text, order), 1e-4),
    "min-count": lambda text, order: fg.train(text, order, min_count=2),
    "sharded": lambda text, order: fg.train(text, order, min_count=2, memory="2M"),
    "witten-bell": lambda text, order: fg.train(text, order, "witten-bell"),
    "witten-bell min-count": lambda text, order: fg.train(text, order, "witten-bell", min_count=2),
    "mixture": lambda text, order: fg.Mixture(
        [fg.train(text[::2], order), fg.train(text, order, "witten-bell", min_count=2)]
    ),
}
OTHERS = {
    "plus-delta": lambda text, order: fg.train(text, order, "plus-delta", min_count=2),
    "stupid-backoff": lambda text, order: fg.train(text, order, "stupid-backoff"),
    "bayesian": lambda text, order: fg.Mixture(
        [fg.train(text[::2], order), fg.train(text, 2)], bayesian=True
    ),
    "with plus-delta": lambda text, order: fg.Mixture(
        [fg.train(text, 2), fg.train(text[::2], order, "plus-delta")]
    ),
}


def steps(model, text, bos=True):
    for line in text:
        state = model.begin(bos)
        for word in [*filter(None, line.split(" ")), "</s>"]:
            yield (step := model.advance(state, word))
            state = step.state


@pytest.mark.parametrize("kind", MODELS | OTHERS)
@given(corpora, texts, orders, st.booleans())
def test_short_states_score_as_the_whole_history_does(kind, corpus, text, order, bos):
    model, text = (MODELS | OTHERS)[kind](corpus, order), text + corpus[:9]
    expected, taken = model.token_scores(text, bos=bos), list(steps(model, text, bos))
    np.testing.assert_allclose([step.log10 for step in taken], expected.log10, rtol=1e-12, atol=1e-14)
    assert [step.order for step in taken] == expected.order.tolist()


def compat_states(module, path):
    model, found = module.Model(path), []
    for line in HELD_OUT:
        model.BeginSentenceWrite(state := module.State())
        for word in line.split():
            model.BaseScore(state, word, state := module.State())
            found.append(state)
    return len(set(found))


@pytest.mark.parametrize("kind", MODELS)
def test_there_are_as_few_states_as_in_kenlm(kenlm, kind):
    model = MODELS[kind](TEXT, 4)
    model.save("model.fng")
    model.save("model.arpa")
    expected = compat_states(kenlm, "model.arpa")
    assert compat_states(ours, "model.arpa") == expected
    assert compat_states(ours, "model.fng") == pytest.approx(expected, rel=0.01 if kind == "mixture" else 0)
    assert len({step.state for step in steps(model, HELD_OUT)}) <= 1.01 * expected + 1


def test_a_history_without_a_weight_of_its_own_is_kept():
    arpa = "\\data\\\nngram 1=4\nngram 2=2\nngram 3=1\n\\1-grams:\n-1 <s>\n-1 </s>\n-1 a\n-1 b\n"
    write("model.arpa", arpa + "\\2-grams:\n-0.5 a b\n-0.5 b b\n\\3-grams:\n-0.25 a b b\n\\end\\\n")
    fg.load("model.arpa").save("small.fng", quantize=8)
    for model in map(fg.load, ("model.arpa", "small.fng")):
        taken = list(steps(model, ["a b b"]))
        assert [(step.log10, len(step.state)) for step in taken] == [(-1, 1), (-0.5, 2), (-0.25, 1), (-1, 0)]


@pytest.mark.parametrize("method", ["kneser-ney", "witten-bell", "plus-delta", "stupid-backoff"])
def test_a_written_start_begins_a_sentence(method):
    model = fg.train(TEXT, 4, method)
    assert model.advance(model.advance(model.begin(), "a").state, "<s>").state == model.begin()


@pytest.mark.parametrize("method", [*METHODS, "bayesian"])
def test_a_written_start_marker_starts_a_sentence(method, cooking, weather):
    model = fg.train(cooking, 4, "witten-bell" if method == "bayesian" else method)
    if method == "bayesian":
        model = fg.Mixture([model, fg.train(weather)], bayesian=True)
    state = model.begin()
    for word in ["add", "the", "<s>", "add"]:
        state = model.advance(state, word).state
    assert 10 ** model.advance(state, "the").log10 == pytest.approx(model.prob("the", "<s> add"), rel=1e-9)


@pytest.mark.parametrize("kind", MODELS | OTHERS)
def test_equal_states_have_equal_futures(kind):
    (MODELS | OTHERS)[kind](TEXT, 3).save("model.fng")
    model = ours.Model("model.fng")
    words = ["<s>", "</s>", "<unk>", "zebra", "a", "w5"]
    futures = {}
    for start in (model.NullContextWrite, model.BeginSentenceWrite):
        for history in chain.from_iterable(product(words, repeat=length) for length in range(3)):
            start(state := ours.State())
            for word in history:
                model.BaseScore(state, word, state := ours.State())
            future = [model.BaseScore(state, word, ours.State()) for word in words]
            assert futures.setdefault(state, future) == future, history


@pytest.mark.parametrize("kind", MODELS | OTHERS)
def test_a_state_serves_as_a_plain_tuple_and_in_a_copy_of_its_model(kind):
    model = (MODELS | OTHERS)[kind](TEXT, 4)
    copy = pickle.loads(pickle.dumps(model))
    for step in steps(model, HELD_OUT[:20]):
        expected = model.advance(step.state, "a")
        assert model.advance(tuple(step.state), "a") == copy.advance(step.state, "a") == expected


@pytest.mark.parametrize("kind", MODELS | OTHERS)
@given(corpora, texts, orders, st.booleans())
def test_a_sentence_scores_alone_as_in_a_long_block(kind, corpus, text, order, bos):
    """A block of a few ids has its own lookup."""
    model, text = (MODELS | OTHERS)[kind](corpus, order), text + corpus[:9]
    in_block = model.token_scores([*text, "a " * 40], bos=bos)
    for line, start, end in zip(text, in_block.offsets, in_block.offsets[1:], strict=False):
        alone = model.token_scores([line], bos=bos)
        assert alone.log10.tobytes() == in_block.log10[start:end].tobytes()
        assert alone.order.tolist() == in_block.order[start:end].tolist()


@pytest.mark.parametrize("kind", MODELS | OTHERS)
def test_sentences_may_take_turns(kind):
    """They have more states than the cache has rows, and no step follows the one that it continues."""
    model = (MODELS | OTHERS)[kind](TEXT, 4)
    sentences = [[*line.split(), "</s>"] for line in TEXT]
    taken = [[] for _ in sentences]
    for position in range(max(map(len, sentences))):
        for words, own in zip(sentences, taken, strict=True):
            if position < len(words):
                own.append(model.advance(own[-1].state if own else model.begin(), words[position]))
    assert list(chain.from_iterable(taken)) == list(steps(model, TEXT))


def test_a_step_that_is_kept_never_changes():
    model, kept = fg.train(TEXT, 4), []
    for number, step in enumerate(steps(model, HELD_OUT[:50])):
        assert type(step) is fg.Step and hash(step) == hash(tuple(step))
        if number % 5 == 0:
            kept.append((step, tuple(step)))
    assert all(step == fields for step, fields in kept)


def test_advance_takes_its_arguments_as_a_python_method_does():
    model = fg.train(TEXT, 4)
    state = model.advance(model.begin(), "a").state
    expected = model.advance(state, "a")
    assert model.advance(state, word="a") == model.advance(word="a", state=state) == expected
    assert pickle.loads(pickle.dumps(model.advance))(state, "a") == expected
    for same in (list(state), np.array(state), iter(state)):
        step = model.advance(same, "a")
        assert step == expected and {type(each) for each in step.state} <= {int}
    assert list(inspect.signature(model.advance).parameters) == ["state", "word"]
    for wrong in ((), (state,), (state, "a", "b"), (None, "a"), (("a",), "a"), (state, b"a")):
        with pytest.raises(TypeError):
            model.advance(*wrong)
    for number in (-1, 2**32, 2**70):
        with pytest.raises(OverflowError):
            model.advance((number,), "a")
    assert model.advance(state, "\ud800").oov and model.advance(state, "a") == expected


def test_a_model_may_be_closed_during_a_step():
    model = fg.train(TEXT, 4)
    advance, expected = model.advance, model.advance((), "a")

    def closing_state():
        model.close()
        yield from ()

    assert advance(closing_state(), "a") == expected
    with pytest.raises(fg.FastNgramError, match="closed"):
        advance((), "a")
