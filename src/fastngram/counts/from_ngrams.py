"""Feeding the hash-table counter with n-grams that are given as rows of word ids, as in a count file."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from fastngram.base.arrays import U32, U64, GrowingArray, chunks
from fastngram.base.sums import add_at
from fastngram.counts.hash_counter import HashCounter
from fastngram.storage.count_files import CountRows
from fastngram.tables.levels import Level, unigram_level


class LevelCounter:
    """The counter of one order, and the suffix of each of its n-grams."""

    def __init__(self, expected: int = 0) -> None:
        self.counter = HashCounter(expected)
        self.suffix = GrowingArray(np.uint32, expected)

    def level(self) -> Level:
        """Return the n-grams that have been counted."""
        history, word = self.counter.ngrams()
        return Level(history, word, self.suffix.values)


class NgramCounter:
    """A counter that takes n-grams in any sequence, with repeats.

    A history or suffix that is not itself given is added with a count of zero.
    """

    def __init__(self, order: int = 1) -> None:
        self._unigram_counts = GrowingArray(np.uint64)
        self._levels = {n: LevelCounter() for n in range(2, order + 1)}

    def add_counts(self, blocks: Iterable[CountRows]) -> None:
        """Add the counts of all these n-grams."""
        for words, counts in blocks:
            self.add(words, counts)

    def add(self, words: U32, counts: U64 | None = None) -> U32:
        """Add n-grams of one order, and return their rows. Without `counts`, no count changes."""
        order = words.shape[1]
        # The row of each n-gram's first word, then of its first two words, and so on.
        rows = words[:, 0].copy()
        if order == 1 and counts is not None:
            vocab_size = int(rows.max(initial=0)) + 1
            add_at(self._unigram_counts.at_least(vocab_size), rows, counts)
        for length in range(2, order + 1):
            if length not in self._levels:
                self._levels[length] = LevelCounter()
            for part in chunks(len(words)):
                times: int | U64 = 0
                if length == order and counts is not None:
                    times = counts[part]
                last_word = words[part, length - 1].copy()
                rows[part] = self._count(length, rows[part], last_word, times)
        return rows

    def _count(self, order: int, history: U32, word: U32, times: int | U64) -> U32:
        """Count some n-grams, add the suffixes of the new n-grams, and return the rows of all."""
        level = self._levels[order]
        rows, new = level.counter.add(history, word, times)
        if order == 2:
            level.suffix.extend(word[new])
        elif len(new):  # the suffix of hw is w after the suffix of h
            shorter_history = self._levels[order - 1].suffix.values[history[new]]
            level.suffix.extend(self._count(order - 1, shorter_history, word[new], 0))
        return rows

    def levels(self, vocab_size: int) -> list[Level]:
        """Return the n-grams of each order from 1."""
        higher = [level_counter.level() for level_counter in self._levels.values()]
        return [unigram_level(vocab_size), *higher]

    def counts(self, vocab_size: int) -> list[U64]:
        """Return the count of each row of each level."""
        unigrams = self._unigram_counts.at_least(vocab_size)[:vocab_size]
        higher = [level_counter.counter.counts() for level_counter in self._levels.values()]
        return [unigrams, *higher]
