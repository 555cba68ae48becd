"""Counting n-grams, an order at a time over the whole text.

Positions are grouped by their word. Equal n-grams end in the same group, so each group finds its
repeats on a thread and in a small table of its own. One pass then numbers the n-grams as they first
appear, which keeps frequent ones together and most histories next to each other.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import U32, U64, chunks
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_NGRAMS, NONE, START
from fastngram.base.parallel import for_each, ordered_map
from fastngram.counts import _counter
from fastngram.index.ngrams import Level, unigram_level
from fastngram.index.table import RowIndex
from fastngram.text.vocabulary import Vocabulary

_GROUP_SIZE = 1 << 18
_MOST_GROUPS = 256


class _Group:
    """The positions of some words, as long as the n-grams that end there occur more than once."""

    def __init__(self, positions: U32, words: U32) -> None:
        self.positions, self.words = positions, words

    def find_repeats(self, shorter: U32, earlier: U32) -> tuple[U32, U64]:
        """Fill in `earlier`. Gives the first position and the count of each n-gram that repeats."""
        index = RowIndex(expected=min(len(self.positions), 2 * _GROUP_SIZE))
        rows, firsts = index.add(_counter.histories(shorter, self.positions), self.words)
        counts, places = np.zeros(index.size + 1, np.uint64), np.append(self.positions[firsts], np.uint32(0))
        _sums.tally(counts, rows)
        kept = _counter.link_repeats(
            self.positions, self.words, rows, places, counts.astype(np.uint32), earlier
        )
        self.positions, self.words = self.positions[:kept], self.words[:kept]
        repeated = np.flatnonzero(counts > 1)
        return places[repeated], counts[repeated]


def count_ids(vocab: Vocabulary, ids: U32, order: int, threads: int | None) -> tuple[list[Level], list[U64]]:
    if len(ids) > MAX_NGRAMS:
        raise InputError(f"more than {MAX_NGRAMS:,} tokens cannot be counted in one piece; give --memory")
    levels, counts = [unigram_level(len(vocab))], [np.zeros(len(vocab), np.uint64)]
    _sums.tally(counts[0], ids)
    mask = min(1 << (len(ids) // _GROUP_SIZE).bit_length(), _MOST_GROUPS) - 1
    positions, words, offsets = _counter.group_by_word(ids, mask)
    groups = [_Group(positions[start:end], words[start:end]) for start, end in pairwise(offsets.tolist())]
    # rows[i] is the n-gram that ends at position i, or NONE.
    rows, shorter = np.where(ids == START, np.uint32(vocab._bos), ids), np.empty_like(ids)
    for _ in range(order - 1):
        shorter, rows = rows, shorter
        rows[0], rows[1:] = NONE, 0
        repeats = list(
            ordered_map(partial(_Group.find_repeats, shorter=shorter, earlier=rows), groups, threads)
        )
        levels.append(_number(ids, shorter, rows))
        counts.append(_counts(levels[-1].size, rows, repeats, threads))
    return levels, counts


def _number(ids: U32, shorter: U32, rows: U32) -> Level:
    size, next_row = _counter.count_new(ids, shorter, rows), 0
    history, word, suffix = (np.empty(size + 1, np.uint32) for _ in range(3))
    for part in chunks(len(ids) - 1, 1 << 20):
        next_row = _counter.describe_new(
            ids, shorter, rows, part.start + 1, part.stop + 1, next_row, history, word, suffix
        )
    return Level(history[:size], word[:size], suffix[:size])


def _counts(size: int, rows: U32, repeats: list[tuple[U32, U64]], threads: int | None) -> U64:
    counts = np.empty(size, np.uint64)
    for_each(lambda part: counts[part].fill(1), chunks(size, 1 << 20), threads)
    for_each(lambda repeated: counts.put(rows.take(repeated[0]), repeated[1]), repeats, threads)
    return counts
