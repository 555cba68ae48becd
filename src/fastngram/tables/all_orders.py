"""A model's lookup tables: two 32-bit values for each word, and a packed table for each higher order.

An n-gram is identified by its slot, so one probe gives both its values and the history part of the next
order's key. A word's slot is its id.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import U32, Array, aligned_zeros, chunks
from fastngram.base.errors import InputError
from fastngram.base.limits import MAX_ORDER, NONE
from fastngram.base.parallel import for_each
from fastngram.base.progress import tracked
from fastngram.tables.levels import Level, unigram_level
from fastngram.tables.packed_table import Allocate, Column, PackedTable, TableEntries, TableHeader
from fastngram.tables.tiers import Field


def damaged_tables() -> InputError:
    return InputError("the model's tables are damaged; check the file with `fastngram verify`")


class _Unpacked(NamedTuple):
    """The n-grams of one order, with the slot maps that are needed to unpack the next order."""

    level: Level
    values: U32  # two for each row
    row_of_slot: U32  # NONE for a free slot
    suffix_slots: U32  # for each row, its suffix's slot in the table below


class Tables:
    """The values of the unigrams by word id, and in `higher` a table for each order from 2 up."""

    def __init__(self, unigrams: U32) -> None:
        self.unigrams = unigrams
        self.higher: list[PackedTable] = []

    @property
    def order(self) -> int:
        return len(self.higher) + 1

    def _table(self, order: int) -> PackedTable:
        return self.higher[order - 2]

    def slots(self, order: int) -> int:
        """Return the number of slots of an order, including the free slots."""
        return len(self.unigrams) if order == 1 else self._table(order).slots

    def add_order(
        self,
        history: U32,
        word: U32,
        columns: Sequence[Column],
        threads: int | None,
        allocate: Allocate = aligned_zeros,
    ) -> U32:
        """Add the table of the next order, and return the slots of its n-grams.

        Each n-gram has the slot of its history, its last word, and a value in each of one or two columns.
        """
        first = columns[0].field()
        second = columns[1].field() if len(columns) > 1 else Field(width=0)
        table = PackedTable(self.order + 1, self.slots(self.order), len(self.unigrams), first, second)
        slots = table.fill(history, word, columns, threads, allocate)
        self.higher.append(table)
        return slots

    def find(self, words: U32) -> U32:
        """Return the slot of each n-gram, or NONE. Each row of `words` is an n-gram."""
        slots = words[:, 0].copy()
        for table, word in zip(self.higher, words.T[1:], strict=False):
            slots = table.find(slots, word)
        return slots

    def entries(self, order: int, threads: int | None) -> Iterator[TableEntries]:
        """Yield the n-grams of an order above 1 in chunks, checking that histories and words are in range."""
        for part in self._table(order).entries(threads):
            if part.history.max(initial=0) >= self.slots(order - 1):
                raise damaged_tables()
            if part.word.max(initial=0) >= len(self.unigrams):
                raise damaged_tables()
            yield part

    def unpack(self, threads: int | None) -> tuple[list[Level], list[U32]]:
        """Return a level for each order, with its rows in slot order, and the two values of each n-gram."""
        unigrams = unigram_level(len(self.unigrams))
        unpacked = _Unpacked(unigrams, self.unigrams, row_of_slot=unigrams.word, suffix_slots=unigrams.suffix)
        levels = [unigrams]
        values = [self.unigrams]
        for order in tracked("unpacking the tables", range(2, self.order + 1)):
            unpacked = self._unpack_order(order, unpacked, threads)
            levels.append(unpacked.level)
            values.append(unpacked.values)
        return levels, values

    def _unpack_order(self, order: int, lower: _Unpacked, threads: int | None) -> _Unpacked:
        """Return the n-grams of an order above 1, given the unpacked order below."""
        slots = self.slots(order)
        history = np.empty(slots, np.uint32)  # slots at first, until link() makes them rows
        word = np.empty(slots, np.uint32)
        values = np.empty((slots, 2), np.uint32)
        row_of_slot = np.full(slots, NONE, np.uint32)
        size = 0
        for part in self.entries(order, threads):
            rows = slice(size, size + len(part.slot))
            history[rows] = part.history
            word[rows] = part.word
            values[rows, 0] = part.first
            values[rows, 1] = part.second
            row_of_slot[part.slot] = np.arange(rows.start, rows.stop, dtype=np.uint32)
            size = rows.stop
        if not self._table(order).second.width:
            values[:size, 1] = 0

        suffix = np.empty(size, np.uint32)
        suffix_slots = np.empty(size, np.uint32)

        def link(rows: slice) -> None:
            history[rows] = _rows_of(history[rows], lower.row_of_slot)
            if order == 2:
                suffix_slots[rows] = word[rows]
            else:  # the suffix is the history's suffix, and then the word
                history_suffixes = lower.suffix_slots.take(history[rows])
                suffix_slots[rows] = self._table(order - 1).find(history_suffixes, word[rows])
            suffix[rows] = _rows_of(suffix_slots[rows], lower.row_of_slot)

        for_each(link, chunks(size), threads)
        return _Unpacked(Level(history[:size], word[:size], suffix), values[:size], row_of_slot, suffix_slots)

    def stored(self) -> tuple[list[TableHeader], dict[str, Array]]:
        """Return the tables as a model file stores them: a header for each order from 2, and named arrays."""
        headers = []
        arrays: dict[str, Array] = {"unigrams": self.unigrams}
        for table in self.higher:
            header, table_arrays = table.stored()
            headers.append(header)
            arrays |= table_arrays
        return headers, arrays

    @classmethod
    def restore(cls, headers: Sequence[TableHeader], arrays: Mapping[str, Array], words: int) -> Tables:
        """Return the tables from the output of stored(). Raises ValueError if that is inconsistent."""
        if len(headers) >= MAX_ORDER or arrays["unigrams"].shape != (words, 2):
            raise ValueError("the order is too high, or the unigrams do not fit the vocabulary")
        tables = cls(arrays["unigrams"])
        for order, header in enumerate(headers, 2):
            tables.higher.append(PackedTable.restore(order, tables.slots(order - 1), words, header, arrays))
        return tables


def _rows_of(slots: U32, row_of_slot: U32) -> U32:
    """Return the row of each slot. Raises InputError if a slot is NONE or free."""
    if slots.max() == NONE:
        raise damaged_tables()
    rows = row_of_slot.take(slots)
    if rows.max() == NONE:
        raise damaged_tables()
    return rows
