"""Each normalisation step, what all steps promise, and sequences of steps."""

import pickle

import pytest
from helpers import as_ccnet_describes_it
from hypothesis import given
from hypothesis import strategies as st

from fastngram.normalisation.case import ChangeCase, FoldCase
from fastngram.normalisation.ccnet import CCNet
from fastngram.normalisation.punctuation import RemovePunctuation, ReplaceUnusualSpaces
from fastngram.normalisation.steps import apply_steps
from fastngram.strings.spans import Spans

STEPS = [
    ChangeCase("lower"),
    ChangeCase("upper", keeps_special_words=True),
    FoldCase(),
    RemovePunctuation(),
    ReplaceUnusualSpaces(),
    CCNet(),
]
FRAGMENTS = [*"aBΣß1.,-'\"( \t\n\u0301\u00a0\u2019", "000", "<s>", "<unk>"]
texts = st.lists(st.sampled_from(FRAGMENTS), max_size=12).map("".join)
batches = st.lists(texts, max_size=4)


def normalised(step, strings):
    return step.apply(Spans.from_strings(strings)).to_list()


def words_of(strings):
    words, _ = Spans.from_strings(strings).words()
    return words.to_list()


@pytest.mark.parametrize(
    ("step", "text", "expected"),
    [
        (ChangeCase("lower"), "Add <UNK>\nÉ", "add <unk> é"),
        (ChangeCase("upper"), "<s> add <unk>", "<S> ADD <UNK>"),
        (ChangeCase("upper", keeps_special_words=True), "<s> add <unk> </s>", "<s> ADD <unk> </s>"),
        (FoldCase(), "Straße E\u0301", "strasse é"),
        (RemovePunctuation(), "«It\u2019s well-known»", "It's well-known"),
        (RemovePunctuation(), "1,000 3.5 U.S.A. yes,no", "1000 3.5 USA yes no"),
        (ReplaceUnusualSpaces(), "a\u00a0b\u3000c", "a b c"),
        (CCNet(), " Café №\uff112\u2014\u201cOK\u201d\u2026\nNext\tone\r\n", 'cafe №00 - "ok"...nextone'),
    ],
)
def test_what_each_step_gives(step, text, expected):
    assert normalised(step, [text]) == [expected]


@given(st.text() | st.text("aΣ É\n\t\x85\u0663\uff11\u2014\u2329\u037e\u0130\u00b2"))
def test_ccnets_steps_may_be_taken_at_once(text):
    assert normalised(CCNet(), [text]) == [as_ccnet_describes_it(text)]


@pytest.mark.parametrize("step", STEPS, ids=repr)
@given(batches)
def test_a_text_does_not_depend_on_its_batch(step, batch):
    assert normalised(step, batch) == [normalised(step, [text])[0] for text in batch]


@pytest.mark.parametrize("step", [step for step in STEPS if step.works_word_by_word], ids=repr)
@given(texts)
def test_a_step_that_works_word_by_word_gives_the_words_of_the_whole_text(step, text):
    assert words_of(normalised(step, words_of([text]))) == words_of(normalised(step, [text]))


def test_ccnet_does_not_work_word_by_word():
    assert not CCNet().works_word_by_word
    assert normalised(CCNet(), ["a\tb"]) == ["ab"]


@given(st.lists(st.sampled_from(STEPS), max_size=4), batches)
def test_a_sequence_gives_the_words_of_its_steps_in_turn(steps, batch):
    together = apply_steps(steps, Spans.from_strings(batch)).to_list()
    for step in steps:
        batch = normalised(step, batch)
    assert [words_of([text]) for text in together] == [words_of([text]) for text in batch]


def test_steps_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(STEPS)) == STEPS
