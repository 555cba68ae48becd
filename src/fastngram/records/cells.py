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

PUNCTUATION = ",;"  # the separators that prose has too, so that writers must quote

_NOT_CLOSED = 1
_CAUSES = {_NOT_CLOSED: "is not closed", 2: "is not doubled"}


class Dialect(NamedTuple):
    """How a table is written."""

    separator: str
    skipped: int  # the lines before the header, or before the first record
    keyed_text: bool = False  # an id, and then a text to the end of the line, whatever it holds

    def splitter(self) -> Splitter:
        return Splitter(ord(self.separator), self.separator in PUNCTUATION, self.keyed_text)


@dataclass(frozen=True)
class CellRows:
    """Some records, none of which is blank."""

    cells: Spans
    starts: I64  # of each record, among the cells
    widths: I64
    whole: Spans  # each record as it is written

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: slice | Array) -> CellRows:
        return CellRows(self.cells, self.starts[chosen], self.widths[chosen], self.whole[chosen])

    def column(self, index: int) -> Spans:
        """Return one cell of each record, which must have it."""
        return self.cells[self.starts + index]


class _Split(NamedTuple):
    rows: CellRows
    fault: int
    faulty_byte: int  # where the record with the fault starts, or else the end


def _split(splitter: Splitter, lines: Spans, is_last: bool) -> _Split:
    edges, records, fault, faulty_byte = splitter.split(lines.data, lines.starts[0], lines.ends[-1], is_last)
    data = lines.data
    if edges[:, 2].any():
        data = data.copy()
        undouble_quotes(data, edges)
    ends, first_bytes, end_bytes = records.T
    widths = np.diff(ends, prepend=0)
    cells = Spans(data, edges[:, 0], edges[:, 1], lines.origins)
    return _Split(
        CellRows(cells, ends - widths, widths, lines.between(first_bytes, end_bytes)), fault, faulty_byte
    )


def first_rows(lines: list[str], dialect: Dialect) -> tuple[list[list[str]], bool]:
    """Return the rows of a file's first lines, up to one with a faulty quote mark; and whether none has."""
    text = "\n".join(lines[dialect.skipped :]) + "\n"
    rows, fault, _ = _split(dialect.splitter(), Spans.from_lines(text.encode()), is_last=True)
    cells = rows.cells.to_list()
    return [cells[start:end] for start, end in pairwise([*rows.starts.tolist(), len(cells)])], not fault


def row_blocks(source: Input, dialect: Dialect, scale: int) -> Iterator[CellRows]:
    """Yield all rows of a file, with its header, of about `scale` blocks at a time."""
    splitter = dialect.splitter()
    has_warned = False

    def scan(lines: Spans, is_last: bool) -> Scanned[CellRows]:
        nonlocal has_warned
        rows, fault, faulty_byte = _split(splitter, lines, is_last)
        is_bad = bool(fault) and (fault != _NOT_CLOSED or is_last)
        if is_bad:
            complaint = f"a quote mark {_CAUSES[fault]}; inside a quoted field, write two"
            source.bad_records.add(lines.error_at(faulty_byte, complaint))
        if splitter.doubtful_byte >= 0 and not has_warned:
            has_warned = True
            complaint = "quote marks join this line and the next; if each is a record, take the marks out"
            warn(str(lines.error_at(splitter.doubtful_byte, complaint)))
        return Scanned(rows, faulty_byte, is_bad)

    return filter(len, scanned_records(_after(dialect.skipped, source.blocks(scale)), scan))


def _after(skipped: int, blocks: Iterator[Spans]) -> Iterator[Spans]:
    """Yield the blocks without their first few lines."""
    for lines in blocks:
        if skipped < len(lines):
            yield lines[skipped:]
        skipped = max(skipped - len(lines), 0)
