"""Kaldi's binary archives of lattices. Each is a key and then an FST, as OpenFst writes it."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError
from fastngram.files.input import BLOCK_BYTES, Input
from fastngram.lattices import _kaldi
from fastngram.lattices._kaldi_common import columns_of, cut_off, spelled, timed
from fastngram.lattices.graph import Graph, Links, graph_of
from fastngram.text.words_txt import WordIds

_KEY = re.compile(rb"\s*(?P<name>\S+) (?:\0B)?\xd6\xfd\xb2\x7e")  # it ends in OpenFst's magic number
# The FST's type and that of its arcs, each after its length. The first digit is the size of a cost.
_TYPES = re.compile(rb"\x06\0\0\0vector(?:\x10\0\0\0compactlattice[48]4|\x08\0\0\0lattice[48])")
_OTHER_TYPES_BYTES = 18  # about the least that the two take in an FST of another kind
_NUMBERS = struct.Struct("<iiQqqq")
_FST_VERSION = 2
_LONGEST_HEADER = 4096
_NO_STATE = -1


class _Header(NamedTuple):
    """What precedes a lattice's states."""

    name: str
    is_compact: bool
    is_double: bool
    start: int
    states: int
    size: int  # in bytes


class _Buffer:
    """The bytes of a file that have been read but not used."""

    def __init__(self, file: Input) -> None:
        self._file = file
        self.data = memoryview(b"")

    def read_more(self) -> bool:
        """Read at least as much again, and say whether the file had any more."""
        more = self._file.bytes.read(max(len(self.data), BLOCK_BYTES))
        self.data = memoryview(b"".join((self.data, more)))
        return bool(more)

    def peek(self, size: int) -> bytes:
        """Return the next bytes, which are fewer than `size` only at the end of the file."""
        while len(self.data) < size:
            if not self.read_more():
                break
        return bytes(self.data[:size])

    def skip(self, size: int) -> None:
        self.data = self.data[size:]


def recognises(file: Input) -> bool:
    return bool(_KEY.match(file.bytes.head))


def read(file: Input, symbols: WordIds | None) -> Iterator[Graph]:
    buffer = _Buffer(file)
    previous_name = ""
    with file.reading:
        while buffer.peek(_LONGEST_HEADER).strip():
            header = _parse_header(file, buffer.peek(_LONGEST_HEADER), previous_name)
            buffer.skip(header.size)
            links = _take_links(file, buffer, header)
            with file.bad_records.one_record():
                yield _graph(file, header, links, symbols)
            previous_name = header.name


def _parse_header(file: Input, data: bytes, previous_name: str) -> _Header:
    key = _KEY.match(data)
    if key is None:
        raise file.error(f"the archive is cut off or damaged after lattice {previous_name}; copy it anew")
    name = key["name"].decode(errors="replace")
    types = _TYPES.match(data, key.end())
    types_end = types.end() if types else key.end() + _OTHER_TYPES_BYTES
    size = types_end + _NUMBERS.size
    if len(data) < size:
        raise cut_off(file, name)
    version, flags, _properties, start, states, _arcs = _NUMBERS.unpack_from(data, types_end)
    if types is None or version != _FST_VERSION or flags != 0:
        raise file.error(f"{name} is an FST of another kind; give lattices as Kaldi's decoders write them")
    return _Header(
        name=name,
        is_compact=b"compact" in types[0],
        is_double=b"lattice8" in types[0],
        start=start,
        states=states,
        size=size,
    )


def _take_links(file: Input, buffer: _Buffer, header: _Header) -> Array:
    """Return the lattice's links, as `read_links` gives them, and moves the buffer past them."""
    while True:
        data = np.frombuffer(buffer.data, np.uint8)
        try:
            found = _kaldi.read_links(data, header.states, header.is_double, header.is_compact)
        except _kaldi.Damaged:
            raise _damaged(file, header.name) from None
        if found is not None:
            links, size = found
            buffer.skip(size)
            return links
        if not buffer.read_more():
            raise cut_off(file, header.name)


def _graph(file: Input, header: _Header, links: Array, symbols: WordIds | None) -> Graph:
    if header.states < 0 or not _NO_STATE <= header.start < max(header.states, 1):
        raise _damaged(file, header.name)
    end = header.states  # the node that final weights lead to
    has_start = header.states > 0 and header.start != _NO_STATE
    start = header.start if has_start else end + 1  # no link leaves that node
    word_ids, label = np.unique(links["word"], return_inverse=True)
    labels = spelled(file, header.name, word_ids, symbols)
    columns = columns_of(links["graph_cost"], links["acoustic_cost"], links["frames"])
    all_links = Links(links["source"], links["target"], label, columns)
    return timed(graph_of(file, header.name, all_links, labels, (start, end)), header.is_compact)


def _damaged(file: Input, name: str) -> InputError:
    return file.error(f"lattice {name} is damaged, with a link to nowhere or a negative size; copy it anew")
