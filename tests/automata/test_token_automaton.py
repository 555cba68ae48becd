"""The token automaton against its twin, and against the total of a whole text."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.automata.hotwords import hotwords_of
from fastngram.automata.match import Match
from fastngram.automata.tables import OovPolicy, ScoringRules, automaton_tables
from fastngram.automata.token_automaton import TokenAutomaton
from fastngram.automata.weights import Weights
from fastngram.models.model import id_model_of
from fastngram.reference.automaton import Component, text_score
from fastngram.text.tokens import Tokens

DOMAIN = ["a ab b", "ab ab a", "é 中文 a", "ba b ab", "aab 😀", "a", "b b a ab é"]
GENERAL = ["b a", "a a b", "bb é", "中 a"]
HOTWORDS = ["ab", "a b", "b a b", "bé", "a a"]
# Whole words, parts of words, parts of characters, and bytes that no UTF-8 has.
SPELLINGS = [b"", b" ", b"a", b"b", b" a", b" ab ", b"B", b"b a", "É".encode(), " 中文".encode()]
SPELLINGS += [bytes([byte]) for byte in "é中😀".encode() + b"\xc3\x89\xed\xa0\xe0\x80\xf4\x90\xff"]
TOKENS = Tokens([f"t{number}" for number in range(len(SPELLINGS))], SPELLINGS)

token_ids = st.lists(st.integers(0, 9) | st.integers(0, len(SPELLINGS) - 1), max_size=10)
hotword_lists = st.lists(st.sampled_from(HOTWORDS), unique=True, max_size=3)


def tables_of(tokens, model, units, hotwords=(), is_closed=False):
    rules = ScoringRules(1e-10, OovPolicy(is_allowed=not is_closed))
    match = Match(units, "lower")
    phrases = hotwords if isinstance(hotwords, dict) else dict.fromkeys(hotwords)
    return automaton_tables(
        tokens, id_model_of(model), match, rules, hotwords_of(phrases, 1, TOKENS, match).automaton
    )


def both_models(text, units, method="witten-bell"):
    """A model by the kernels, and the same model by the reference."""
    if units == "chars":
        text = [list(line.replace(" ", "▁")) for line in text]
    if units == "labels":
        text = [[f"t{ord(letter) % 12}" for letter in line] for line in text]
    if method == "mixture":
        pairs = [both_models(half, "words") for half in (text[:3], text[3:])]
        return fg.Mixture([ours for ours, _ in pairs]), fg.reference.Mixture(
            [twin for _, twin in pairs], [0.5, 0.5]
        )
    return fg.train(text, 3, method), fg.reference.train(text, 3, method)


def walk(automaton, ids):
    """The state after each prefix of some tokens, and the score of each token."""
    states, scores = [automaton.start(1)[0]], []
    for token in ids:
        (state,), (score,) = automaton.step(states[-1:], [token])
        states.append(state)
        scores.append(score)
    return states, scores


def assert_agrees(automaton, components, ids):
    states, scores = walk(automaton, ids)
    for end, final in enumerate(automaton.final(states)):
        names, spellings = [TOKENS.names[i] for i in ids[:end]], [SPELLINGS[i] for i in ids[:end]]
        so_far = sum(scores[:end])
        assert so_far == pytest.approx(text_score(components, names, spellings, False), abs=1e-4)
        assert so_far + final == pytest.approx(text_score(components, names, spellings, True), abs=1e-4)


@pytest.mark.parametrize("method", ["witten-bell", "kneser-ney", "mixture"])
@pytest.mark.parametrize("units", ["words", "chars", "labels"])
@given(token_ids, hotword_lists, st.sampled_from([0, -0.4]))
def test_every_step_agrees_with_the_twin(units, method, ids, hotwords, general_weight):
    model, twin = both_models(DOMAIN, units, method)
    general, general_twin = both_models(GENERAL, "words")
    automaton = TokenAutomaton(
        [
            (tables_of(TOKENS, model, units, hotwords), Weights(0.7, 0.3, 1.5)),
            (tables_of(TOKENS, general, "words"), Weights(general_weight)),
        ]
    )
    components = [
        Component(twin, units, 0.7, 0.3, hotwords, 1.5, normalise=str.lower),
        Component(general_twin, "words", general_weight, normalise=str.lower),
    ]
    assert_agrees(automaton, components, ids)


@given(st.lists(st.integers(0, 9), max_size=8), hotword_lists, st.sampled_from([0.5, -0.5]))
def test_a_closed_vocabulary_forbids_oovs_under_any_weight(ids, hotwords, weight):
    model, twin = both_models(DOMAIN, "words")
    automaton = TokenAutomaton([(tables_of(TOKENS, model, "words", hotwords, True), Weights(weight, 0, 1))])
    assert_agrees(
        automaton, [Component(twin, "words", weight, 0, hotwords, 1, str.lower, is_closed=True)], ids
    )


@given(
    token_ids,
    st.dictionaries(st.sampled_from(HOTWORDS), st.sampled_from([-3, 0, 0.5, 30]), min_size=1),
    st.booleans(),
)
def test_each_hotword_may_have_its_own_weight(ids, weights, is_closed):
    model, twin = both_models(DOMAIN, "words")
    automaton = TokenAutomaton([(tables_of(TOKENS, model, "words", weights, is_closed), Weights(0.5, 0, 1))])
    assert_agrees(
        automaton, [Component(twin, "words", 0.5, 0, list(weights), 0, str.lower, is_closed, weights)], ids
    )


def total_of(model, words, hotwords=()):
    known = {*" ".join(hotwords).split()}
    oovs = [word for word in words if word not in model and word not in known]
    oov_penalty = 0 if model.info().get("units") == "chars" else sum(2 + len(word) for word in oovs)
    return model.score(" ".join(words)) - oov_penalty


@pytest.mark.parametrize("kind", ["words", "chars", "hashes"])
@given(st.data(), hotword_lists)
def test_any_tokenisation_of_a_text_sums_to_its_total(kind, data, hotwords):
    if kind == "hashes":
        model = fg.load(Path(__file__).parents[1] / "cases/models/kenlm-no-words/m.binary")
    else:
        model = fg.train(DOMAIN, 3, units=kind)
    general = fg.train(GENERAL, 2, "witten-bell")
    some_words = st.sampled_from(
        ["a", "AB", "b", "É", "bé", "中文", "😀", "red", "Otters", "hum", "zebra", ""]
    )
    text = " ".join(data.draw(st.lists(some_words, max_size=7)))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(text.encode())), max_size=12)))
    spellings = [text.encode()[start:end] for start, end in pairwise([0, *cuts, None])]
    tokens = Tokens([""] * len(spellings), spellings)
    automaton = TokenAutomaton(
        [
            (
                tables_of(tokens, model, "chars" if kind == "chars" else "words", hotwords),
                Weights(0.5, -0.2, 2),
            ),
            (tables_of(tokens, general, "words"), Weights(-0.5)),
        ]
    )
    states, scores = walk(automaton, range(len(spellings)))

    words = text.lower().split()
    phrases = [phrase.split() for phrase in hotwords]
    found = sum(
        len(each) for each in phrases for start in range(len(words)) if words[start:][: len(each)] == each
    )
    expected = (
        0.5 * (total_of(model, words, hotwords) - total_of(general, words)) - 0.2 * len(words) + 2 * found
    )
    assert sum(scores) + automaton.final(states[-1:])[0] == pytest.approx(expected, abs=1e-5)


@pytest.fixture(scope="module")
def automaton():
    return TokenAutomaton([(tables_of(TOKENS, fg.train(DOMAIN, 3), "words", HOTWORDS), Weights(1, 0.5, 2))])


@given(token_ids)
def test_rows_are_what_a_batch_of_steps_scores(automaton, ids):
    states, _ = walk(automaton, ids)
    every_token = np.arange(len(SPELLINGS))
    _, scores = automaton.step(np.repeat(states, len(every_token)), np.tile(every_token, len(states)))
    rows = automaton.rows(states)
    assert rows.ravel().tolist() == scores.tolist()
    assert np.array_equal(automaton.rows(states, [4, 2]), rows[:, [4, 2]])
    for_each = np.arange(len(states))[:, None]
    assert np.array_equal(automaton.rows(states, for_each), np.take_along_axis(rows, for_each, axis=1))


def test_states_and_tokens_that_do_not_exist_are_refused(automaton):
    for states, tokens in (([1 << 40], [0]), ([-1], [0]), ([0], [len(SPELLINGS)]), ([0], [-1])):
        with pytest.raises(IndexError):
            automaton.step(states, tokens)
        with pytest.raises(IndexError):
            automaton.rows(states, tokens)
    with pytest.raises(ValueError, match="one token for each state"):
        automaton.step([0, 0], [1])
    with pytest.raises(TypeError, match="integers"):
        automaton.final([0.5])
    assert automaton.rows([]).shape == (0, len(SPELLINGS))
