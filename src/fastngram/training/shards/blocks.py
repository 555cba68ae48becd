"""Blocks of n-grams, and the bytes as which they travel between tasks.

A task sends most shards only a little, and arrays that small cost more to pickle than to count. Bytes can
simply be joined when they arrive.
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

    Without values they are windows of text: each counts once at every order, and NONE fills short ones.
    """

    words: U32
    values: Array | None


# What travels is plain tuples. Against named ones, training in shards is 7% faster.
PlainLayout: TypeAlias = tuple[int, str | None, tuple[int, ...]]
Packet: TypeAlias = tuple[PlainLayout, bytes]  # some rows of a block
Parcel: TypeAlias = list[Packet]  # all that one task sends to one range of shards


class RowFormat(NamedTuple):
    """How a block is written as rows: the words of an n-gram, and then its value."""

    order: int
    value_type: str | None
    value_shape: tuple[int, ...]

    def plain(self) -> PlainLayout:
        """Return the layout as it travels."""
        return self.order, self.value_type, self.value_shape

    def block(self, data: bytearray) -> NgramBlock:
        """Return the block whose rows these bytes are."""
        cells = np.frombuffer(data, np.uint32)
        if self.value_type is None:
            return NgramBlock(cells.reshape(-1, self.order), None)
        value_bytes = np.dtype(self.value_type).itemsize * math.prod(self.value_shape)
        rows = cells.reshape(-1, self.order + value_bytes // _CELL_BYTES)
        values = rows[:, self.order :].copy().view(self.value_type)
        return NgramBlock(rows[:, : self.order], values.reshape(-1, *self.value_shape))


def as_rows(block: NgramBlock) -> tuple[RowFormat, U32]:
    """Return the layout of a block, and its rows."""
    words, values = block
    order = words.shape[1]
    if values is None:
        return RowFormat(order, None, ()), words
    value_cells = values.reshape(len(words), -1).view(np.uint32)
    return RowFormat(order, values.dtype.str, values.shape[1:]), np.concatenate((words, value_cells), axis=1)


def unpacked(parcels: Iterable[Parcel], block_bytes: int = 1 << 20) -> Iterator[NgramBlock]:
    """Yield the rows of some parcels, in blocks of about so many bytes."""
    waiting: defaultdict[PlainLayout, bytearray] = defaultdict(bytearray)
    for layout, data in chain.from_iterable(parcels):
        waiting[layout] += data
        if len(waiting[layout]) >= block_bytes:
            yield RowFormat(*layout).block(waiting.pop(layout))
    for layout, rest in waiting.items():
        yield RowFormat(*layout).block(rest)
