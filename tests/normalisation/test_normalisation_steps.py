"""Each normalisation step, what all steps promise, and sequences of steps."""

import pickle

import pytest
from helpers import as_ccnet_describes_it
from hypothesis import given
from hypothesis import strategies as st

from fastngram.normalisation._characters import have_any
from fastngram.normalisation.case import FoldCase
from fastngram.normalisation.ccnet import CCNet
from fastngram.normalisation.characters import ChangeCharacters
from fastngram.normalisation.markup import RemoveMarkup
from fastngram.normalisation.numbers import SpellNumbers
from fastngram.normalisation.punctuation import RemovePunctuation, ReplaceUnusualSpaces
from fastngram.normalisation.sentences import SplitSentences
from fastngram.normalisation.steps import apply_steps
from fastngram.reference.normalisation import with_characters_changed
from fastngram.strings.spans import Spans

STEPS = [
    ChangeCharacters("lower"),
    ChangeCharacters("upper", keeps_special_words=True),
    ChangeCharacters("lower", removes_punctuation=True, keeps_special_words=True),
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
        (ChangeCharacters("lower"), "Add <UNK>\nÉ", "add <unk> é"),
        (ChangeCharacters("upper"), "<s> add <unk>", "<S> ADD <UNK>"),
        (ChangeCharacters("upper", keeps_special_words=True), "<s> add <unk> </s>", "<s> ADD <unk> </s>"),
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


AWKWARD = "aZ9 .,:'<>-\t\n\u00ad\u00df\u0130\u0301\u0390\u03a3\u0663\u200b\u200d\u2019\u2581\ufe0f😀𐐀"


@given(
    st.lists(st.sampled_from([*AWKWARD, "<s>", "</s>", "<UNK>"]) | st.characters(codec="utf-8")).map("".join),
    st.sampled_from([None, "lower", "upper"]),
    st.booleans(),
)
def test_the_kernel_of_case_and_punctuation_equals_its_twin(text, case, removes_punctuation):
    step = ChangeCharacters(case, removes_punctuation, keeps_special_words=True)
    assert normalised(step, [text]) == [with_characters_changed(text, case, removes_punctuation)]


@given(st.binary(max_size=30))
def test_the_kernel_reads_invalid_bytes_as_python_does(data):
    data = data.replace(b"\n", b" ")
    expected = normalised(ChangeCharacters("upper"), [data.decode(errors="replace")])
    assert ChangeCharacters("upper").apply(Spans.from_lines(data + b"\n")).to_list() == expected


@given(batches, st.binary(max_size=60))
def test_lines_are_chosen_by_their_bytes(batch, wanted):
    found = have_any(*Spans.from_strings(batch).arrays, wanted)
    assert found.tolist() == [bool(set(text.encode()) & set(wanted)) for text in batch]


@pytest.mark.parametrize("step", [*STEPS, RemoveMarkup(), SplitSentences("en"), SpellNumbers("en")], ids=repr)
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
