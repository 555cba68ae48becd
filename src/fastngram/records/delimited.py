"""CSV and TSV as records, with or without a header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import group_of, offsets_of, ranges
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.pipeline import Task
from fastngram.files.evidence import share
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.records.base import Records
from fastngram.records.cells import CellRows, Dialect, row_blocks, rows_before_fault, rows_if_whole
from fastngram.records.chunks import Chunk, where_key_changes
from fastngram.records.utterance_ids import AUDIO_PATH
from fastngram.records.whole import Documents, RecordSchema, TextRecords
from fastngram.strings.spans import Spans

NUMBER = re.compile(r"\s*[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?\s*|-?inf|nan")


class _TextLikeness(NamedTuple):
    """A sort key for how likely a column is to hold the text. Earlier fields take precedence."""

    is_not_audio_paths: bool
    is_not_later_numbers: bool  # only the first numeric column could be a text that consists of word ids
    words: int
    is_not_numbers: bool


def _split_off_carriage_returns(records: Spans) -> tuple[Spans, Spans]:
    """Return the records without any final CR, and each record's final CR or else an empty string."""
    before = records.trim(0, records.ends_with(b"\r"))
    return before, records.between(before.ends, records.ends)


class Delimited(Records):
    """A table whose dialect is known. `sample` is its first rows, including any header."""

    def __init__(self, source: Input, dialect: Dialect, sample: list[list[str]], has_header: bool) -> None:
        self._first_width = len(sample[0])
        if has_header:
            names = [name.strip() for name in sample[0]]
            sample = sample[1:]
        else:
            lines_end_in_separator = not any(row[-1].strip() for row in sample)
            if lines_end_in_separator and len(sample[0]) > 2:
                sample = [row[:-1] for row in sample]
            names = [str(number) for number in range(1, len(sample[0]) + 1)]
        kind = "TSV" if dialect.separator == "\t" else "CSV"
        super().__init__(source, kind, names, has_header)
        self._dialect = dialect
        self._header = Spans.from_strings([])  # the header as written in the file; set when it is read
        self._sample = [row for row in sample if len(row) == len(names)]

    def _sample_of(self, name: str) -> list[str]:
        column = self.names.index(name)
        return [row[column] for row in self._sample]

    def _is_numeric(self, name: str) -> bool:
        return share(map(NUMBER.fullmatch, self._sample_of(name))) > 0.5

    def numeric_fields(self) -> list[str]:
        return [name for name in self.names if name and self._is_numeric(name)]

    def wordiest_field(self) -> str:
        """Return the field with the most words, the last in a tie. Audio paths and numbers rank lower."""
        numeric = self.numeric_fields()

        def text_likeness(name: str) -> _TextLikeness:
            values = self._sample_of(name)
            return _TextLikeness(
                is_not_audio_paths=not all(map(AUDIO_PATH.fullmatch, values)),
                is_not_later_numbers=name not in numeric[1:],
                words=len(" ".join(values).split()),
                is_not_numbers=name not in numeric,
            )

        return max(reversed(self.names), key=text_likeness)

    def blocks(self, fields: Sequence[str], scale: int = 1) -> Iterator[list[Spans]]:
        columns = [self.names.index(name) for name in fields]
        return ([rows.column(column) for column in columns] for rows in self._row_blocks(scale) if len(rows))

    def _row_blocks(self, scale: int) -> Iterator[CellRows]:
        if self._dialect.skipped:
            self.source.read_as(f"from line {self._dialect.skipped + 1} on")
        for number, rows in enumerate(row_blocks(self.source, self._dialect, scale)):
            if self.has_header and number == 0:
                self._header = rows.whole[:1].compact()
                rows = rows[1:]
            yield self.source.bad_records.parsed(self._checked, rows)

    @property
    def can_be_cut(self) -> bool:
        return not self._dialect.skipped

    def where_field_changes(self, field: str, lines: Spans) -> int | None:
        rows = rows_before_fault(lines, self._dialect)
        rows = rows[rows.widths >= len(self.names)]
        values = rows.column(self.names.index(field)).strip()
        row = where_key_changes(values, values.lengths > 0)
        return None if row is None else int(lines.ends.searchsorted(rows.whole.starts[row]))

    def columns_in(self, chunk: Chunk, fields: Sequence[str]) -> list[Spans]:
        rows = rows_if_whole(chunk.lines, self._dialect, self._first_width)
        if rows is None:
            raise chunk.lines.error(0, "the quote marks from here on do not pair up")
        if self.has_header and chunk.is_first:
            rows = rows[1:]
        rows = chunk.bad_records.parsed(self._checked, rows)
        return [rows.column(self.names.index(name)) for name in fields]

    def documents(self, field: str, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        """Yield the tasks. A text may have many lines, so only a scan from the start can find the records."""

        def documents_of(rows: CellRows, _: BadRecords) -> list[Documents]:
            texts = rows.column(self.names.index(field))
            whole_records = self._whole_records(rows, new_field) if new_field else None
            return [Documents(self.source.name, texts, whole_records)]

        for rows in self._row_blocks(scale=1):
            yield self.source.bad_records.task(partial(documents_of, rows))

    def _whole_records(self, rows: CellRows, new_field: str) -> TextRecords:
        """Return the records as the file has them, ready to be written again with the new field."""
        separator = self._dialect.separator
        if new_field in self.names:
            raise self.source.error(self.field_exists_message(new_field), 1)
        if not re.fullmatch(r"[\w.-]+", new_field):
            raise OptionError(
                f"for a table, {flag('--output-field')} must have only letters, digits and _ . -"
            )
        rows.whole.require(
            (rows.widths == len(self.names)) & (not self._dialect.keyed_text),
            f"a field cannot be added after the last {separator!r}; quote the text, or drop the empty fields",
        )
        header, header_end = _split_off_carriage_returns(self._header)
        layout = RecordSchema(self.kind, Spans.paste(header, separator + new_field, header_end).to_lines())
        before, line_ends = _split_off_carriage_returns(rows.whole)
        return TextRecords(layout, before, separator, line_ends)

    def _checked(self, rows: CellRows) -> CellRows:
        self._check_widths(rows)
        self._refuse_second_header(rows)
        return rows

    def _check_widths(self, rows: CellRows) -> None:
        """Raise an error for a row with too few or too many fields. Extra blank fields are allowed."""
        width = len(self.names)
        if (rows.widths == width).all():
            return
        is_bad = rows.widths < width
        extra_counts = np.maximum(rows.widths - width, 0)
        extra_cells = rows.cells[ranges(rows.starts + width, extra_counts)]
        row_of_extra_cell = group_of(offsets_of(extra_counts))
        has_text = extra_cells.strip().lengths > 0
        is_bad[row_of_extra_cell[has_text]] = True
        if is_bad.any():
            row = int(is_bad.argmax())
            raise rows.column(0).error(
                row,
                f"this is {self.kind} with {width} fields, but the record has {rows.widths[row]}; "
                f"quote a text that holds {self._dialect.separator!r}, "
                "or if the file is no table, name its format",
            )

    def _refuse_second_header(self, rows: CellRows) -> None:
        """Raise an error for a row that repeats the header, as happens when files are concatenated."""
        if not self.has_header or len(self.names) == 1:
            return
        for column, name in enumerate(self.names):
            rows = rows[rows.column(column).strip().equals(name.encode())]
        if len(rows):
            raise rows.column(0).error(
                0, "the header is here again; give the files that were joined one by one"
            )
