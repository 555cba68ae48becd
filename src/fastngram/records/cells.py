"""The lines of CSV and TSV as rows of cells. `_cells.pyx` has the rules for quote marks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, Array
from fastngram.base.errors import warn
from fastngram.files.input import Input
from fastngram.records._cells import Splitter, undouble_quotes
from fastngram.records.blocks import Scanned, scanned_records
from fastngram.strings.spans import Spans

PUNCTUATION = ",;"  # the separators that also occur in prose, so that a writer has to quote its fields

# The numbers are those of the enum Fault in _cells.pyx.
_NOT_CLOSED = 1
_CAUSES = {_NOT_CLOSED: "is not closed", 2: "is not doubled"}


class Dialect(NamedTuple):
    """How a table is written."""

    separator: str
    skipped: int  # the number of lines before the header, or before the first record if there is no header
    keyed_text: bool = False  # whether a record is an id and then a text that runs to the end of the line

    def splitter(self, width: int = 0) -> Splitter:
        return Splitter(ord(self.separator), self.separator in PUNCTUATION, self.keyed_text, width)


@dataclass(frozen=True)
class CellRows:
    """A batch of records as rows of cells. No record is blank."""

    cells: Spans
    starts: I64  # the index of each record's first cell
    widths: I64  # the number of cells in each record
    whole: Spans  # each record as it is written in the file

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Array) -> CellRows:
        return CellRows(self.cells, self.starts[chosen], self.widths[chosen], self.whole[chosen])

    def column(self, index: int) -> Spans:
        """Return the cell at this index in each record. Every record must have that many cells."""
        return self.cells[self.starts + index]


class _Split(NamedTuple):
    rows: CellRows
    fault: int
    faulty_byte: int  # the offset of the record with the syntax error, or else the end of the lines


def _split(splitter: Splitter, lines: Spans, is_last: bool) -> _Split:
    edges, records, fault, faulty_byte = splitter.split(lines.data, lines.starts[0], lines.ends[-1], is_last)
    data = lines.data
    has_doubled_quotes = edges[:, 2]
    if has_doubled_quotes.any():
        data = data.copy()
        undouble_quotes(data, edges)
    ends, first_bytes, end_bytes = records.T
    widths = np.diff(ends, prepend=0)
    cells = Spans(data, edges[:, 0], edges[:, 1], lines.origins)
    rows = CellRows(cells, ends - widths, widths, lines.between(first_bytes, end_bytes))
    return _Split(rows, fault, faulty_byte)


def first_rows(lines: list[str], dialect: Dialect) -> tuple[list[list[str]], bool]:
    """Return the rows of a file's first lines, up to any quoting error, and whether all were valid."""
    text = "\n".join(lines[dialect.skipped :]) + "\n"
    rows, fault, _ = _split(dialect.splitter(), Spans.from_lines(text.encode()), is_last=True)
    cells = rows.cells.to_list()
    offsets = [*rows.starts.tolist(), len(cells)]
    return [cells[start:end] for start, end in pairwise(offsets)], not fault


def rows_if_whole(lines: Spans, dialect: Dialect, width: int) -> CellRows | None:
    """Return the rows of some lines, or None unless they are whole records with unambiguous quotes.

    `width` is the number of cells in the file's first record.
    """
    splitter = dialect.splitter(width)
    rows, fault, _ = _split(splitter, lines, is_last=False)  # a quote left open may close in the next chunk
    return None if fault or splitter.ambiguous_byte >= 0 else rows


def rows_before_fault(lines: Spans, dialect: Dialect) -> CellRows:
    """Return the rows of some lines, up to the first record that is incomplete or invalid."""
    return _split(dialect.splitter(), lines, is_last=False).rows


def row_blocks(source: Input, dialect: Dialect, scale: int) -> Iterator[CellRows]:
    """Return an iterator over all rows of a file, including its header, about `scale` blocks at a time."""
    splitter = dialect.splitter()
    has_warned = False

    def scan(lines: Spans, is_last: bool) -> Scanned[CellRows]:
        nonlocal has_warned
        rows, fault, faulty_byte = _split(splitter, lines, is_last)
        is_bad = bool(fault) and (fault != _NOT_CLOSED or is_last)
        if is_bad:
            complaint = f"a quote mark {_CAUSES[fault]}; inside a quoted field, write two"
            source.bad_records.add(lines.error_at(faulty_byte, complaint))
        if splitter.ambiguous_byte >= 0 and not has_warned:
            has_warned = True
            complaint = "quote marks join this line and the next; if each is a record, take the marks out"
            warn(str(lines.error_at(splitter.ambiguous_byte, complaint)))
        return Scanned(rows, faulty_byte, is_bad)

    blocks = _without_first_lines(dialect.skipped, source.blocks(scale))
    return filter(len, scanned_records(blocks, scan))


def _without_first_lines(skipped: int, blocks: Iterator[Spans]) -> Iterator[Spans]:
    """Yield the blocks without the first `skipped` lines of the file."""
    for lines in blocks:
        if skipped < len(lines):
            yield lines[skipped:]
        skipped = max(skipped - len(lines), 0)
