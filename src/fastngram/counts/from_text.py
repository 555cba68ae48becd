"""Feeding a text to the hash-table counter, one order at a time.

The n-grams that may repeat are partitioned into groups by a hash, so that equal n-grams fall in the same
group. Each group is counted on a thread, in a small hash table of its own. The n-grams are then numbered in
order of first appearance, which keeps the frequent n-grams together and most histories next to each other.

One table for each order, as in from_ngrams.py, would need less code. It takes 2.5 times as long on the
benchmark corpus, with two cores.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, U8, U32, U64, offsets_of
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.base.limits import MAX_NGRAMS, START
from fastngram.base.parallel import for_each, ordered_map
from fastngram.base.progress import tracked
from fastngram.counts import _positions
from fastngram.counts.hash_counter import HashCounter
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.tables.levels import Level, unigram_level
from fastngram.text.symbols import SymbolTable

_GROUP_SIZE = 1 << 16  # items
_MAX_GROUPS = 128
_RANGE_SIZE = 1 << 18  # roughly the positions that one thread visits at a time


class _Positions(NamedTuple):
    """A range of whole sentences. _positions.pyx describes its arrays."""

    ids: U32
    rows: U32
    occurrences: U8
    groups: U8


def _ranges_of(ids: U32) -> list[_Positions]:
    """Return the text cut at sentence starts into ranges of about _RANGE_SIZE positions."""
    size = len(ids)
    rows = np.empty(size, np.uint32)
    occurrences = np.empty(size, np.uint8)
    groups = np.empty(size, np.uint8)
    sentence_bounds = np.append(np.flatnonzero(ids == START), size)
    next_bounds = sentence_bounds.searchsorted(range(0, size, _RANGE_SIZE))
    cuts = sorted({*sentence_bounds[next_bounds].tolist(), size})
    parts = [slice(start, end) for start, end in pairwise(cuts)]
    return [_Positions(ids[part], rows[part], occurrences[part], groups[part]) for part in parts]


class _Groups:
    """The n-grams of one order that may repeat, with an item for each occurrence.

    A group's items are contiguous, with a segment for each range of the text. So no two threads write to the
    same place.
    """

    def __init__(self, sizes: I64) -> None:
        """`sizes` has the size of each segment, with a row for each range and a column for each group."""
        offsets = offsets_of(sizes.T.ravel())
        self._starts = offsets[:-1].reshape(sizes.T.shape)
        self._ends = offsets[1:].reshape(sizes.T.shape)
        self.history = np.empty(offsets[-1], np.uint32)
        self.word = np.empty(offsets[-1], np.uint32)
        # Counting a group overwrites those two arrays with its results, to save memory.
        self.links = self.history
        self.counts = self.word

    def cursors(self, range_number: int) -> I64:
        """Return where the range's segment of each group starts."""
        return self._starts[:, range_number].copy()

    def count(self, group: int) -> I64:
        """Count a group. Return how many of its n-grams first occur in each range."""
        start = self._starts[group, 0]
        end = self._ends[group, -1]
        counter = HashCounter(expected=min(end - start, 2 * _GROUP_SIZE))
        counter_rows, first_items = counter.add(self.history[start:end], self.word[start:end])
        _positions.link_repeats(counter_rows, first_items, counter.counts(), start, self.links, self.counts)
        new_up_to_range: I64 = first_items.searchsorted(self._ends[group] - start)
        return np.diff(new_up_to_range, prepend=0)


def _count_next_order(ranges: list[_Positions], is_last: bool, threads: int | None) -> tuple[Level, U64]:
    """Return the n-grams that are one word longer than the ranges' current n-grams, and their counts."""
    positions = sum(len(text_range.ids) for text_range in ranges)
    group_count = min(1 << (positions // _GROUP_SIZE).bit_length(), _MAX_GROUPS)
    assign = partial(_positions.assign_groups, group_count=group_count)
    sizes, unique = zip(*ordered_map(assign, ranges, threads), strict=True)
    groups = _Groups(np.array(sizes, np.int64))

    def fill(number: int) -> None:
        _positions.fill_groups(ranges[number], groups.cursors(number), groups.history, groups.word)

    for_each(fill, range(len(ranges)), threads)
    new_by_range = np.array(unique, np.int64)
    for new_in_group in ordered_map(groups.count, range(group_count), threads):
        new_by_range += new_in_group

    first_rows = offsets_of(new_by_range)
    size = first_rows[-1]
    level = Level(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size, np.uint32))
    counts = np.empty(size, np.uint64)

    def number_new(number: int) -> None:
        cursors = groups.cursors(number)
        first_row = first_rows[number]
        _positions.number_new(ranges[number], cursors, groups.links, groups.counts, first_row, level, counts)

    for_each(number_new, range(len(ranges)), threads)
    if not is_last:
        for_each(partial(_positions.number_repeats, links=groups.links), ranges, threads)
    return level, counts


def count_text(
    vocab: SymbolTable, ids: U32, unigram_counts: U64, order: int, threads: int | None
) -> NgramCounts:
    """Return the counts of a text, given as ids in which each sentence opens with START."""
    if len(ids) > MAX_NGRAMS:
        raise InputError(
            f"more than {MAX_NGRAMS:,} tokens cannot be counted in one piece; give {flag('--memory')}"
        )
    ranges = _ranges_of(ids)
    for_each(partial(_positions.number_unigrams, bos=vocab.bos), ranges, threads)
    levels = [unigram_level(len(vocab))]
    counts_by_order = [unigram_counts]
    for length in tracked("counting", range(2, order + 1)):
        level, counts = _count_next_order(ranges, length == order, threads)
        levels.append(level)
        counts_by_order.append(counts)
    return NgramCounts(vocab, levels, counts_by_order)
