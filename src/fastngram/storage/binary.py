"""Our binary format: a preamble, a JSON header, and aligned little-endian arrays as they lie in memory."""

from __future__ import annotations

import contextlib
import json
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np

from fastngram.base.arrays import U8, Array, chunks
from fastngram.base.errors import InputError
from fastngram.base.progress import Phase
from fastngram.files.input import Input, PathName
from fastngram.files.output import write_file
from fastngram.files.signatures import MODEL_MAGIC
from fastngram.storage.mapped_files import MappedFile, Stamp, contents_of

VERSION = 2
# The same layout, for a model with a normaliser. An older reader would ignore that, and give other scores.
NORMALISING_VERSION = 3
_PREAMBLE = struct.Struct("<8sIII")  # the fields of _Preamble
_ALIGNMENT = 64
_MAX_HEADER_BYTES = 1 << 26
_DTYPES = ("|u1", "<u4", "<u8", "<i8")
_PIECE_BYTES = 1 << 24  # written or checksummed at a time; a whole number of huge pages


class _Preamble(NamedTuple):
    magic: bytes
    version: int
    header_bytes: int
    header_crc: int


class _ArrayEntry(TypedDict):
    """The header's entry for one array."""

    dtype: str
    shape: list[int]
    offset: int  # from the end of the header
    crc32: int  # of the array with its padding


class _Checksum(NamedTuple):
    data: U8
    expected_crc: int


@dataclass(frozen=True)
class Stored:
    """The contents of a file whose header and sizes have been checked."""

    name: str
    version: int
    header_crc: int
    model: dict[str, Any]  # the model's part of the header
    arrays: dict[str, Array]
    checksums: dict[str, _Checksum]  # by the name of the array

    def verify(self) -> None:
        """Read every array, and raise InputError if its checksum is wrong."""
        for array_name, checksum in self.checksums.items():
            if _crc(checksum.data) != checksum.expected_crc:
                raise damaged(self.name, f"the checksum of its array {array_name!r} is wrong")


class MappedBinary(MappedFile):
    """One of our binary files. Its stamp is the header's checksum, as the header has all other checksums."""

    PICKLE_NAME = "model from our file"

    @staticmethod
    def stamp_of(source: Input) -> Stamp:
        return (read(source).header_crc,)


class FileIdentity(NamedTuple):
    """A `MappedBinary` as older pickles hold it. They name this class and this module."""

    path: str
    header_crc: int


def part_of(arrays: Mapping[str, Array], model_number: int) -> dict[str, Array]:
    """Return the arrays of one model of a mixture, without the prefix that their names have in the file."""
    prefix = f"{model_number}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def damaged(file_name: str, cause: str) -> InputError:
    """Return the error for a binary model, ours or KenLM's, that is truncated or inconsistent."""
    return InputError(f"{file_name}: the model is cut short or damaged ({cause}); copy or train it anew")


@contextlib.contextmanager
def reading_header(file_name: str) -> Iterator[None]:
    """Report whatever goes wrong in interpreting a header as damage to the file."""
    try:
        yield
    except InputError:
        raise
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise damaged(file_name, f"its header is wrong: {error}") from None


def _padding(size: int) -> int:
    """Return the number of bytes that pad `size` bytes to a multiple of _ALIGNMENT."""
    return -size % _ALIGNMENT


def _crc(*parts: U8) -> int:
    """Return the CRC-32 of the parts, end to end."""
    try:
        # This comes with xopen on common machines. With it, `verify` is 1.3 times as fast.
        from isal.isal_zlib import crc32
    except ImportError:
        from zlib import crc32
    crc = 0
    for data in parts:
        for piece in chunks(len(data), _PIECE_BYTES):
            crc = crc32(data[piece].data, crc)
    return crc


def write(
    path: PathName, model: Mapping[str, Any], arrays: Mapping[str, Array], version: int = VERSION
) -> None:
    """Write a file with the model's part of the header, and its arrays."""
    entries = {}
    body = []
    offset = 0
    for name, array in arrays.items():
        data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
        padding = np.zeros(_padding(len(data)), np.uint8)
        entries[name] = _ArrayEntry(
            dtype=array.dtype.str, shape=list(array.shape), offset=offset, crc32=_crc(data, padding)
        )
        body += [data, padding]
        offset += len(data) + len(padding)

    header = json.dumps({"model": model, "arrays": entries}, allow_nan=False).encode()
    header += b" " * _padding(_PREAMBLE.size + len(header))
    preamble = _Preamble(MODEL_MAGIC, version, len(header), zlib.crc32(header))
    head = np.frombuffer(_PREAMBLE.pack(*preamble) + header, np.uint8)
    write_file(path, _aligned_pieces([head, *body]))


def _aligned_pieces(parts: list[U8]) -> Iterator[memoryview]:
    """Yield the parts, cut wherever the file's size reaches a multiple of _PIECE_BYTES.

    Linux caches a file in huge pages only where one write covers a whole page. Lookup in a mapped model is
    faster on huge pages.
    """
    with Phase("writing the model", sum(map(len, parts))) as written:
        for part in parts:
            rest = part
            while len(rest):
                bytes_to_boundary = _PIECE_BYTES - written.done % _PIECE_BYTES
                piece = rest[:bytes_to_boundary]
                rest = rest[bytes_to_boundary:]
                yield piece.data
                written.done += len(piece)


def read(source: Input, in_memory: bool = False) -> Stored:
    """Return the file's contents. The header and all sizes are checked, but no array is touched."""
    data = contents_of(source, in_memory)
    preamble = _read_preamble(source, data)
    header_text = _read_header_text(source.name, data, preamble)
    body_start = _PREAMBLE.size + len(header_text)
    arrays = {}
    checksums = {}
    with reading_header(source.name):
        header = json.loads(header_text)
        end = body_start
        for name, entry in header["arrays"].items():
            start = end
            size = _checked_size(name, entry, expected_offset=start - body_start)
            end = start + size + _padding(size)
            if end > len(data):
                raise damaged(source.name, f"it has {len(data):,} bytes, and needs {end:,} or more")
            arrays[name] = data[start : start + size].view(entry["dtype"]).reshape(entry["shape"])
            checksums[name] = _Checksum(data[start:end], entry["crc32"])
        if end != len(data):
            raise damaged(source.name, f"it has {len(data):,} bytes, where {end:,} belong")
        return Stored(source.name, preamble.version, preamble.header_crc, header["model"], arrays, checksums)


def _read_preamble(source: Input, data: U8) -> _Preamble:
    if len(data) < _PREAMBLE.size:
        raise damaged(source.name, "it ends before its header")
    preamble = _Preamble(*_PREAMBLE.unpack(data[: _PREAMBLE.size].tobytes()))
    if preamble.version > NORMALISING_VERSION:
        raise source.error(
            f"the model has format version {preamble.version}, newer than the {NORMALISING_VERSION} "
            "that this fastngram reads; upgrade fastngram"
        )
    return preamble


def _read_header_text(file_name: str, data: U8, preamble: _Preamble) -> bytes:
    """Return the header's JSON. Raises InputError unless its size and checksum match the preamble."""
    end = _PREAMBLE.size + min(preamble.header_bytes, _MAX_HEADER_BYTES)
    text = data[_PREAMBLE.size : end].tobytes()
    is_whole = len(text) == preamble.header_bytes and _padding(end) == 0
    if preamble.version == 0 or not is_whole or zlib.crc32(text) != preamble.header_crc:
        raise damaged(file_name, "the checksum of its header is wrong")
    return text


def _checked_size(array_name: str, entry: _ArrayEntry, expected_offset: int) -> int:
    """Return an array's size in bytes. Raises ValueError if `write` cannot have made its entry."""
    shape = entry["shape"]
    if entry["dtype"] not in _DTYPES or entry["offset"] != expected_offset:
        raise ValueError(f"array {array_name!r} is out of place")
    if not all(type(length) is int and length >= 0 for length in shape):
        raise ValueError(f"array {array_name!r} has no valid shape")
    return math.prod(shape) * np.dtype(entry["dtype"]).itemsize
