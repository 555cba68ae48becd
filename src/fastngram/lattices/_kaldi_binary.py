"""Kaldi's binary archives of lattices. Each is a key and then an FST, as OpenFst writes it."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import Array
from fastngram.base.errors import InputError
from fastngram.files.input import BLOCK_BYTES, Input
from fastngram.lattices import _kaldi
from fastngram.lattices._kaldi_common import columns_of, truncation_error, with_clock, words_of_ids
from fastngram.lattices.detection import KALDI_BINARY_KEY
from fastngram.lattices.graph import Graph, Links, Unparsed, graph_of
from fastngram.text.words_txt import WordIds

# The FST type and the arc type, each after its length. The first digit is the bytes of a cost.
_TYPES = re.compile(rb"\x06\0\0\0vector(?:\x10\0\0\0compactlattice[48]4|\x08\0\0\0lattice[48])")
_OTHER_TYPES_BYTES = 18  # roughly the shortest that the two types are in an FST of another kind
_HEADER_NUMBERS = struct.Struct("<iiQqqq")
_FST_VERSION = 2
_LONGEST_HEADER = 4096
_NO_STATE = -1


class _Header(NamedTuple):
    """The key and the FST header, which precede a lattice's states."""

    name: str
    is_compact: bool
    is_double: bool
    start: int
    states: int
    size: int  # in bytes


class _Buffer:
    """The bytes of a file that have been read but not yet parsed."""

    def __init__(self, file: Input) -> None:
        self._file = file
        self.data = memoryview(b"")

    def read_more(self) -> bool:
        """Read enough to double the buffer at least, and say whether the file had any more bytes."""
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


def read(file: Input, symbols: WordIds | None) -> Iterator[Unparsed]:
    buffer = _Buffer(file)
    previous_name = ""
    with file.reading:
        while buffer.peek(_LONGEST_HEADER).strip():
            header = _parse_header(file, buffer.peek(_LONGEST_HEADER), previous_name)
            buffer.skip(header.size)
            links = _take_links(file, buffer, header)
            yield Unparsed(partial(_graph, file, header, links, symbols), len(links))
            previous_name = header.name


def _parse_header(file: Input, data: bytes, previous_name: str) -> _Header:
    key = KALDI_BINARY_KEY.match(data)
    if key is None:
        raise file.error(f"the archive is cut off or damaged after lattice {previous_name}; copy it anew")
    name = key["name"].decode(errors="replace")
    types = _TYPES.match(data, key.end())
    types_end = types.end() if types else key.end() + _OTHER_TYPES_BYTES
    size = types_end + _HEADER_NUMBERS.size
    if len(data) < size:
        raise truncation_error(file, name)
    version, flags, _properties, start, states, _arcs = _HEADER_NUMBERS.unpack_from(data, types_end)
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
    """Return the lattice's links, as `read_links` gives them, and move the buffer past them."""
    while True:
        data = np.frombuffer(buffer.data, np.uint8)
        try:
            found = _kaldi.read_links(data, header.states, header.is_double, header.is_compact)
        except _kaldi.Damaged:
            raise _damage_error(file, header.name) from None
        if found is not None:
            links, size = found
            buffer.skip(size)
            return links
        if not buffer.read_more():
            raise truncation_error(file, header.name)


def _graph(file: Input, header: _Header, links: Array, symbols: WordIds | None) -> Graph:
    if header.states < 0 or not _NO_STATE <= header.start < max(header.states, 1):
        raise _damage_error(file, header.name)
    end = header.states  # the node that final weights lead to
    has_start = header.states > 0 and header.start != _NO_STATE
    start = header.start if has_start else end + 1  # no link leaves that node
    word_ids, label = np.unique(links["word"], return_inverse=True)
    labels = words_of_ids(file, header.name, word_ids, symbols)
    columns = columns_of(links["graph_cost"], links["acoustic_cost"], links["frames"])
    all_links = Links(links["source"], links["target"], label, columns)
    return with_clock(graph_of(file, header.name, all_links, labels, (start, end)), header.is_compact)


def _damage_error(file: Input, name: str) -> InputError:
    return file.error(f"lattice {name} is damaged, with a link to nowhere or a negative size; copy it anew")
