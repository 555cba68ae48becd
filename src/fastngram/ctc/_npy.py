"""One array in NumPy's .npy format. Nothing is ever unpickled."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import IO, Any, NamedTuple

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError

MAGIC = b"\x93NUMPY"

_LONGEST_HEADER = 1 << 16


class _Header(NamedTuple):
    shape: tuple[int, ...]
    is_column_major: bool
    dtype: np.dtype[Any]


def read_array(stream: IO[bytes], place: str, check_shape: Callable[[tuple[int, ...], str], object]) -> Array:
    """Return the array at the start of a stream. `place` is what messages call it.

    `check_shape` may refuse the array before its numbers are read.
    """
    with _damage_reported(place):
        header = _read_header(stream)
    if header.dtype.hasobject:
        raise InputError(
            f"{place}: it holds Python objects, which are not safe to open; "
            "save an array for each utterance, as with numpy.savez(path, **arrays_by_id)"
        )
    check_shape(header.shape, place)
    with _damage_reported(place):
        count = math.prod(header.shape)
        numbers = np.frombuffer(stream.read(count * header.dtype.itemsize), header.dtype, count)
        return numbers.reshape(header.shape, order="F" if header.is_column_major else "C")


@contextlib.contextmanager
def _damage_reported(place: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # NumPy's parser and each decompressor raise their own kinds of error
        raise InputError(f"{place}: the array is cut short or damaged ({error}); save it anew") from None


def _read_header(stream: IO[bytes]) -> _Header:
    major_version, _ = np.lib.format.read_magic(stream)
    length = stream.read(2 if major_version == 1 else 4)
    return _parsed_header(
        major_version, length + stream.read(min(int.from_bytes(length, "little"), _LONGEST_HEADER))
    )


@lru_cache(maxsize=4096)  # utterances share a few lengths, and parsing is a third of the time to read one
def _parsed_header(major_version: int, header: bytes) -> _Header:
    parse = np.lib.format.read_array_header_1_0 if major_version == 1 else np.lib.format.read_array_header_2_0
    parsed = _Header(*parse(io.BytesIO(header)))
    if min(parsed.shape, default=0) < 0:
        raise ValueError(f"its shape is {parsed.shape}")
    return parsed
