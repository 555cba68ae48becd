"""Counting n-grams, an order at a time over the whole text, and adding up n-grams already counted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import U32, U64, Growing, chunks
from fastngram.base.limits import NONE, START
from fastngram.counts import _counter
from fastngram.index.ngrams import Level, LevelBuilder, unigram_level
from fastngram.index.table import RowIndex
from fastngram.storage.count_files import CountRows
from fastngram.text.vocabulary import Vocabulary


def count_ids(vocab: Vocabulary, ids: U32, order: int) -> tuple[list[Level], list[U64]]:
    levels, counts = [unigram_level(len(vocab))], [np.zeros(len(vocab), np.uint64)]
    _sums.tally(counts[0], ids)
    rows = np.where(ids == START, np.uint32(vocab._bos), ids)
    for _ in range(order - 1):
        shorter = rows
        rows, size = _number(ids, shorter, counts[-1])
        columns, level_counts = [np.empty(size + 1, np.uint32) for _ in range(3)], np.zeros(size + 1, np.uint64)
        next_row = 0
        for part in _overlapping(len(ids)):
            history, word, suffix = columns
            next_row = _counter.record(ids[part], shorter[part], rows[part], next_row, history, word, suffix, level_counts)
        levels.append(Level(*(column[:size] for column in columns)))
        counts.append(level_counts[:size])
    return levels, counts


def _overlapping(size: int) -> Iterator[slice]:
    """Chunks of the positions from 1 on, each with the position before it."""
    return (slice(part.start, part.stop + 1) for part in chunks(size - 1))


def _number(ids: U32, shorter: U32, shorter_counts: U64) -> tuple[U32, int]:
    once = np.append(shorter_counts == 1, False).view(np.uint8)
    index = RowIndex(expected=2 * (len(once) - int(np.count_nonzero(once))))
    rows = np.empty(len(ids), np.uint32)
    rows[0] = NONE
    for part in _overlapping(len(ids)):
        history, unique = _counter.extensions(ids[part], shorter[part], once)
        rows[part][1:] = index.add(history, ids[part][1:], unique)[0]
    return rows, index.size


class CountAdder:
    """Sums the counts of n-grams that are given by their words, in any order and any number of times."""

    def __init__(self) -> None:
        self._builder = LevelBuilder()
        self._counts: dict[int, Growing] = {}

    def add(self, blocks: Iterable[CountRows]) -> None:
        for words, counts in blocks:
            rows = self._builder.add(words)
            _sums.add_at(self._totals(words.shape[1], int(rows.max(initial=0)) + 1), rows, counts)

    def _totals(self, order: int, size: int) -> U64:
        totals = self._counts.setdefault(order, Growing(np.uint64))
        totals.extend(np.zeros(max(size - len(totals.values), 0), np.uint64))
        return totals.values

    def result(self, words: int) -> tuple[list[Level], list[U64]]:
        levels = self._builder.levels(words)
        return levels, [self._totals(order, level.size)[: level.size] for order, level in enumerate(levels, 1)]
