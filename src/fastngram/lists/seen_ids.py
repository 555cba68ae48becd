"""Detecting a repeated utterance id in a stream of any length."""

import numpy as np

from fastngram.counts.hash_counter import HashCounter
from fastngram.strings.spans import Spans
from fastngram.text.word_table import hashes_of_words


class SeenIds:
    """The set of ids seen so far. It stores only their hashes, so millions of ids take little memory."""

    def __init__(self) -> None:
        self._counter = HashCounter()

    def first_repeat(self, ids: Spans) -> str | None:
        """Add the ids, and return the first id that has been seen before, or None."""
        hashes = hashes_of_words(*ids.arrays)
        # The counter's key is two 32-bit numbers, of which the first must not be NONE.
        halves = hashes.view(np.uint32)
        first_halves = halves[::2] >> np.uint32(1)
        second_halves = halves[1::2].copy()
        _, new_rows = self._counter.add(first_halves, second_halves)
        if len(new_rows) == len(ids):
            return None
        repeated_rows = np.setdiff1d(np.arange(len(ids)), new_rows)
        return ids.text(int(repeated_rows[0]))
