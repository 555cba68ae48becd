"""The records of a JSON file: one value on each line, a sequence of multi-line values, or an array."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from fastngram.base.errors import InputError, warn
from fastngram.files.evidence import first_lines
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.records._json_tape import Tape
from fastngram.records.blocks import Scanned, scanned_records
from fastngram.records.chunks import Chunk, has_early_cut
from fastngram.records.json_values import Document, Values
from fastngram.strings.spans import Spans

_LONGEST_RECORD = 2**32 - 2**8  # bytes
# The numbers are those of the enum Fault in json_scanner.pxd.
_CUT_OFF = 1
_CAUSES = {
    _CUT_OFF: "it is cut off",
    2: "a value must come next",
    3: "a key in double quotes must come next",
    4: "a colon must come next",
    5: "a comma or the closing bracket must come next",
    6: "a string is not closed",
    7: "a backslash starts no escape",
}


def _has_one_record_per_line(head: bytes) -> bool:
    """Say whether the file's first line looks like a complete record."""
    lines = first_lines(head, 9)
    if not lines:
        return False
    first = lines[0].strip()
    delimiters = first[:1] + first[-1:]
    if delimiters == b"[]":
        return len(lines) > 1  # an array that is the only line holds all the records
    return delimiters in (b"{}", b'""')


def start_of_record(lines: Spans) -> int | None:
    """Return the first row that starts with `{` after a row that ends with `}`, or None.

    In valid JSON that happens only between two records, since the values inside a record have commas.
    """
    stripped = lines.strip()
    filled_rows = np.flatnonzero(stripped.lengths)
    filled = stripped[filled_rows]
    is_start = filled[:-1].ends_with(b"}") & filled[1:].starts_with(b"{")
    return int(filled_rows[1:][is_start.argmax()]) if is_start.any() else None


class JsonRecords:
    """The reader of the records of one JSON file.

    Attributes:
        is_by_line: Whether the file starts with a whole record on one line.
        is_array: Whether brackets enclose the records.
    """

    def __init__(self, source: Input) -> None:
        self._source = source
        self.is_by_line = _has_one_record_per_line(source.head)
        self.is_array = not self.is_by_line and source.head.lstrip().startswith(b"[")
        self._is_in_array = False
        self._has_warned = False

    def _document(self, lines: Spans, tape: Tape) -> Document:
        on_replacement = self._warn_once if self._source.replaces_invalid_text else None
        return Document(lines, tape, on_replacement)

    def _warn_once(self, problem: InputError) -> None:
        if not self._has_warned:
            warn(str(problem))
        self._has_warned = True

    def sample(self) -> Values:
        """Return the records in the file's head, up to the first that is incomplete or invalid."""
        lines = Spans.from_lines(self._source.head)
        tape = Tape(lines.data, len(self._source.head))
        tape.scan(0, self.is_array)
        return Values(self._document(lines, tape), tape.records())

    def batches(self, scale: int = 1) -> Iterator[Values]:
        """Yield the records, about `scale` blocks of the file at a time."""
        scan = partial(self._scan, self._source.bad_records)
        yield from filter(len, scanned_records(self._source.blocks(scale), scan))
        if self._is_in_array:
            raise self._source.error("the JSON array is not closed, so the file is truncated; copy it anew")

    def can_be_cut(self) -> bool:
        """Say whether `start_of_record` cuts the file into chunks that `batches_in` may read in any order."""
        if self.is_array or self._source.replaces_invalid_text:  # its warning must name the first place
            return False
        return has_early_cut(self._source, start_of_record)

    def batches_in(self, chunk: Chunk) -> Iterator[Values]:
        """Yield the records of a chunk. Each bad record ends a batch."""
        return filter(len, scanned_records([chunk.lines], partial(self._scan, chunk.bad_records)))

    def _scan(self, bad_records: BadRecords, lines: Spans, is_last: bool) -> Scanned[Values]:
        if lines.ends[-1] > _LONGEST_RECORD:
            raise lines.error(0, "a record has more than 4 GB; write one for each line")
        tape = Tape(lines.data, int(lines.ends[-1]))
        tape.is_in_array = self._is_in_array
        fault, record_start = tape.scan(int(lines.starts[0]), self.is_array)
        is_bad = bool(fault) and (fault != _CUT_OFF or is_last)
        if is_bad:
            error = self._syntax_error(lines, _CAUSES[fault], record_start, tape.fault_byte)
            if not self.is_by_line:  # there is no way to find the start of the next record
                raise error
            bad_records.add(error)
        self._is_in_array = tape.is_in_array
        return Scanned(Values(self._document(lines, tape), tape.records()), record_start, is_bad)

    def _syntax_error(self, lines: Spans, cause: str, record_start: int, fault_byte: int) -> InputError:
        """Return the error for an invalid record.

        With one record a line, a truncated record is only noticed on a later line. The error then names the
        record's own line.
        """
        line_end = int(lines.ends[lines.ends.searchsorted(record_start)])
        if self.is_by_line and fault_byte > line_end and line_end - record_start > 1:
            cause = _CAUSES[_CUT_OFF]
            fault_byte = line_end
        column = fault_byte - int(lines.starts[lines.ends.searchsorted(fault_byte)]) + 1
        complaint = (
            f"not valid JSON at byte {column:,} of the line ({cause}); if it is text, name that format"
        )
        return lines.error_at(fault_byte, complaint)
