"""Counting one shard: all the n-grams whose history ends in one of the shard's words, and then its context.

With each n-gram, the shard has the other n-grams of the same history, the n-gram's left extensions, and its
suffixes down to the shard's first order. So history totals, adjusted counts and interpolation are all local.
Only the history itself, as an n-gram, may be in another shard. That is why, unlike from_ngrams.py, a shard
numbers its histories in separate hash-table counters.

A hub has a single history. Its left extensions are in its children, which send it their sums by word.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, U32, U64
from fastngram.base.limits import NONE
from fastngram.base.sums import add_at, tally
from fastngram.counts.counts_of_counts import counts_of_counts
from fastngram.counts.from_ngrams import LevelCounter
from fastngram.counts.hash_counter import HashCounter
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.sources import check_sums, count_gaps
from fastngram.runners.interface import Parts
from fastngram.smoothing.kneser_ney import KneserNey
from fastngram.smoothing.method import HIGHEST_SUMMARISED_COUNT
from fastngram.training.shards.blocks import Partition, decode_blocks
from fastngram.training.shards.levels import Settings, ShardLevel, level_counts, words_before_context
from fastngram.training.shards.plan import ShardPath

# The indices of the parts that count() returns.
STATISTICS = 0
WORD_SUMS = 1
FIRST_LEVEL = 2  # it is followed by the levels of the shard's higher orders

# Tables that start smaller are rebuilt many times. With this, training in shards is 1.2 times as fast.
_EXPECTED_NGRAMS = 1 << 15  # of one order


@dataclass
class ShardStatistics:
    """The statistics of one or more shards that the main process needs. The arrays have a row per order."""

    sizes: I64  # the number of n-grams that reach the minimum count
    adjusted_counts_of_counts: F64  # N(0) to N(4)
    gaps: int = 0  # as check_sums() counts them
    highest_inner_order: int = 1  # the highest order with an n-gram that is not sentence-initial

    @classmethod
    def empty(cls, top_order: int) -> ShardStatistics:
        """Return the statistics of no n-grams."""
        return cls(np.zeros(top_order, np.int64), np.zeros((top_order, HIGHEST_SUMMARISED_COUNT + 1)))

    def add(self, other: ShardStatistics) -> None:
        """Add the statistics of another shard."""
        self.sizes += other.sizes
        self.adjusted_counts_of_counts += other.adjusted_counts_of_counts
        self.gaps += other.gaps
        self.highest_inner_order = max(self.highest_inner_order, other.highest_inner_order)


class WordSums(NamedTuple):
    """The n-grams of a shard's first level, summed by their last word for the shard's parent."""

    words: U32  # the words that end some n-gram
    ngrams: U64  # how many n-grams end in each word
    tokens: U64  # the sum of the counts of those n-grams


class Extensions:
    """The total WordSums of a parent's children, whose n-grams are the left extensions of the parent's."""

    def __init__(self, vocab_size: int, children: Iterable[WordSums]) -> None:
        self.words_before = np.zeros(vocab_size, np.uint64)
        self.tokens = np.zeros(vocab_size, np.uint64)
        self.children = 0
        for word_sums in children:
            self.children += 1
            add_at(self.words_before, word_sums.words, word_sums.ngrams)
            add_at(self.tokens, word_sums.words, word_sums.tokens)

    def gaps(self, source_name: str, parent: LevelCounts, parent_words: U32) -> int:
        """Return the result of check_sums() for the parent's level, whose rows end in `parent_words`."""
        tokens = self.tokens[parent_words]
        extended_rows = np.flatnonzero(tokens).astype(np.uint32)
        # One n-gram stands for all the extensions of each row.
        longer = replace(parent, order=parent.order + 1, suffix=extended_rows, counts=tokens[extended_rows])
        return check_sums(source_name, parent, longer)


class _Counted(NamedTuple):
    levels: list[ShardLevel]
    gaps_to_children: int = 0


def count(
    partitions: Iterable[Partition], children: Iterable[WordSums], path: ShardPath, settings: Settings
) -> Parts:
    """Count a shard, and return its parts: its statistics, its word sums, and each of its levels."""
    if path.hub_word is None:
        counted = _count_ngrams(partitions, path, settings)
    else:
        counted = _count_hub(partitions, children, path, settings)
    return [_statistics(counted, settings), _word_sums(counted.levels[0]), *map(_narrowed, counted.levels)]


class _OrderCounter:
    """The counters of a shard's n-grams of one order, and of their histories."""

    def __init__(self) -> None:
        self._histories = HashCounter(_EXPECTED_NGRAMS)
        self._ngrams = LevelCounter(_EXPECTED_NGRAMS)

    def add_histories(self, first_word: U32, rest: U32) -> U32:
        """Return the rows of some histories. Past a sentence's start, the first word and the row are NONE."""
        rows, _ = self._histories.add(np.where(first_word == NONE, first_word, rest), first_word)
        return rows

    def add_ngrams(self, history: U32, word: U32, suffix: U32, times: int | U64) -> U32:
        """Count some n-grams, and return their rows."""
        rows, new = self._ngrams.counter.add(history, word, times)
        self._ngrams.suffix.extend(suffix[new])
        return rows

    def level(self, order: int, context: tuple[int, ...]) -> ShardLevel:
        """Return the counted n-grams and histories."""
        rest, first_word = self._histories.ngrams()
        history, word, suffix = self._ngrams.level()
        counts = self._ngrams.counter.counts()
        return ShardLevel(order, context, first_word, rest, history, word, suffix, counts)


def _count_ngrams(partitions: Iterable[Partition], path: ShardPath, settings: Settings) -> _Counted:
    orders = path.orders(settings.top_order)
    counters = {order: _OrderCounter() for order in orders}
    for ngrams, counts in decode_blocks(partitions):
        word = ngrams[:, -1].copy()
        history = np.zeros_like(word)  # the context
        rows = word
        # Each step extends the n-grams by a word on the left, so the previous rows are their suffixes.
        for order, first_word in enumerate(words_before_context(ngrams, path.context), path.first_order):
            times: int | U64 = 1  # a window of text counts at every order
            if counts is not None:  # a line of a count file counts only at its own order
                times = counts if order == ngrams.shape[1] else 0
            history = counters[order].add_histories(first_word, rest=history)
            rows = counters[order].add_ngrams(history, word, suffix=rows, times=times)
    return _Counted([counters.pop(order).level(order, path.context) for order in orders])  # pop() frees each


def _count_hub(
    partitions: Iterable[Partition], children: Iterable[WordSums], path: ShardPath, settings: Settings
) -> _Counted:
    extensions = Extensions(settings.vocab_size, children)
    counts_by_word = np.zeros(settings.vocab_size, np.uint64)
    if settings.is_text:  # the windows that went to a child count here too
        counts_by_word += extensions.tokens
    for ngrams, counts in decode_blocks(partitions):
        assert counts is not None
        add_at(counts_by_word, ngrams[:, -1].copy(), counts)

    word = np.flatnonzero(counts_by_word | extensions.tokens).astype(np.uint32)
    level = ShardLevel(
        order=path.first_order,
        context=path.context,
        first_word=np.array([path.hub_word], np.uint32),
        rest=np.zeros(1, np.uint32),
        history=np.zeros_like(word),
        word=word,
        suffix=word,
        counts=counts_by_word[word],
    )
    if not extensions.children:
        return _Counted([level])
    (counted,) = level_counts([level], settings)
    gaps = extensions.gaps(settings.source_name, counted, word)
    return _Counted([level._replace(words_before=extensions.words_before[word])], gaps)


def _statistics(counted: _Counted, settings: Settings) -> ShardStatistics:
    result = ShardStatistics.empty(settings.top_order)
    for level in KneserNey.adjusted(level_counts(counted.levels, settings, adjust_hub=True), threads=1):
        frequencies = counts_of_counts(level.counts, HIGHEST_SUMMARISED_COUNT)
        result.adjusted_counts_of_counts[level.order - 1] = frequencies
    levels = level_counts(counted.levels, settings)
    for level in levels:
        result.sizes[level.order - 1] = np.count_nonzero(level.kept_counts())
        if not level.initial.all():
            result.highest_inner_order = level.order
    result.gaps = counted.gaps_to_children + count_gaps(settings.source_name, levels)
    return result


def _word_sums(level: ShardLevel) -> WordSums:
    word_limit = int(level.word.max(initial=0)) + 1
    ngrams = np.zeros(word_limit, np.uint64)
    tokens = np.zeros(word_limit, np.uint64)
    tally(ngrams, level.word)
    add_at(tokens, level.word, level.counts)
    words = np.flatnonzero(ngrams).astype(np.uint32)
    return WordSums(words, ngrams[words], tokens[words])


def _narrowed(level: ShardLevel) -> ShardLevel:
    """Return the level with its counts in the narrowest type that holds them, to save disk space."""
    narrowest = np.min_scalar_type(level.counts.max(initial=0))
    return level._replace(counts=level.counts.astype(narrowest))
