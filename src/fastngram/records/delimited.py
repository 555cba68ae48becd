"""CSV and TSV as records, with or without a header."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import group_of, offsets_of, ranges
from fastngram.base.errors import OptionError
from fastngram.files.evidence import share
from fastngram.files.input import Input
from fastngram.records.base import Records
from fastngram.records.cells import CellRows, Dialect, row_blocks
from fastngram.records.whole import Documents, RecordSchema, TextRecords
from fastngram.strings.spans import Spans

NUMBER = re.compile(r"\s*[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?\s*|-?inf|nan")
AUDIO_PATH = re.compile(r".*\.(wav|flac|mp3|ogg|opus|m4a|sph)")


class _Wordiness(NamedTuple):
    """How much a column looks like the text. An earlier field outweighs all later ones."""

    is_not_audio_paths: bool
    is_not_later_numbers: bool  # the first column of numbers may be a text of word ids
    words: int
    is_not_numbers: bool


def _before_line_ends(records: Spans) -> tuple[Spans, Spans]:
    """Return the records without a CR at their end, and that."""
    before = records.trim(0, records.ends_with(b"\r"))
    return before, records.between(before.ends, records.ends)


class Delimited(Records):
    """A table whose dialect is known. `sample` is its first rows, with the header if it has one."""

    def __init__(self, source: Input, dialect: Dialect, sample: list[list[str]], has_header: bool) -> None:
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
        self._header = Spans.from_strings([])  # as it is written, once it has been read
        self._sample = [row for row in sample if len(row) == len(names)]

    def _sample_of(self, name: str) -> list[str]:
        column = self.names.index(name)
        return [row[column] for row in self._sample]

    def _is_numeric(self, name: str) -> bool:
        return share(map(NUMBER.fullmatch, self._sample_of(name))) > 0.5

    def numeric_fields(self) -> list[str]:
        return [name for name in self.names if name and self._is_numeric(name)]

    def wordiest_field(self) -> str:
        """Return the field with the most words, and the last of equals. Paths and numbers rank lower."""
        numeric = self.numeric_fields()

        def wordiness(name: str) -> _Wordiness:
            values = self._sample_of(name)
            return _Wordiness(
                is_not_audio_paths=not all(map(AUDIO_PATH.fullmatch, values)),
                is_not_later_numbers=name not in numeric[1:],
                words=len(" ".join(values).split()),
                is_not_numbers=name not in numeric,
            )

        return max(reversed(self.names), key=wordiness)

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

    def documents(self, field: str, new_field: str | None) -> Iterator[Documents]:
        for rows in self._row_blocks(scale=1):
            texts = rows.column(self.names.index(field))
            yield Documents(self.source.name, texts, self._whole(rows, new_field) if new_field else None)

    def _whole(self, rows: CellRows, new_field: str) -> TextRecords:
        separator = self._dialect.separator
        if new_field in self.names:
            raise self.source.error(self.has_already(new_field), 1)
        if not re.fullmatch(r"[\w.-]+", new_field):
            raise OptionError("for a table, --output-field must have only letters, digits and _ . -")
        rows.whole.require(
            (rows.widths == len(self.names)) & (not self._dialect.keyed_text),
            f"a field cannot be added after the last {separator!r}; quote the text, or drop the empty fields",
        )
        header, header_end = _before_line_ends(self._header)
        layout = RecordSchema(self.kind, Spans.paste(header, separator + new_field, header_end).to_lines())
        before, line_ends = _before_line_ends(rows.whole)
        return TextRecords(layout, before, separator, line_ends)

    def _checked(self, rows: CellRows) -> CellRows:
        self._check_widths(rows)
        self._refuse_second_header(rows)
        return rows

    def _check_widths(self, rows: CellRows) -> None:
        """Refuse a row that is no record of this table. Blank fields may follow the last."""
        width = len(self.names)
        if (rows.widths == width).all():
            return
        is_bad = rows.widths < width
        extra_counts = np.maximum(rows.widths - width, 0)
        extra_cells = rows.cells[ranges(rows.starts + width, extra_counts)]
        is_bad[group_of(offsets_of(extra_counts))[extra_cells.strip().lengths > 0]] = True
        if is_bad.any():
            row = int(is_bad.argmax())
            raise rows.column(0).error(
                row,
                f"this is {self.kind} with {width} fields, but the record has {rows.widths[row]}; "
                f"quote a text that holds {self._dialect.separator!r}, "
                "or if the file is no table, name its format",
            )

    def _refuse_second_header(self, rows: CellRows) -> None:
        if not self.has_header or len(self.names) == 1:
            return
        for column, name in enumerate(self.names):
            rows = rows[rows.column(column).strip().equals(name.encode())]
        if len(rows):
            raise rows.column(0).error(
                0, "the header is here again; give the files that were joined one by one"
            )
