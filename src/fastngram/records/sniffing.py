"""Detecting whether a file is CSV or TSV as opposed to prose, and finding its separator and header.

Reading a file as a table drops words, so it takes evidence that prose would not give: a format that the user
states, the file's extension, or else a header or ids that the later rows confirm.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

from fastngram.files.evidence import extension_of, share
from fastngram.files.input import Input
from fastngram.records.base import KNOWN_FIELDS, find_field
from fastngram.records.cells import PUNCTUATION, Dialect, first_rows
from fastngram.records.delimited import NUMBER, Delimited
from fastngram.records.utterance_ids import has_letter_then_digit, is_id_cell, is_split_inside_id

_SEPARATORS = "\t,;|"
_NO_SEPARATOR = "\1"  # for a single column, where nothing shows which separator its writer had in mind
_FORMAT_BY_EXTENSION = {".csv": "csv", ".tsv": "tsv", ".psv": "csv"}
_SAMPLE_LINES = 200
_HEADER_CANDIDATES = 6  # how many non-blank lines may be the header, since a title may come before it
_ENOUGH_RECORDS = 3  # fewer records could look alike by chance
_QUOTED = r'"([^"]|"")*"'
_FIELD_NAME = re.compile(r"([A-Za-z][\w.-]*( [A-Za-z][\w.-]*){0,2})?")  # up to three words
_ADVICE_FOR_TABLE = "if it is one, name it .csv, or say that the format is csv"


def open_delimited(
    source: Input, format: str | None, wanted: Sequence[str], is_named: bool
) -> Delimited | None:
    """Return the file as a table, or None if nothing says that it is one.

    Args:
        source: The file.
        format: "csv" or "tsv", if the user has stated it.
        wanted: The names that the caller's field may have.
        is_named: Whether the user has named that field, which implies that the file has fields.
    """
    lines = source.head.decode().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    non_blank = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    if not non_blank:
        return None
    first_index = non_blank[0]
    stated_format = format or _FORMAT_BY_EXTENSION.get(extension_of(source.name))
    is_stated = bool(stated_format) or is_named
    separators = "\t" if format == "tsv" else _SEPARATORS
    if is_stated:
        separators += _unusual_separator(lines[first_index], wanted)

    # First look for a header that has a wanted name.
    with_header = _guess_with_wanted_header(
        lines, non_blank[:_HEADER_CANDIDATES], separators, wanted, is_stated
    )
    if with_header and (is_stated or with_header.confirms_header(wanted)):
        return with_header.table(source, has_header=True)
    has_lone_name = find_field([lines[first_index].strip('" ')], wanted) is not None
    if is_stated and has_lone_name:
        return _guess(lines, _NO_SEPARATOR, first_index).table(source, has_header=True)
    if is_stated:
        one_column = _guess(lines, "\t" if stated_format == "tsv" else ",", first_index)
        if one_column.is_one_quoted_column:
            return one_column.table(source, has_header=one_column.starts_with_one_word)

    # Then try each separator of the first line, with another header or with none.
    present = [separator for separator in separators if separator in lines[first_index]]
    guesses = [_guess(lines, separator, first_index) for separator in present]
    for guess in guesses:
        if guess.has_other_header(is_stated):
            return guess.table(source, has_header=True)
        if with_ids := guess.with_leading_ids():
            return with_ids.table(source, has_header=False)
    likely_table = next((guess for guess in guesses if guess.is_unlike_prose), None)
    if likely_table and is_stated:
        return likely_table.table(source, has_header=False)
    if format:
        fallback = guesses[0] if guesses else _guess(lines, "\t", first_index)
        return fallback.table(source, has_header=False)

    # The file is read as text, with a warning if that is doubtful.
    if (has_lone_name and len(non_blank) > 1) or (with_header and not with_header.is_spaced_like_prose):
        source.warn(f"this could be a header, but was read as text; {_ADVICE_FOR_TABLE}", first_index + 1)
    elif likely_table and len(likely_table.rows) >= _ENOUGH_RECORDS and likely_table.separator != "\t":
        source.warn(f"this could be a table, but was read as text; {_ADVICE_FOR_TABLE}", first_index + 1)
    return None


def _unusual_separator(header: str, wanted: Sequence[str]) -> str:
    """Return any punctuation next to a wanted name, if the header has none of the usual separators."""
    if any(separator in header for separator in _SEPARATORS):
        return ""
    names = "|".join(map(re.escape, wanted))
    match = re.search(rf'(?ai)(?:^|([^\w"]))"?(?:{names})"?(?:([^\w"])|$)', header)
    if not match:
        return ""
    mark = match[1] or match[2] or ""
    return mark if mark.isascii() else ""


def _guess_with_wanted_header(
    lines: list[str], candidates: list[int], separators: str, wanted: Sequence[str], is_stated: bool
) -> _Guess | None:
    """Return a guess in which one of the candidate lines is a header with a wanted name, or None."""
    start_of_name = re.compile("|".join(re.escape(name[:3]) for name in wanted), re.IGNORECASE)
    for index, separator in product(candidates, separators):
        if separator not in lines[index] or not start_of_name.search(lines[index]):
            continue
        guess = _guess(lines, separator, index)
        header = guess.rows[0] if guess.rows else []
        are_short = all(len(name.split()) <= 3 for name in header)
        are_names = are_short or (is_stated and not guess.is_spaced_like_prose)
        if len(header) < 2 or not are_names or find_field(header, wanted) is None:
            continue
        # The lines above count as a title only if the records under the header confirm it.
        if index == candidates[0] or (guess.records and guess.share_as_wide_as_first_row > 0.9):
            return guess
    return None


def _guess(lines: list[str], separator: str, skipped: int, keyed_text: bool = False) -> _Guess:
    """Return the lines split into rows at this separator, after the first `skipped` lines."""
    dialect = Dialect(separator, skipped, keyed_text)
    rows, is_valid = first_rows(lines, dialect)
    may_be_cut_short = len(lines) == _SAMPLE_LINES  # the sample may end inside a quoted field
    return _Guess(lines, dialect, rows, is_valid or may_be_cut_short)


def _is_sentence(value: str) -> bool:
    return " " in value.strip()


@dataclass(frozen=True)
class _Guess:
    """A file's first lines, and the rows that one dialect splits them into."""

    lines: list[str]
    dialect: Dialect
    rows: list[list[str]]
    is_valid: bool  # if not, the rows stop at a faulty quote mark

    @property
    def separator(self) -> str:
        return self.dialect.separator

    @property
    def records(self) -> list[list[str]]:
        return self.rows[1:]

    @property
    def share_as_wide_as_first_row(self) -> float:
        """Return the share of the records that are as wide as the first row."""
        return share(len(row) == len(self.rows[0]) for row in self.records)

    @property
    def is_grid(self) -> bool:
        """Say whether there are several rows and several columns, and all rows have the same width."""
        return self.is_valid and self.share_as_wide_as_first_row == 1 and len(self.rows[0]) > 1

    @property
    def is_one_quoted_column(self) -> bool:
        """Say whether each row has one field, and some are in quotes."""
        has_quotes = any(line.startswith('"') for line in self.lines)
        is_one_column = all(len(row) == 1 for row in self.rows)
        has_other_separator = any(
            mark in re.sub(_QUOTED, "", self.lines[self.dialect.skipped]) for mark in _SEPARATORS
        )
        return has_quotes and self.is_valid and is_one_column and not has_other_separator

    @property
    def starts_with_one_word(self) -> bool:
        """Say whether the first row is a single name, above rows that are mostly sentences."""
        return self.rows[0][0].isidentifier() and self._has_column(_is_sentence, 0.5)

    @property
    def is_spaced_like_prose(self) -> bool:
        """Say whether the first row has a space after a separator, as prose and Markdown's tables do."""
        line = re.sub(_QUOTED, "", self.lines[self.dialect.skipped])
        return self.separator != " " and f"{self.separator} " in line

    def _has_column(self, test: Callable[[str], object], min_share: float) -> bool:
        """Say whether there is a column in which more than `min_share` of the records pass the test."""
        return any(share(map(test, column)) > min_share for column in zip(*self.records, strict=False))

    def confirms_header(self, wanted: Sequence[str]) -> bool:
        """Say whether the content alone shows that the first row, which has a wanted name, is a header."""
        header = self.rows[0]
        known_names = {
            name.strip().lower() for name in header if find_field([name], (*wanted, *KNOWN_FIELDS))
        }
        has_title = any(line.strip() for line in self.lines[: self.dialect.skipped])
        repeats_a_name = len({name.strip() for name in header}) < len(header)
        has_ids = self._has_column(lambda value: is_id_cell(value.strip()), 0.9)
        is_doubtful = repeats_a_name or (has_title and not has_ids)
        if is_doubtful and len(self.records) < _ENOUGH_RECORDS:
            return False
        if self.is_spaced_like_prose:
            is_markdown = not header[-1].strip()
            return self.is_grid and len(known_names) > 1 and has_ids and not is_markdown
        if self.is_grid:
            records_needed = _ENOUGH_RECORDS if has_ids else 2 * _ENOUGH_RECORDS
            return len(known_names) > 1 or len(self.records) >= records_needed
        # A table with a faulty record must be refused, and not be read as text.
        faulty_records = 0 if self.is_valid else 1
        return len(known_names) > 1 and has_ids and len(self.records) + faulty_records >= _ENOUGH_RECORDS

    @property
    def is_unlike_prose(self) -> bool:
        """Say whether this is a grid with a column of sentences, and without the commas of prose."""
        if not self.is_grid or not self._has_column(_is_sentence, 0.5):
            return False
        inside_number = rf"\d{re.escape(self.separator)}\d"
        if all(re.search(inside_number, line) for line in self.lines if line):
            return False
        spaced = (f"{self.separator} " in re.sub(_QUOTED, "", line) for line in self.lines)
        return self.separator not in PUNCTUATION or not any(spaced)

    def has_other_header(self, is_stated: bool) -> bool:
        """Say whether the first row of a grid is a header, though it has no wanted name."""
        if not self.is_grid or self.is_spaced_like_prose or not all(map(_FIELD_NAME.fullmatch, self.rows[0])):
            return False
        header = self.rows[0]
        starts_with_id = is_id_cell(header[0].replace("_", ""))  # a field's name may have underscores
        if starts_with_id or (len(self.rows) < _ENOUGH_RECORDS and not is_stated):
            return False
        if is_stated and (find_field(header, KNOWN_FIELDS) or self._has_column(NUMBER.fullmatch, 0.99)):
            return True
        if self._has_column(is_id_cell, 0.99):
            return self._has_column(_is_sentence, 0.5)
        are_single_words = not any(" " in name for name in header)
        return (
            are_single_words
            and self.separator != "\t"
            and len(self.records) >= _ENOUGH_RECORDS
            and self.is_unlike_prose
        )

    def with_leading_ids(self) -> _Guess | None:
        """Return a guess without a header, if nearly every line starts with an id and the separator."""
        separator = self.separator
        lines = [line for line in self.lines if line.strip()]
        if separator == "," and all(re.match(r"\d{1,3},\d", line) for line in lines):
            return None  # the comma is inside a number, as in `1,000 otters`
        if separator != "\t" and all(map(is_split_inside_id, self.rows)):
            return None
        first_cells = [line.partition(separator)[0].strip('"') for line in lines if separator in line]
        texts = [line.partition(separator)[2] for line in lines]
        if separator in PUNCTUATION and share(text.startswith(" ") for text in texts) > 0.1:
            # This may be prose, as in `1984, he said`. Only several distinct ids like `utt1` count.
            if len(first_cells) < 2:
                return None
            first_cells = list(filter(has_letter_then_digit, set(first_cells)))
        if sum(map(is_id_cell, first_cells)) <= 0.9 * len(lines):
            return None

        with_ids = self
        share_with_more_fields = share(separator in text.replace(f"{separator} ", "") for text in texts)
        if separator in PUNCTUATION and share_with_more_fields <= 0.5:
            with_ids = _guess(self.lines, separator, self.dialect.skipped, keyed_text=True)
        has_one_width = len({len(row) for row in with_ids.rows}) == 1
        return with_ids if with_ids.is_valid and has_one_width else None

    def table(self, source: Input, has_header: bool) -> Delimited:
        return Delimited(source, self.dialect, self.rows or [[""]], has_header)
