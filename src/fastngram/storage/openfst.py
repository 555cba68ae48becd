"""The bytes of OpenFst's files: a header, any symbol tables, and the states of a `vector` FST."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, I64, Array, offsets_of, ranges
from fastngram.files.input import Input
from fastngram.files.signatures import FST_MAGIC
from fastngram.files.streams import PeekedStream
from fastngram.strings.spans import Spans

_SYMBOLS_MAGIC = 2125658996
_VERSION = 2
_HAS_INPUT_SYMBOLS = 1
_HAS_OUTPUT_SYMBOLS = 2
_PROPERTIES = 1 | 2 | 1 << 28  # expanded, mutable, and sorted by input label
_INT32 = struct.Struct("<i")
_INT64 = struct.Struct("<q")
_HEADER_NUMBERS = struct.Struct("<iiQqqq")  # version, flags, properties, start, states, arcs
_LONGEST_STRING = 1 << 20

# In 32-bit words, a state is its final cost and a 64-bit number of arcs. Each arc follows, as an `ARC`.
_STATE_WORDS = 3
ARC = np.dtype([("input", "<i4"), ("output", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_ARC_WORDS = 4
MAX_ID = 2**31 - 1  # of a symbol or a state


class Symbols(NamedTuple):
    """A symbol table. Two symbols may share an id."""

    name: str
    words: Spans
    ids: I64


def _string(text: str) -> bytes:
    encoded = text.encode(errors="replace")
    return _INT32.pack(len(encoded)) + encoded


def header_bytes(start: int, states: int, arcs: int, symbols: Symbols) -> bytes:
    """Return all that comes before the states, with the table for both sides of the arcs."""
    flags = _HAS_INPUT_SYMBOLS | _HAS_OUTPUT_SYMBOLS
    numbers = _HEADER_NUMBERS.pack(_VERSION, flags, _PROPERTIES, start, states, arcs)
    return FST_MAGIC + _string("vector") + _string("standard") + numbers + 2 * _table_bytes(symbols)


def _table_bytes(symbols: Symbols) -> bytes:
    """Return a symbol table, in which each entry is the length of its word, the word, and its id."""
    words = symbols.words
    starts = offsets_of(_INT32.size + words.lengths + _INT64.size)
    entries = np.empty(starts[-1], np.uint8)
    word_starts = starts[:-1] + _INT32.size
    entries[_places(starts[:-1], _INT32.size)] = words.lengths.astype("<i4").view(np.uint8)
    entries[ranges(word_starts, words.lengths)] = words.data[ranges(words.starts, words.lengths)]
    entries[_places(word_starts + words.lengths, _INT64.size)] = symbols.ids.astype("<i8").view(np.uint8)
    next_id = int(symbols.ids.max()) + 1
    head = (
        _INT32.pack(_SYMBOLS_MAGIC) + _string(symbols.name) + _INT64.pack(next_id) + _INT64.pack(len(words))
    )
    return head + entries.tobytes()


def _places(starts: I64, size: int) -> I64:
    """Return the indices of `size` items from each start."""
    return (starts[:, np.newaxis] + np.arange(size)).ravel()


def state_bytes(final_costs: F32, arc_counts: I64, arcs: Array) -> memoryview:
    """Return some consecutive states. `arcs` has the arcs of each state in turn."""
    starts = offsets_of(_STATE_WORDS + _ARC_WORDS * arc_counts)
    words = np.zeros(starts[-1], "<i4")
    is_of_arc = np.ones(len(words), bool)
    is_of_arc[_places(starts[:-1], _STATE_WORDS)] = False
    words[is_of_arc] = arcs.view("<i4")
    words[starts[:-1]] = final_costs.astype("<f4").view("<i4")
    words[starts[:-1] + 1] = arc_counts
    return words.view(np.uint8).data


def read_symbols(source: Input) -> Symbols | None:
    """Return the output symbols of an FST of any type, or else its input symbols, or else None."""
    try:
        return _symbols_after_header(source.bytes)
    except (struct.error, ValueError):
        raise source.error("the FST is cut short or damaged; copy it anew") from None


def _symbols_after_header(stream: PeekedStream) -> Symbols | None:
    _take(stream, len(FST_MAGIC))
    _take_string(stream)  # the type of the FST
    _take_string(stream)  # the type of its arcs
    _, flags, *_ = _HEADER_NUMBERS.unpack(_take(stream, _HEADER_NUMBERS.size))
    tables = [_take_table(stream) for side in (_HAS_INPUT_SYMBOLS, _HAS_OUTPUT_SYMBOLS) if flags & side]
    return tables[-1] if tables else None


def _take_table(stream: PeekedStream) -> Symbols:
    if _take_number(stream, _INT32) != _SYMBOLS_MAGIC:
        raise ValueError
    name = _take_string(stream)
    _take_number(stream, _INT64)  # the next free id
    words = []
    ids = []
    for _ in range(_take_number(stream, _INT64)):
        words.append(_take_string(stream))
        ids.append(_take_number(stream, _INT64))
    return Symbols(name, Spans.from_strings(words), np.array(ids, np.int64))


def _take(stream: PeekedStream, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise ValueError
    return data


def _take_number(stream: PeekedStream, form: struct.Struct) -> int:
    return int(form.unpack(_take(stream, form.size))[0])


def _take_string(stream: PeekedStream) -> str:
    size = _take_number(stream, _INT32)
    if not 0 <= size <= _LONGEST_STRING:
        raise ValueError
    return _take(stream, size).decode(errors="replace")
