"""Storing values in few bytes. Most back-off weights, and most rows of counts, occur many times."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, I64, U32, U64, Array, Bools, aligned_zeros, chunks
from fastngram.base.parallel import for_each, ordered_map, taken
from fastngram.counts.hash_counter import HashCounter
from fastngram.models import quantizing
from fastngram.models.signed_zero import MARKED_BITS
from fastngram.tables.packed_table import Allocate, Column

_MAX_CODES = 1 << 16  # a larger codebook would miss the cache as often as the table does
_EXPECTED_DISTINCT = 1 << 12  # the number of distinct weights to expect in one chunk of a column
_SMALL = 16  # a row of counts is small if all its counts are below this
_SMALL_ROWS_SHAPE = (_SMALL, _SMALL, _SMALL, 2)  # an array of this shape has a cell for every small row
_ROWS_IN_A_PART = 1 << 15


def _new_codes(size: int, allocate: Allocate) -> U32:
    return allocate(4 * size).view(np.uint32)


# Weights


def coded_weights(
    values: F32, quantize: bool, threads: int | None, allocate: Allocate = aligned_zeros
) -> Column:
    """Return the weights as a column of a table.

    If there are few distinct weights, the column has an exact code for each. Otherwise it has the floats
    themselves, or with `quantize` the code of the nearest of 256 levels.
    """
    bits = values.view(np.uint32)
    most_codes = quantizing.LEVELS if quantize else min(len(bits) // 2, _MAX_CODES)
    exact = _coded_exactly(bits, most_codes, threads, allocate)
    if exact is not None:
        return exact
    if quantize:
        return _quantized(values, threads, allocate)
    return Column(bits, None, MARKED_BITS)


def _coded_exactly(bits: U32, most_codes: int, threads: int | None, allocate: Allocate) -> Column | None:
    """Return a column with a code for each distinct value, or None if there are too many.

    So that threads can share the work, each part first gets local codes, which are then made global.
    """
    parts = list(chunks(len(bits)))
    codes = _new_codes(len(bits), allocate)

    def code_part(part: slice) -> U32:
        """Write the part's local codes, and return the value of each code."""
        part_codebook = _Codebook(_EXPECTED_DISTINCT)
        codes[part] = part_codebook.add(bits[part])
        return part_codebook.values()

    codebook = _Codebook()
    codebook.add(np.array([MARKED_BITS], np.uint32))
    final_codes = []  # for each part, indexed by its local codes
    for part_values in ordered_map(code_part, parts, threads):
        final_codes.append(codebook.add(part_values))
        if len(codebook) > most_codes:
            return None

    def recode_part(part_number: int) -> None:
        part = parts[part_number]
        codes[part] = taken(final_codes[part_number], codes[part])

    for_each(recode_part, range(len(parts)), threads)
    return Column(codes, codebook.values())


class _Codebook:
    """Gives codes to 32-bit values in the order of their first occurrence.

    It uses the n-gram counter as a hash table: each value is counted as a word after the history 0.
    """

    def __init__(self, expected: int = 0) -> None:
        self._counter = HashCounter(expected)

    def __len__(self) -> int:
        return len(self._counter)

    def add(self, values: U32) -> U32:
        """Return the code of each value."""
        history = np.zeros(len(values), np.uint32)
        codes, _ = self._counter.add(history, np.ascontiguousarray(values))
        return codes

    def values(self) -> U32:
        """Return the value of each code."""
        _, values = self._counter.ngrams()
        return values


def _quantized(values: F32, threads: int | None, allocate: Allocate) -> Column:
    quantizer = quantizing.fit_quantizer(values)
    codes = _new_codes(len(values), allocate)

    def code_part(part: slice) -> None:
        codes[part] = quantizer.codes(values[part])

    for_each(code_part, chunks(len(values)), threads)
    return Column(codes, quantizer.levels.view(np.uint32))


# Rows of counts


class CodedRows(NamedTuple):
    """The counts of the n-grams of one order, with each distinct row of counts stored once."""

    codes: Column  # for each n-gram, an index into `rows`
    rows: U64  # never empty


class _LargeRows(NamedTuple):
    ngrams: I64  # the index of the n-gram that has each row
    rows: U64


def coded_rows(
    count: U64,
    total: U64,
    followers: U64,
    initial: Bools,
    threads: int | None,
    allocate: Allocate = aligned_zeros,
) -> CodedRows:
    """Return the distinct rows of these four columns, and the code of each n-gram's row.

    Nearly all rows are small, and a small row is identified by its cell in one small array. Only the other
    rows are sorted. That makes Witten-Bell from counts 4 times as fast as with all rows sorted.
    """
    parts = list(chunks(len(count), _ROWS_IN_A_PART))
    codes = _new_codes(len(count), allocate)
    is_cell_used = np.zeros(math.prod(_SMALL_ROWS_SHAPE), bool)
    is_cell_used[0] = True

    def write_cells(part: slice) -> _LargeRows:
        """Write the cell of each small row into `codes`, and return the other rows."""
        large = np.flatnonzero((count[part] | total[part] | followers[part]) >= _SMALL)
        cells = codes[part]
        cells[:] = ((count[part] * _SMALL + total[part]) * _SMALL + followers[part]) * 2 + initial[part]
        cells[large] = 0  # the codes of the large rows are written at the end
        is_cell_used[cells] = True
        columns: list[Array] = [count[part], total[part], followers[part], initial[part]]
        rows = np.stack([column[large] for column in columns], axis=1, dtype=np.uint64)
        return _LargeRows(part.start + large, rows)

    large_parts = [_LargeRows(np.empty(0, np.int64), np.empty((0, 4), np.uint64))]
    large_parts.extend(ordered_map(write_cells, parts, threads))

    small_rows = np.argwhere(is_cell_used.reshape(_SMALL_ROWS_SHAPE)).astype(np.uint64, order="C")
    code_of_cell = np.cumsum(is_cell_used, dtype=np.uint32) - np.uint32(1)

    def replace_cells_by_codes(part: slice) -> None:
        codes[part] = taken(code_of_cell, codes[part])

    for_each(replace_cells_by_codes, parts, threads)

    large_rows, large_codes = _distinct_rows(np.concatenate([large.rows for large in large_parts]))
    large_ngrams = np.concatenate([large.ngrams for large in large_parts])
    codes[large_ngrams] = len(small_rows) + large_codes
    return CodedRows(Column(codes), np.concatenate((small_rows, large_rows)))


def _distinct_rows(rows: U64) -> tuple[U64, I64]:
    """Return the distinct rows, and the index of each given row among them.

    This makes Witten-Bell from counts 10% faster than np.unique(axis=0).
    """
    sorting = np.lexsort(rows.T)
    sorted_rows = rows[sorting]
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (sorted_rows[1:] != sorted_rows[:-1]).any(axis=1)
    indices = np.empty(len(rows), np.int64)
    indices[sorting] = np.cumsum(is_new) - 1
    return sorted_rows[is_new], indices
