"""Keeping a record whole when it runs from one block of a file into the next."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from fastngram.strings.spans import Origin, Spans

Block = TypeVar("Block")


def whole_records(
    blocks: Iterable[Block],
    cuts: Callable[[Block], Iterable[int]],
    *,
    size: Callable[[Block], int],
    part: Callable[[Block, slice], Block],
    join: Callable[[Sequence[Block]], Block],
) -> Iterator[Block]:
    """Yield the same rows again, cut only between records. No block that it yields is empty.

    Args:
        blocks: Runs of rows, which may end inside a record.
        cuts: Returns the rows of a block to cut before, in order. The last alone gives batches of records.
        size: Returns the number of rows in a block.
        part: Returns some rows of a block.
        join: Returns one block with the rows of several parts.
    """
    held: list[Block] = []
    for block in blocks:
        start = 0
        for end in cuts(block):
            if start < end:
                held.append(part(block, slice(start, end)))
            if held:
                yield join(held)
            held = []
            start = end
        if start < size(block):
            held.append(part(block, slice(start, size(block))))
    if held:
        yield join(held)


def whole_line_records(blocks: Iterable[Spans], cuts: Callable[[Spans], Iterable[int]]) -> Iterator[Spans]:
    """Return `whole_records` of the blocks of one `Input`. The lines keep their numbers, for messages."""
    return whole_records(blocks, cuts, size=len, part=_some_lines, join=_join_lines)


@dataclass(frozen=True)
class Scanned(Generic[Block]):
    """The whole records of some lines, and the byte at which the next starts, if it is not whole yet."""

    records: Block
    rest: int
    rest_is_bad: bool  # if so, the scanning goes on at the next line


def scanned_records(
    blocks: Iterable[Spans], scan: Callable[[Spans, bool], Scanned[Block]]
) -> Iterator[Block]:
    """Yield what `scan` finds in the blocks of one `Input`, where only scanning tells where a record ends.

    `scan` also gets whether the lines are the last. A record that is not whole is scanned again once the
    text has doubled, so that a long one takes linear time.
    """
    held: list[Spans] = []
    awaited_bytes = 0
    for block in blocks:
        held.append(block)
        awaited_bytes -= len(block.data)
        if awaited_bytes > 0:
            continue
        held = yield from _scan_all(_join_lines(held) if len(held) > 1 else block, scan, is_last=False)
        awaited_bytes = sum(len(rest.data) for rest in held)
    if held:
        yield from _scan_all(_join_lines(held), scan, is_last=True)


def _scan_all(
    lines: Spans, scan: Callable[[Spans, bool], Scanned[Block]], *, is_last: bool
) -> Generator[Block, None, list[Spans]]:
    """Yield the records of some lines, and return the lines of one that is not whole, if there is one."""
    while True:
        scanned = scan(lines, is_last)
        yield scanned.records
        rest = (
            int(lines.ends[lines.ends.searchsorted(scanned.rest)]) + 1
            if scanned.rest_is_bad
            else scanned.rest
        )
        if rest >= lines.ends[-1]:
            return []
        lines = _from_byte(lines, rest)
        if not scanned.rest_is_bad:
            return [lines]


def _from_byte(lines: Spans, byte: int) -> Spans:
    """Return the rest of the lines from a byte on, in a view of the buffer that starts with its line."""
    rest = lines[int(lines.ends.searchsorted(byte)) :]
    first_byte = int(rest.starts[0])
    origin = lines.origins[0]
    line = origin.line + int(np.count_nonzero(lines.data[origin.byte : first_byte] == ord("\n")))
    starts = rest.starts - first_byte
    starts[0] = byte - first_byte
    return Spans(lines.data[first_byte:], starts, rest.ends - first_byte, [Origin(0, origin.name, line)])


def _some_lines(block: Spans, rows: slice) -> Spans:
    """Return the lines in a view of the buffer that starts with them."""
    lines = block[rows]
    first_byte = lines.starts[0]
    origin = Origin(0, block.origins[0].name, block.origins[0].line + rows.start)
    return Spans(block.data[first_byte:], lines.starts - first_byte, lines.ends - first_byte, [origin])


def _join_lines(parts: Sequence[Spans]) -> Spans:
    """Return consecutive parts in one buffer, which holds nothing between them."""
    unpadded = [Spans(part.data[: part.ends[-1] + 1], part.starts, part.ends) for part in parts[:-1]]
    joined = Spans.concatenate([*unpadded, parts[-1]])
    return Spans(*joined.arrays, parts[0].origins)
