"""Blocks of n-grams, and their serialisation for the shuffle.

A task sends most shards only a few rows, and arrays that small cost more to pickle than to count. So rows
travel as bytes, which the receiver simply concatenates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import U32, Array

_CELL_BYTES = 4  # a row is made of uint32 cells


class NgramBlock(NamedTuple):
    """N-grams, with a count or another value for each.

    If `values` is None, the rows are windows of text. Each window counts once at every order, and a short
    window is padded on the left with NONE.
    """

    words: U32
    values: Array | None


# Only plain tuples are pickled, which makes training in shards 7% faster than named tuples do.
PlainFormat: TypeAlias = tuple[int, str | None, tuple[int, ...]]  # the fields of a RowFormat
Packet: TypeAlias = tuple[PlainFormat, bytes]  # some rows of a block
Partition: TypeAlias = list[Packet]  # all that one task sends to one range of shards


class RowFormat(NamedTuple):
    """How a block is written as rows: the words of an n-gram, and then its value."""

    order: int
    value_type: str | None
    value_shape: tuple[int, ...]

    def as_tuple(self) -> PlainFormat:
        """Return the format as a plain tuple, for pickling."""
        return self.order, self.value_type, self.value_shape

    def block(self, data: bytearray) -> NgramBlock:
        """Return the block that these bytes encode."""
        cells = np.frombuffer(data, np.uint32)
        if self.value_type is None:
            return NgramBlock(cells.reshape(-1, self.order), None)
        value_bytes = np.dtype(self.value_type).itemsize * math.prod(self.value_shape)
        rows = cells.reshape(-1, self.order + value_bytes // _CELL_BYTES)
        values = rows[:, self.order :].copy().view(self.value_type)
        return NgramBlock(rows[:, : self.order], values.reshape(-1, *self.value_shape))


def as_rows(block: NgramBlock) -> tuple[RowFormat, U32]:
    """Return the row format of a block, and its rows."""
    words, values = block
    order = words.shape[1]
    if values is None:
        return RowFormat(order, None, ()), words
    value_cells = values.reshape(len(words), -1).view(np.uint32)
    return RowFormat(order, values.dtype.str, values.shape[1:]), np.concatenate((words, value_cells), axis=1)


def decode_blocks(partitions: Iterable[Partition], block_bytes: int = 1 << 20) -> Iterator[NgramBlock]:
    """Yield the rows of some partitions, in blocks of about `block_bytes` bytes."""
    buffers: defaultdict[PlainFormat, bytearray] = defaultdict(bytearray)
    for row_format, data in chain.from_iterable(partitions):
        buffers[row_format] += data
        if len(buffers[row_format]) >= block_bytes:
            yield RowFormat(*row_format).block(buffers.pop(row_format))
    for row_format, rest in buffers.items():
        yield RowFormat(*row_format).block(rest)
