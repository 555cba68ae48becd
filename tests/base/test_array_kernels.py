"""Small kernels over arrays, against the same work in plain Python."""

from itertools import accumulate

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from fastngram.base.gathering import gather_groups
from fastngram.strings.spans import Spans
from fastngram.text.renumbering import count_at
from fastngram.text.word_table import hash_of_word, hashes_of_words

VALUES = [3, 1, 4, 1, 5, 9, 2, 6]
places = st.integers(0, len(VALUES))


@given(st.lists(st.tuples(places, places).map(sorted)))
def test_groups_are_gathered_in_order(edges):
    starts = np.array([start for start, _ in edges], np.int64)
    offsets = np.array([0, *accumulate(end - start for start, end in edges)], np.int64)
    gathered = gather_groups(np.array(VALUES, np.uint32), starts, offsets)
    assert gathered.tolist() == [value for start, end in edges for value in VALUES[start:end]]


@given(st.lists(st.integers(0, len(VALUES) - 1)), st.integers(0, 9))
def test_a_word_is_counted_at_the_indices(indices, word):
    count = count_at(np.array(VALUES, np.uint32), np.array(indices, np.uint32), word)
    assert count == [VALUES[index] for index in indices].count(word)


@given(st.lists(st.text("aé ", max_size=20)))
def test_spans_hash_as_single_words_do(words):
    hashes = hashes_of_words(*Spans.from_strings(words).arrays)
    assert hashes.tolist() == [hash_of_word(word.encode()) for word in words]
