"""Allocating tables, and the growing one that numbers n-grams as it meets them."""

import numpy as np

from fastngram.base.arrays import I64, U8, U32, U64, chunks
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_NGRAMS
from fastngram.index import _table

LANES = 4
_LINE = 2 * LANES  # 64-bit words in a bucket
_LOAD = 0.78


def bucket_count(ngrams: int) -> int:
    if ngrams > MAX_NGRAMS:
        raise InputError(
            f"one order has more than {MAX_NGRAMS:,} n-grams, the most a table holds; "
            "raise --min-count, or write ARPA with --memory"
        )
    return int(ngrams / (LANES * _LOAD)) + 1


def new_table(ngrams: int) -> U64:
    """Empty buckets on cache lines. NumPy asks the system for huge pages where it can."""
    size = bucket_count(ngrams) * _LINE
    memory = np.zeros(size + _LINE, np.uint64)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + size].reshape(-1, _LINE)


def values_of(table: U64) -> U64:
    """A view in which the value of a slot is at divmod(slot, LANES)."""
    return table[:, LANES:]


class RowIndex:
    """Numbers (history, word) pairs from zero, in order of first appearance."""

    def __init__(self, expected: int = 0) -> None:
        self.size = 0
        self._stored = 0
        self._room = min(expected, MAX_NGRAMS)
        self._table = new_table(self._room)

    def add(self, history: U32, word: U32, unique: U8 | None = None) -> tuple[U32, I64]:
        """The row of each pair, and the places of those that are new."""
        bucket_count(self.size + len(word))
        if self._stored + len(word) > self._room:
            self._grow(self._stored + len(word))
        rows, firsts, stored = _table.number(
            self._table, np.ascontiguousarray(history), np.ascontiguousarray(word), unique, self.size
        )
        self.size += len(firsts)
        self._stored += stored
        return rows, firsts

    def _grow(self, needed: int) -> None:
        self._room = min(max(needed, 2 * self._room), MAX_NGRAMS)
        old, self._table = self._table, new_table(self._room)
        # Buckets follow the order of the hashes in both tables, so this copy runs through memory in order.
        for part in chunks(len(old) if self._stored else 0, 1 << 14):
            _table.insert(self._table, *_table.contents(old[part])[1:])
