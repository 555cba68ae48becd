"""Counting one shard: all n-grams whose history ends in one of its words and then its context.

That includes each one's siblings, left extensions and shorter suffixes down to the shard's first order, so
history totals, adjusted counts and interpolation are all local. Only a history's own entry is elsewhere.
So, unlike from_ngrams.py, a shard numbers its histories in hash-table counters of their own.

A hub has one history. Its left extensions are in its children, which send it their sums.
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
from fastngram.training.shards.blocks import Parcel, unpacked
from fastngram.training.shards.levels import Settings, ShardLevel, level_counts, words_before_context
from fastngram.training.shards.plan import ShardPath

# The parts that count() gives.
TALLY = 0
ENDINGS = 1
FIRST_LEVEL = 2  # there is one for each of the shard's orders

# Tables that start smaller are rebuilt many times. With this, training in shards is 1.2 times as fast.
_EXPECTED_NGRAMS = 1 << 15  # of one order


@dataclass
class ShardStatistics:
    """What the steps that concern all shards need to know of some. Its arrays have a row for each order."""

    sizes: I64  # the n-grams that reach the minimum count
    adjusted_counts_of_counts: F64  # N(0) to N(4)
    gaps: int = 0  # as check_sums() counts them
    open_order: int = 1  # the highest at which some n-gram does not start a sentence

    @classmethod
    def empty(cls, top_order: int) -> ShardStatistics:
        """Return the tally of no n-grams."""
        return cls(np.zeros(top_order, np.int64), np.zeros((top_order, HIGHEST_SUMMARISED_COUNT + 1)))

    def add(self, other: ShardStatistics) -> None:
        """Take in the tally of another shard."""
        self.sizes += other.sizes
        self.adjusted_counts_of_counts += other.adjusted_counts_of_counts
        self.gaps += other.gaps
        self.open_order = max(self.open_order, other.open_order)


class Endings(NamedTuple):
    """What a parent needs to know of a shard's first level."""

    words: U32  # those that end an n-gram
    ngrams: U64  # how many n-grams each of them ends
    tokens: U64  # the sum of the counts of those n-grams


class Extensions:
    """The Endings of a parent's children, summed by word. Those n-grams extend the parent's on the left."""

    def __init__(self, vocab_size: int, children: Iterable[Endings]) -> None:
        self.words_before = np.zeros(vocab_size, np.uint64)
        self.tokens = np.zeros(vocab_size, np.uint64)
        self.children = 0
        for endings in children:
            self.children += 1
            add_at(self.words_before, endings.words, endings.ngrams)
            add_at(self.tokens, endings.words, endings.tokens)

    def gaps(self, source_name: str, parent: LevelCounts, parent_words: U32) -> int:
        """Return what check_sums() does for the parent's level, whose rows end in these words."""
        tokens = self.tokens[parent_words]
        extended_rows = np.flatnonzero(tokens).astype(np.uint32)
        # One n-gram stands for all the extensions of each row.
        longer = replace(parent, order=parent.order + 1, suffix=extended_rows, counts=tokens[extended_rows])
        return check_sums(source_name, parent, longer)


class _Counted(NamedTuple):
    levels: list[ShardLevel]
    gaps_to_children: int = 0


def count(
    parcels: Iterable[Parcel], children: Iterable[Endings], place: ShardPath, settings: Settings
) -> Parts:
    """Return the parts of a counted shard."""
    if place.hub_word is None:
        counted = _count_ngrams(parcels, place, settings)
    else:
        counted = _count_hub(parcels, children, place, settings)
    return [_tally(counted, settings), _endings(counted.levels[0]), *map(_narrowed, counted.levels)]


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
        """Return what has been counted."""
        rest, first_word = self._histories.ngrams()
        history, word, suffix = self._ngrams.level()
        counts = self._ngrams.counter.counts()
        return ShardLevel(order, context, first_word, rest, history, word, suffix, counts)


def _count_ngrams(parcels: Iterable[Parcel], place: ShardPath, settings: Settings) -> _Counted:
    orders = place.orders(settings.top_order)
    counters = {order: _OrderCounter() for order in orders}
    for ngrams, counts in unpacked(parcels):
        word = ngrams[:, -1].copy()
        history = np.zeros_like(word)  # the context
        rows = word
        # Each step makes the n-grams one word longer on the left, so the rows of the last are their suffixes.
        for order, first_word in enumerate(words_before_context(ngrams, place.context), place.first_order):
            times: int | U64 = 1  # a window of text counts at every order,
            if counts is not None:  # and a line of a count file at its own alone
                times = counts if order == ngrams.shape[1] else 0
            history = counters[order].add_histories(first_word, rest=history)
            rows = counters[order].add_ngrams(history, word, suffix=rows, times=times)
    return _Counted([counters.pop(order).level(order, place.context) for order in orders])  # pop() frees each


def _count_hub(
    parcels: Iterable[Parcel], children: Iterable[Endings], place: ShardPath, settings: Settings
) -> _Counted:
    extensions = Extensions(settings.vocab_size, children)
    counts_by_word = np.zeros(settings.vocab_size, np.uint64)
    if settings.is_text:  # the windows that went to a child count here too
        counts_by_word += extensions.tokens
    for ngrams, counts in unpacked(parcels):
        assert counts is not None
        add_at(counts_by_word, ngrams[:, -1].copy(), counts)

    word = np.flatnonzero(counts_by_word | extensions.tokens).astype(np.uint32)
    level = ShardLevel(
        order=place.first_order,
        context=place.context,
        first_word=np.array([place.hub_word], np.uint32),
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


def _tally(counted: _Counted, settings: Settings) -> ShardStatistics:
    result = ShardStatistics.empty(settings.top_order)
    for level in KneserNey.adjusted(level_counts(counted.levels, settings, adjust_hub=True), threads=1):
        frequencies = counts_of_counts(level.counts, HIGHEST_SUMMARISED_COUNT)
        result.adjusted_counts_of_counts[level.order - 1] = frequencies
    levels = level_counts(counted.levels, settings)
    for level in levels:
        result.sizes[level.order - 1] = np.count_nonzero(level.kept_counts())
        if not level.initial.all():
            result.open_order = level.order
    result.gaps = counted.gaps_to_children + count_gaps(settings.source_name, levels)
    return result


def _endings(level: ShardLevel) -> Endings:
    word_limit = int(level.word.max(initial=0)) + 1
    ngrams = np.zeros(word_limit, np.uint64)
    tokens = np.zeros(word_limit, np.uint64)
    tally(ngrams, level.word)
    add_at(tokens, level.word, level.counts)
    words = np.flatnonzero(ngrams).astype(np.uint32)
    return Endings(words, ngrams[words], tokens[words])


def _narrowed(level: ShardLevel) -> ShardLevel:
    """Return the level with its counts in as few bytes as hold them, for it is going to disk."""
    narrowest = np.min_scalar_type(level.counts.max(initial=0))
    return level._replace(counts=level.counts.astype(narrowest))
