"""Cutting a file into chunks of whole records, which workers read and parse independently.

An uncompressed UTF-8 file is cut by looking at a few lines around each cut, and each worker reads its own
bytes. Any other input is read, and decompressed, by a thread of its own. The cuts depend only on the input.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from fastngram.base.arrays import Bools
from fastngram.base.errors import InputError
from fastngram.base.parallel import ahead
from fastngram.base.pipeline import Task
from fastngram.files import input as files
from fastngram.files.input import Input
from fastngram.files.ranges import LineCounter, LineRange, line_ranges
from fastngram.files.skipping import BadRecords
from fastngram.records.blocks import whole_line_records
from fastngram.strings.spans import Spans

T = TypeVar("T")

# Given some consecutive lines, this returns a row after the first where a new record starts, or None.
FindCut: TypeAlias = Callable[[Spans], int | None]

_MIN_CHUNKS = 16  # a small file gets smaller chunks, so that it too is spread over the workers
_LINES_AT_FIRST = 16  # at the end of a block, among which a cut is looked for


class Chunk(NamedTuple):
    """Some whole records of a file."""

    lines: Spans
    is_first: bool
    bad_records: BadRecords  # of this chunk alone


def chunk_tasks(
    source: Input,
    find_cut: FindCut | None,
    parse: Callable[[Chunk], Sequence[T]],
    scale: int,
    threads: int | None,
) -> Iterator[Task[T]]:
    """Yield a task for each chunk of a file, which may run even once the file is closed.

    Args:
        source: The file, of which nothing has been read but its head. It gets the chunks' bad records.
        find_cut: Finds the start of a record, or is None if each line is a record.
        parse: Returns a chunk's values. It must have no side effects: it runs twice on a chunk with an error.
        scale: The greatest size of a chunk, in blocks.
        threads: With more than one, a stream gets a reader thread.
    """
    if source.path is not None and source.is_plain:
        counter = LineCounter(source.path)
        blocks_in_file = os.path.getsize(source.path) // files.BLOCK_BYTES
        chunk_bytes = files.BLOCK_BYTES * min(1 + blocks_in_file // _MIN_CHUNKS, scale)
        with source.reading:
            for line_range in line_ranges(source.path, chunk_bytes, find_cut):
                source.reading.done = line_range.end
                yield source.bad_records.task(partial(_parse_range, source, line_range, counter, parse))
        return
    blocks: Iterable[Spans] = source.blocks(scale)
    if find_cut is not None:
        blocks = whole_line_records(blocks, partial(_cuts_near_end, find_cut))
    for number, lines in enumerate(blocks if source.live else ahead(blocks, threads)):
        yield source.bad_records.task(partial(_parse_lines, parse, lines, number == 0))


def has_early_cut(source: Input, find_cut: FindCut) -> bool:
    """Say whether a file can be cut near its start, so that it is not all one huge record."""
    if find_cut(Spans.from_lines(source.head)) is not None:
        return True
    if source.path is None or not source.is_plain:
        return False
    with open(source.path, "rb") as file:
        return find_cut(Spans.from_lines(file.read(files.BLOCK_BYTES))) is not None


def where_key_changes(keys: Spans, has_key: Bools) -> int | None:
    """Return the first row whose key differs from an earlier row's, or None. Rows may lack a key."""
    rows_with_key = np.flatnonzero(has_key)
    first_rows = rows_with_key[keys[rows_with_key].changes()]
    return int(first_rows[1]) if len(first_rows) > 1 else None


def _cuts_near_end(find_cut: FindCut, block: Spans) -> list[int]:
    """Return one row of a block to cut before, as near its end as can be, or no row."""
    start = len(block)
    count = _LINES_AT_FIRST
    while start:
        start = max(len(block) - count, 0)
        row = find_cut(block[start:])
        if row is not None:
            return [start + row]
        count *= 4
    return []


def _parse_lines(
    parse: Callable[[Chunk], Sequence[T]], lines: Spans, is_first: bool, bad_records: BadRecords
) -> Sequence[T]:
    return parse(Chunk(lines, is_first, bad_records))


def _parse_range(
    source: Input,
    line_range: LineRange,
    counter: LineCounter,
    parse: Callable[[Chunk], Sequence[T]],
    bad_records: BadRecords,
) -> Sequence[T]:
    is_first = line_range.start == 0
    try:
        return parse(Chunk(line_range.lines(source, first_line=1), is_first, BadRecords()))
    except InputError:
        # Finding the true line numbers means reading all that comes before, so only an error does that.
        first_line = 1 + counter.lines_before(line_range.start)
    return parse(Chunk(line_range.lines(source, first_line), is_first, bad_records))
