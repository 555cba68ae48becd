"""Keeping a record whole when it crosses the boundary between two blocks of a file."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fastngram.strings.spans import Origin, Spans

Block = TypeVar("Block")
Joined = TypeVar("Joined")


def whole_records(
    blocks: Iterable[Block],
    cuts: Callable[[Block], Iterable[int]],
    *,
    size: Callable[[Block], int],
    part: Callable[[Block, slice], Block],
    join: Callable[[Sequence[Block]], Joined],
) -> Iterator[Joined]:
    """Yield the same rows in new blocks that are cut only between records. No new block is empty.

    Args:
        blocks: Consecutive blocks of rows, which may end inside a record.
        cuts: Returns the rows of a block before which to cut, in order. To get batches of many records,
            return only the start of the block's last record.
        size: Returns the number of rows in a block.
        part: Returns a slice of the rows of a block.
        join: Concatenates several parts into one block.
    """
    pending: list[Block] = []
    for block in blocks:
        start = 0
        for end in cuts(block):
            if start < end:
                pending.append(part(block, slice(start, end)))
            if pending:
                yield join(pending)
            pending = []
            start = end
        if start < size(block):
            pending.append(part(block, slice(start, size(block))))
    if pending:
        yield join(pending)


def whole_line_records(blocks: Iterable[Spans], cuts: Callable[[Spans], Iterable[int]]) -> Iterator[Spans]:
    """Apply `whole_records` to the blocks of one `Input`. The lines keep their numbers, for messages."""
    return whole_records(blocks, cuts, size=len, part=_slice_lines, join=_join_lines)


@dataclass(frozen=True)
class Scanned(Generic[Block]):
    """The result of scanning some lines for records.

    Attributes:
        records: The complete records that were found.
        rest: The offset of the first record that is incomplete or invalid, or else the end of the lines.
        rest_is_bad: Whether that record is invalid. If so, scanning resumes at the next line.
    """

    records: Block
    rest: int
    rest_is_bad: bool


def scanned_records(
    blocks: Iterable[Spans], scan: Callable[[Spans, bool], Scanned[Block]]
) -> Iterator[Block]:
    """Yield the records that `scan` finds in the blocks of one `Input`.

    This is for formats in which only parsing finds the end of a record. `scan` gets some lines, and whether
    they are the last of the file. An incomplete record is not scanned again until its text has doubled, so
    that a long record takes linear time.
    """
    pending: list[Spans] = []
    awaited_bytes = 0
    for block in blocks:
        pending.append(block)
        awaited_bytes -= len(block.data)
        if awaited_bytes > 0:
            continue
        lines = _join_lines(pending) if len(pending) > 1 else block
        pending = yield from _scan_all(lines, scan, is_last=False)
        awaited_bytes = sum(len(rest.data) for rest in pending)
    if pending:
        yield from _scan_all(_join_lines(pending), scan, is_last=True)


def _scan_all(
    lines: Spans, scan: Callable[[Spans, bool], Scanned[Block]], *, is_last: bool
) -> Generator[Block, None, list[Spans]]:
    """Yield the complete records of the lines. Return `[lines]` of an incomplete last record, or `[]`."""
    while True:
        scanned = scan(lines, is_last)
        yield scanned.records
        rest = scanned.rest
        if scanned.rest_is_bad:
            bad_line = lines.ends.searchsorted(rest)
            rest = int(lines.ends[bad_line]) + 1
        if rest >= lines.ends[-1]:
            return []
        lines = _from_byte(lines, rest)
        if not scanned.rest_is_bad:
            return [lines]


def _from_byte(lines: Spans, byte: int) -> Spans:
    """Return the lines from an offset on, in a view of the buffer that starts at that offset's line."""
    rest = lines[int(lines.ends.searchsorted(byte)) :]
    first_byte = int(rest.starts[0])
    origin = lines.origins[0]
    line = origin.line + int(np.count_nonzero(lines.data[origin.byte : first_byte] == ord("\n")))
    starts = rest.starts - first_byte
    starts[0] = byte - first_byte
    return Spans(lines.data[first_byte:], starts, rest.ends - first_byte, [Origin(0, origin.name, line)])


def _slice_lines(block: Spans, rows: slice) -> Spans:
    """Return a slice of the lines, in a view of the buffer that starts at the first of them."""
    lines = block[rows]
    first_byte = lines.starts[0]
    origin = Origin(0, block.origins[0].name, block.origins[0].line + rows.start)
    return Spans(block.data[first_byte:], lines.starts - first_byte, lines.ends - first_byte, [origin])


def _join_lines(parts: Sequence[Spans]) -> Spans:
    """Return consecutive parts in one buffer, without the padding between them."""
    unpadded = [Spans(part.data[: part.ends[-1] + 1], part.starts, part.ends) for part in parts[:-1]]
    joined = Spans.concatenate([*unpadded, parts[-1]])
    return Spans(*joined.arrays, parts[0].origins)
