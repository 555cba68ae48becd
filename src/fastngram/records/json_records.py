"""The records of a JSON file: a value on each line, a run of values that span lines, or an array of them."""

from __future__ import annotations

from collections.abc import Iterator

from fastngram.base.errors import InputError, warn
from fastngram.files.evidence import first_lines
from fastngram.files.input import Input
from fastngram.records._json_tape import Tape
from fastngram.records.blocks import Scanned, scanned_records
from fastngram.records.json_values import Document, Values
from fastngram.strings.spans import Spans

_LONGEST_RECORD = 2**32 - 2**8  # bytes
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


def _has_one_record_a_line(head: bytes) -> bool:
    lines = first_lines(head, 9)
    if not lines:
        return False
    first = lines[0].strip()
    delimiters = first[:1] + first[-1:]
    if delimiters == b"[]":
        return len(lines) > 1  # alone, it is the array of all records
    return delimiters in (b"{}", b'""')


class JsonRecords:
    """Scans one file.

    Attributes:
        is_by_line: Whether the file starts with a whole record on one line.
        is_array: Whether brackets enclose the records.
    """

    def __init__(self, source: Input) -> None:
        self._source = source
        self.is_by_line = _has_one_record_a_line(source.head)
        self.is_array = not self.is_by_line and source.head.lstrip().startswith(b"[")
        self._is_in_array = False
        self._has_mended = False

    def _document(self, lines: Spans, tape: Tape) -> Document:
        return Document(lines, tape, self._warn_once if self._source.mends else None)

    def _warn_once(self, mended: InputError) -> None:
        if not self._has_mended:
            warn(str(mended))
        self._has_mended = True

    def sample(self) -> Values:
        """Return the first records: those that the file's head holds, up to one that is not valid."""
        lines = Spans.from_lines(self._source.head)
        tape = Tape(lines.data, len(self._source.head))
        tape.scan(0, self.is_array)
        return Values(self._document(lines, tape), tape.records())

    def batches(self, scale: int = 1) -> Iterator[Values]:
        """Yield the records, of about `scale` blocks at a time."""
        yield from filter(len, scanned_records(self._source.blocks(scale), self._scan))
        if self._is_in_array:
            raise self._source.error("the JSON array is not closed, so the file is truncated; copy it anew")

    def _scan(self, lines: Spans, is_last: bool) -> Scanned[Values]:
        if lines.ends[-1] > _LONGEST_RECORD:
            raise lines.error(0, "a record has more than 4 GB; write one for each line")
        tape = Tape(lines.data, int(lines.ends[-1]))
        tape.is_in_array = self._is_in_array
        fault, record_start = tape.scan(int(lines.starts[0]), self.is_array)
        is_bad = bool(fault) and (fault != _CUT_OFF or is_last)
        if is_bad:
            error = self._fault(lines, _CAUSES[fault], record_start, tape.fault_byte)
            if not self.is_by_line:  # nothing tells where the next record starts
                raise error
            self._source.bad_records.add(error)
        self._is_in_array = tape.is_in_array
        return Scanned(Values(self._document(lines, tape), tape.records()), record_start, is_bad)

    def _fault(self, lines: Spans, cause: str, record_start: int, fault_byte: int) -> InputError:
        """Return the error for a record. If it should be one line, that is to blame, and not the next."""
        line_end = int(lines.ends[lines.ends.searchsorted(record_start)])
        if self.is_by_line and fault_byte > line_end and line_end - record_start > 1:
            cause = _CAUSES[_CUT_OFF]
            fault_byte = line_end
        column = fault_byte - int(lines.starts[lines.ends.searchsorted(fault_byte)]) + 1
        complaint = (
            f"not valid JSON at byte {column:,} of the line ({cause}); if it is text, name that format"
        )
        return lines.error_at(fault_byte, complaint)
