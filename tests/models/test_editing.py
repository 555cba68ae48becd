"""Adding and removing words."""

import re

import numpy as np
import pytest
from helpers import PROBABILITY_METHODS, assert_warns, contexts_of, corpora, write
from hypothesis import assume, given
from hypothesis import strategies as st

import fastngram as fg

TEXT = ["add the salt", "add the oil", "heat the oil", "stir"]


@pytest.fixture
def small():
    return fg.train(TEXT, 3, "witten-bell")


@pytest.mark.parametrize("method", PROBABILITY_METHODS)
@given(corpora, st.integers(1, 4), st.sampled_from([0, 0, 0.01]), st.data())
def test_edits_equal_the_reference_and_sum_to_one(method, corpus, order, threshold, data):
    model = fg.train(corpus, order, method)
    (fg.prune(model, threshold) if threshold else model).save("model.arpa")
    model, reference = fg.load("model.arpa"), fg.reference.ArpaModel("model.arpa")
    words = sorted(set(model.vocab) - {"<s>", "</s>", "<unk>"})
    assume(len(words) > 1)
    add = data.draw(
        st.dictionaries(st.sampled_from(["x", "y", "z"]), st.sampled_from([None, "<unk>", *words[:2]]))
    )
    remove = data.draw(st.lists(st.sampled_from(words[1:]), max_size=3))
    keep = data.draw(st.none() | st.just(words[::2]))

    edited = fg.edit(model, add=add, remove=remove, keep=keep)
    expected = fg.reference.edit(reference, add, remove, keep)
    assert set(edited.vocab) == expected.vocab
    renamed = [line.replace(words[0], "x") for line in corpus]
    for context in contexts_of([corpus[0], renamed[0]], order)[:12]:
        probs = edited.distribution(context)
        assert probs.sum() == pytest.approx(1, abs=1e-5)
        np.testing.assert_allclose(
            probs, [expected.prob(word, context) for word in edited.vocab], rtol=1e-3, atol=1e-6
        )


def test_a_history_that_loses_all_its_words_backs_off():
    lines = [
        "-0.5 </s>",
        "-99 <s> -99",
        "-0.5 a -99",
        "-0.5 b -99",
        "\\2-grams:",
        "0 <s> a",
        "0 a b",
        "0 b </s>",
    ]
    write("m.arpa", ["\\data\\", "ngram 1=4", "ngram 2=3", "\\1-grams:", *lines, "\\end\\"])
    edited = fg.edit(fg.load("m.arpa"), remove=["b"])
    assert (edited.prob("a", "<s>"), edited.prob("</s>", "a")) == pytest.approx((1, 0.5))


def test_a_word_shares_the_probability_and_the_contexts_of_its_like(small):
    edited = fg.edit(small, add={"ghee": "oil", "lard": "oil"})
    assert edited.score("heat the ghee") == pytest.approx(small.score("heat the oil") - np.log10(3))
    assert edited.score("add the salt") == pytest.approx(small.score("add the salt"))


def test_adding_and_removing_does_not_change_the_given_model(small):
    before = dict(small.ngrams())
    edited = fg.edit(small, add=["pepper"], remove=["<unk>", "</s>"])
    assert dict(small.ngrams()) == before
    assert not edited.info()["has_unknown"] and edited.distribution("add").sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "kept",
    [
        ["add", "the", "oil"],
        ["<eps> 0", "add 1", "the 2", "oil 3", "#0 4"],
        ["add AE D", "the DH AH", "the(2) DH IY", "oil OY L"],
    ],
)
def test_the_command_keeps_a_list_a_table_or_a_lexicon(run, small, kept):
    small.save("m.fng")
    write("new.txt", ["pepper salt", "", "thyme"])
    report = run.json("edit", "m.fng", "--add", "new.txt", "--keep", write("kept.txt", kept), "-o", "new.fng")
    assert (report["added"], report["removed"]) == (2, 3)
    assert set(fg.load("new.fng").vocab) == {"<s>", "</s>", "<unk>", "add", "the", "oil", "pepper", "thyme"}


def test_words_are_spelled_as_the_models_normalisation_would():
    model = fg.train(TEXT, 2, normalize="punctuation,lower")
    edited = fg.edit(model, add={"Pepper": "Salt", "Wi-Fi": None, "stir-fry": None}, remove=["HEAT"])
    assert set(edited.vocab) ^ set(model.vocab) == {"pepper", "wi", "fi", "fry", "heat"}
    assert "salt" not in fg.edit(model, keep=["ADD", "THE", "OIL"])


@pytest.mark.parametrize(
    ("flag", "lines", "message"),
    [
        ("--add", ["pepper", "ghee butter"], "words.txt, line 2: 'ghee' cannot be added.*not in the model"),
        ("--add", ["new york city"], "line 1: expected `word` or `word like`"),
        ("--add", ["stop </s>"], "sentence marker"),
        ("--keep", ["ADD", "THE"], "no word of the model would be left"),
        ("--remove", [], "empty"),
    ],
)
def test_bad_files_are_refused(run, small, flag, lines, message):
    small.save("m.fng")
    assert re.search(message, run.fails("edit", "m.fng", flag, write("words.txt", lines), "-o", "out.fng"))


@pytest.mark.parametrize(
    ("flag", "lines", "message"),
    [
        ("--add", ["salt", "pepper"], "has 'salt' already"),
        ("--remove", ["SALT"], "does not have 'SALT'"),
        ("--keep", ["ADD", "THE", "stir"], "lack the model's commonest, such as 'the'"),
    ],
)
def test_an_edit_that_misses_is_warned_of(run, small, flag, lines, message):
    small.save("m.fng")
    assert_warns(run("edit", "m.fng", flag, write("words.txt", lines), "-o", "out.fng"), message)


def test_what_cannot_be_edited(small):
    with pytest.raises(fg.OptionError, match="give words"):
        fg.edit(small)
    with pytest.raises(FileNotFoundError, match="put them in a list"):
        fg.edit(small, remove="salt")
    with pytest.raises(fg.InputError, match="predicts chars"):
        fg.edit(fg.train(TEXT, units="chars"), add=["pepper"])
    with pytest.raises(fg.InputError, match="not probabilities"):
        fg.edit(fg.train(TEXT, smoothing="stupid-backoff"), add=["pepper"])
    with pytest.raises(fg.InputError, match="more n-grams"):
        fg.edit(fg.train(["a a a"], 3), add={f"w{number}": "a" for number in range(20_000)})
