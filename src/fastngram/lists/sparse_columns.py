"""Score columns in which most hypotheses may have no value, such as sparse translation features."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from typing import NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, I64, group_of, offsets_of, ranges
from fastngram.pickles import PickledByName


class Entries(NamedTuple):
    """A sparse column: the rows that have a value, and their values."""

    rows: I64  # ascending
    values: F64

    def __reduce__(self) -> tuple[object, ...]:
        return pickles.as_call("Entries", self.rows, self.values)

    def dense(self, size: int) -> F64:
        """Return the column as a dense array. A row with several entries gets their sum."""
        return np.bincount(self.rows, weights=self.values, minlength=size).astype(np.float64, copy=False)

    def part(self, start: int, stop: int) -> Entries:
        """Return the entries of the rows from `start` up to `stop`, with the rows renumbered from 0."""
        first, end = self.rows.searchsorted([start, stop])
        return Entries(self.rows[first:end] - start, self.values[first:end])

    def take(self, rows: I64) -> Entries:
        """Return the entries of the given rows, with the rows renumbered from 0."""
        firsts = self.rows.searchsorted(rows)
        counts = self.rows.searchsorted(rows, "right") - firsts
        return Entries(group_of(offsets_of(counts)), self.values[ranges(firsts, counts)])

    @staticmethod
    def concatenate(parts: Sequence[Entries]) -> Entries:
        rows = np.concatenate([part.rows for part in parts])
        values = np.concatenate([part.values for part in parts])
        return Entries(rows, values)


class SparseColumns(MutableMapping[str, F64], PickledByName):
    """Score columns by name. A column is zero where it has no entry, and is made dense on first access."""

    def __init__(self, size: int, columns: Mapping[str, Entries | F64]) -> None:
        self._size = size
        self._columns = dict(columns)

    def __getitem__(self, name: str) -> F64:
        column = self._columns[name]
        if isinstance(column, Entries):
            column = column.dense(self._size)
            self._columns[name] = column
        return column

    def __setitem__(self, name: str, column: F64) -> None:
        self._columns[name] = column

    def __delitem__(self, name: str) -> None:
        del self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def part(self, start: int, stop: int) -> SparseColumns:
        """Return the rows from `start` up to `stop` of every column."""
        columns: dict[str, Entries | F64] = {}
        for name, column in self._columns.items():
            if isinstance(column, Entries):
                columns[name] = column.part(start, stop)
            else:
                columns[name] = column[start:stop]
        return SparseColumns(stop - start, columns)

    def take(self, rows: I64) -> SparseColumns:
        """Return the given rows of every column."""
        return SparseColumns(len(rows), {name: column.take(rows) for name, column in self._columns.items()})

    def _entries(self, name: str) -> Entries:
        column = self._columns[name]
        if isinstance(column, Entries):
            return column
        return Entries(np.arange(self._size, dtype=np.int64), column)

    @staticmethod
    def concatenate(parts: Sequence[SparseColumns]) -> SparseColumns:
        """Return the rows of all parts, with every column that occurs in any part."""
        pieces_by_name: dict[str, list[Entries]] = {}
        rows_before = 0
        for part in parts:
            for name in part:
                entries = part._entries(name)
                shifted = Entries(entries.rows + rows_before, entries.values)
                pieces_by_name.setdefault(name, []).append(shifted)

            rows_before += part._size
        columns = {name: Entries.concatenate(pieces) for name, pieces in pieces_by_name.items()}
        return SparseColumns(rows_before, columns)
