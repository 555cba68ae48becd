"""Lines that start and end like earlier ones get the bits that they would get alone."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastngram as fg
from fastngram.strings.spans import Spans
from fastngram.text.condensed import Condensed
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import open_table

# Some are the start or the end of others, and one is longer than a mask.
WORDS = ["a", "ab", "b", "ba", "aba", "é", "otters", "potters", "w" * 70, "~", "~~", *"cdefghijk"]
seeds = st.integers(0, 10**6)


def hypotheses(seed, lists, size, words=WORDS, spaces=(" ",)):
    """Each list chooses, at some places of one sentence, among a few words or none."""
    rng = random.Random(seed)
    lines = []
    for _ in range(lists):
        places = [
            [
                word and word + rng.choice(spaces)
                for word in rng.choices(["", *words], k=rng.choice([1] * 6 + [2, 3]))
            ]
            for _ in range(rng.randrange(40))
        ]
        lines += ["".join(map(rng.choice, places))[: rng.choice([None, -1])] for _ in range(size)]
    return lines


def window_at(ids, at, order):
    window = ids[max(at + 1 - order, 0) : at + 1]
    openers = [i for i, word in enumerate(window) if word >= 2**32 - 2]
    return tuple(window[max(openers, default=0) :])


@given(seeds, st.sampled_from([1, 2, 3, 5, 9, 32]), st.sampled_from([(" ",), (" ", "  ", "\t", " \n")]))
def test_each_position_is_led_to_its_own_window(seed, order, spaces):
    lines, table = Spans.from_strings(hypotheses(seed, 4, 12, spaces=spaces)), open_table()
    whole = Sentences.encode(table, lines, grow=True)
    condensed = Condensed.encode(table, lines, order)
    assert condensed.offsets.tolist() == whole.offsets.tolist()
    assert condensed.whole().ids.tolist() == whole.ids.tolist()
    ids, kept = whole.ids.tolist(), condensed.ids.tolist()
    for at, place in enumerate(condensed.indices.tolist()):
        assert window_at(kept, place, order) == window_at(ids, at, order)


def test_little_of_a_long_list_is_looked_up():
    lines = Spans.from_strings(hypotheses(0, 20, 200))
    condensed = Condensed.encode(open_table(), lines, 3, grow=True)
    assert len(condensed.ids) < 0.2 * len(condensed.indices)


@pytest.fixture(scope="module")
def models():
    text = hypotheses(7, 150, 1)
    trained = [fg.train(text, 5), fg.train(text, 3, "plus-delta"), fg.train(text, 1, "witten-bell")]
    mixture = fg.Mixture([trained[0], fg.train(text[:40], 4, "witten-bell")], bayesian=True)
    return [*trained, mixture, fg.train(text, 7, "witten-bell", units="chars")]


@given(seeds, st.sampled_from([[], ["<s>"], ["</s>"], ["<unk>", "zebra"]]), st.booleans())
@pytest.mark.filterwarnings("ignore::fastngram.FastNgramWarning")
def test_a_batch_has_the_bits_of_score(models, seed, more_words, is_enclosed):
    lines = hypotheses(seed, 5, 15, WORDS + more_words)
    if is_enclosed:
        lines = [f"<s> {line} </s>" for line in lines]
    for model in models:
        assert model.score_batch(lines).tolist() == list(map(model.score, lines))


@given(seeds)
@pytest.mark.filterwarnings("ignore::fastngram.FastNgramWarning")
def test_rescoring_has_those_bits_without_the_transparent_words(models, seed):
    lines = hypotheses(seed, 4, 15, [*WORDS, "zebra"], (" ", " ", " ", "\t "))
    lists = fg.NBest([[line] for line in lines], [[0]] * len(lines))
    result = fg.rescore(lists, models, transparent={"~": 1, "ab": 1}, output="ranked.jsonl")
    records = [json.loads(line)["hypotheses"][0] for line in Path("ranked.jsonl").read_bytes().splitlines()]
    shown = [" ".join(word for word in line.split() if word not in ("~", "ab")) for line in lines]
    assert [record["text"] for record in records] == shown
    for number, model in enumerate(models):
        assert [record["scores"][f"model_{number + 1}"] for record in records] == list(
            map(model.score, shown)
        )
        assert result.oov[number] == np.count_nonzero(model.token_scores(shown).oov)


def test_long_lists_and_unrelated_lines_score_as_their_sentences_do(models):
    for lines in (
        hypotheses(1, 100, 100),
        hypotheses(2, 1000, 1),
        hypotheses(3, 3, 100) + hypotheses(4, 3000, 1),
    ):
        assert models[0].score_batch(lines).tolist() == list(map(models[0].score, lines))


def test_markers_in_repeated_lines_are_all_counted(model):
    with pytest.warns(fg.FastNgramWarning, match="inside a line 7 time"):
        model.score_batch(["add <s> salt"] * 7)
