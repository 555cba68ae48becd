"""Array types, and common operations on whole arrays."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
U8: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
U32: TypeAlias = np.ndarray[Any, np.dtype[np.uint32]]
U64: TypeAlias = np.ndarray[Any, np.dtype[np.uint64]]
I64: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
F32: TypeAlias = np.ndarray[Any, np.dtype[np.float32]]
F64: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]

CHUNK = 1 << 17  # items per kernel call: temporaries stay in cache, and Ctrl-C is handled between calls
_CACHE_LINE = 64  # bytes


def chunks(size: int, step: int = CHUNK) -> Iterator[slice]:
    """Return slices that cover range(size), each of `step` items except the last."""
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def offsets_of(lengths: Array) -> I64:
    """Return the offsets of groups of these lengths. Group i is items[offsets[i] : offsets[i + 1]]."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def group_of(offsets: I64) -> I64:
    """Return the index of each item's group."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int64), np.diff(offsets))


def ranges(starts: I64, lengths: I64) -> I64:
    """Return the concatenation of the ranges [start, start + length)."""
    offsets = offsets_of(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1], dtype=np.int64)


def kept_offsets(offsets: I64, keep: Bools) -> I64:
    """Return the offsets of the same groups once only the items in `keep` remain."""
    return offsets_of(keep)[offsets]


def enclosed(values: Array, offsets: I64, first: int, last: int) -> tuple[Array, I64]:
    """Return the values with `first` before each group and `last` after it, and the new offsets."""
    groups = len(offsets) - 1
    added = np.tile(np.array([first, last], values.dtype), groups)
    longer = np.insert(values, np.repeat(offsets, 2)[1:-1], added)
    return longer, offsets + 2 * np.arange(groups + 1, dtype=np.int64)


def log10(values: Array) -> F64:
    """Return the log10 of each value. Zero gives -inf, without a warning."""
    with np.errstate(divide="ignore"):
        result: F64 = np.log10(values, dtype=np.float64)
    return result


def exp10(values: Array) -> F64:
    """Return 10 to the power of each value. An overflow gives inf, without a warning."""
    with np.errstate(over="ignore"):
        result: F64 = np.exp(np.multiply(values, np.log(10), dtype=np.float64))
    return result


def ratio(numerator: Array, denominator: Array, otherwise: float = 0.0) -> F64:
    """Return the quotients, and `otherwise` where the denominator is zero."""
    result = np.full(len(denominator), otherwise)
    np.divide(numerator, denominator, out=result, where=denominator != 0)
    return result


def aligned_zeros(size: int) -> U8:
    """Return zero bytes that start on a cache line. NumPy asks the system for huge pages where it can."""
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return memory[skip : skip + size]


class GrowingArray:
    """A one-dimensional array that is appended to."""

    def __init__(self, dtype: type, capacity: int = 0) -> None:
        self._store: Array = np.empty(capacity, dtype)
        self._size = 0

    def extend(self, values: Array) -> None:
        size = self._size + len(values)
        if size > len(self._store):
            store = np.empty(2 * size, self._store.dtype)
            store[: self._size] = self.values
            self._store = store
        self._store[self._size : size] = values
        self._size = size

    def at_least(self, size: int) -> Array:
        """Pad the array with zeros to at least `size` items, and return its values."""
        self.extend(np.zeros(max(size - self._size, 0), self._store.dtype))
        return self.values

    @property
    def values(self) -> Array:
        return self._store[: self._size]
