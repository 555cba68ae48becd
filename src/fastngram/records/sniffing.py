"""Telling CSV and TSV from prose, and finding their separator and header.

Reading a file as a table drops words, so it takes evidence that prose would not give: the user's word, the
name's extension, or else a header or ids that the rows below bear out.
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
from fastngram.records.delimited import AUDIO_PATH, NUMBER, Delimited

_SEPARATORS = "\t,;|"
_NO_SEPARATOR = "\1"  # for a single column, which does not show what its writer would have quoted
_SAMPLE_LINES = 200
_HEADER_CANDIDATES = 6  # the first lines that are not blank; a title may come before the header
_ENOUGH_RECORDS = 3  # for their likeness to be no chance
_QUOTED = r'"([^"]|"")*"'
_FIELD_NAME = re.compile(r"([A-Za-z][\w.-]*( [A-Za-z][\w.-]*){0,2})?")  # up to three words
_ID = re.compile(rf"(?=.*[\d_./-])[\w./:-]+|{AUDIO_PATH.pattern}", re.ASCII)  # no ordinary word
_IF_TABLE = "if it is one, name it .csv, or say that the format is csv"


def open_delimited(
    source: Input, format: str | None, wanted: Sequence[str], is_named: bool
) -> Delimited | None:
    """Return the file as a table, or None if nothing says that it is one.

    Args:
        source: The file.
        format: "csv" or "tsv", if the user has stated it.
        wanted: The names of the field that the caller looks for.
        is_named: Whether the user has named that field, which says that there are fields.
    """
    lines = source.head.decode().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    filled = [index for index, line in enumerate(lines) if line.strip(" \t,;")]
    if not filled:
        return None
    stated = format or {".csv": "csv", ".tsv": "tsv", ".psv": "csv"}.get(extension_of(source.name))
    is_stated = bool(stated) or is_named
    separators = "\t" if format == "tsv" else _SEPARATORS
    if is_stated:
        separators += _beside_name(lines[filled[0]], wanted)

    named = _with_wanted_name(lines, filled[:_HEADER_CANDIDATES], separators, wanted, is_stated)
    if named and (is_stated or named.is_borne_out(wanted)):
        return named.table(source, has_header=True)
    has_lone_name = find_field([lines[filled[0]].strip('" ')], wanted) is not None
    if is_stated and has_lone_name:
        return _guess(lines, _NO_SEPARATOR, filled[0]).table(source, has_header=True)
    column = _guess(lines, "\t" if stated == "tsv" else ",", filled[0]) if is_stated else None
    if column and column.is_one_quoted_column:
        return column.table(source, has_header=column.starts_with_one_word)

    guesses = [_guess(lines, each, filled[0]) for each in separators if each in lines[filled[0]]]
    for guess in guesses:
        if guess.has_other_header(is_stated):
            return guess.table(source, has_header=True)
        if keyed := guess.as_keyed():
            return keyed.table(source, has_header=False)
    likely = next((guess for guess in guesses if guess.is_unlike_prose), None)
    if likely and is_stated:
        return likely.table(source, has_header=False)
    if format:
        return (guesses[0] if guesses else _guess(lines, "\t", filled[0])).table(source, has_header=False)

    if (has_lone_name and len(filled) > 1) or (named and not named.is_spaced_like_prose):
        source.warn(f"this could be a header, but was read as text; {_IF_TABLE}", filled[0] + 1)
    elif likely and len(likely.rows) >= _ENOUGH_RECORDS and likely.separator != "\t":
        source.warn(f"this could be a table, but was read as text; {_IF_TABLE}", filled[0] + 1)
    return None


def _beside_name(header: str, wanted: Sequence[str]) -> str:
    """Return any other mark that stands next to a wanted name, in a header that has no usual separator."""
    if any(separator in header for separator in _SEPARATORS):
        return ""
    names = "|".join(map(re.escape, wanted))
    match = re.search(rf'(?ai)(?:^|([^\w"]))"?(?:{names})"?(?:([^\w"])|$)', header)
    mark = (match[1] or match[2] or "") if match else ""
    return mark if mark.isascii() else ""


def _with_wanted_name(
    lines: list[str], candidates: list[int], separators: str, wanted: Sequence[str], is_stated: bool
) -> _Guess | None:
    """Return the reading in which one of the candidate lines is a header with a wanted name."""
    start_of_name = re.compile("|".join(re.escape(name[:3]) for name in wanted), re.IGNORECASE)
    for index, separator in product(candidates, separators):
        if separator not in lines[index] or not start_of_name.search(lines[index]):
            continue
        guess = _guess(lines, separator, index)
        header = guess.rows[0] if guess.rows else []
        are_names = all(len(name.split()) <= 3 for name in header) or (
            is_stated and not guess.is_spaced_like_prose
        )
        if len(header) < 2 or not are_names or find_field(header, wanted) is None:
            continue
        # The lines above count as a title only if the records under the header bear that out.
        if index == candidates[0] or (guess.records and guess.share_that_fits > 0.9):
            return guess
    return None


def _guess(lines: list[str], separator: str, skipped: int, keyed_text: bool = False) -> _Guess:
    """Return the lines as read with this separator."""
    dialect = Dialect(separator, skipped, keyed_text)
    rows, is_valid = first_rows(lines, dialect)
    return _Guess(lines, dialect, rows, is_valid or len(lines) == _SAMPLE_LINES)


def _is_sentence(value: str) -> bool:
    return " " in value.strip()


@dataclass(frozen=True)
class _Guess:
    """A file's first lines, and the rows that they are in one dialect."""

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
    def share_that_fits(self) -> float:
        """Return the share of the records that are as wide as the first row."""
        return share(len(row) == len(self.rows[0]) for row in self.records)

    @property
    def is_grid(self) -> bool:
        """Say whether there are several rows, and all have the same several fields."""
        return self.is_valid and self.share_that_fits == 1 and len(self.rows[0]) > 1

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
        """Say whether the first row is a name above sentences."""
        return self.rows[0][0].isidentifier() and self._has_column(_is_sentence, 0.5)

    @property
    def is_spaced_like_prose(self) -> bool:
        """Say whether the first row has a space after a separator, as prose and Markdown's tables do."""
        line = re.sub(_QUOTED, "", self.lines[self.dialect.skipped])
        return self.separator != " " and f"{self.separator} " in line

    def _has_column(self, test: Callable[[str], object], least: float) -> bool:
        """Say whether, in some column, more than this share of the records pass a test."""
        return any(share(map(test, column)) > least for column in zip(*self.records, strict=False))

    def is_borne_out(self, wanted: Sequence[str]) -> bool:
        """Say whether the rows alone show that the first, which has a wanted name, is a header."""
        header = self.rows[0]
        known_names = {
            name.strip().lower() for name in header if find_field([name], (*wanted, *KNOWN_FIELDS))
        }
        has_title = any(line.strip() for line in self.lines[: self.dialect.skipped])
        repeats_a_name = len({name.strip() for name in header}) < len(header)
        has_ids = self._has_column(lambda value: _ID.fullmatch(value.strip()), 0.9)
        is_doubtful = repeats_a_name or (has_title and not has_ids)
        if is_doubtful and len(self.records) < _ENOUGH_RECORDS:
            return False
        if self.is_spaced_like_prose:
            is_markdown = not header[-1].strip()
            return self.is_grid and len(known_names) > 1 and has_ids and not is_markdown
        if self.is_grid:
            return len(known_names) > 1 or len(self.records) >= (
                _ENOUGH_RECORDS if has_ids else 2 * _ENOUGH_RECORDS
            )
        # A table with a faulty record must be refused, and not be read as text.
        return len(known_names) > 1 and has_ids and len(self.records) + (not self.is_valid) >= _ENOUGH_RECORDS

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
        if _ID.fullmatch(header[0].replace("_", "")) or (len(self.rows) < _ENOUGH_RECORDS and not is_stated):
            return False
        if is_stated and (find_field(header, KNOWN_FIELDS) or self._has_column(NUMBER.fullmatch, 0.99)):
            return True
        if self._has_column(_ID.fullmatch, 0.99):
            return self._has_column(_is_sentence, 0.5)
        are_single_words = not any(" " in name for name in header)
        return (
            are_single_words
            and self.separator != "\t"
            and len(self.records) >= _ENOUGH_RECORDS
            and self.is_unlike_prose
        )

    def as_keyed(self) -> _Guess | None:
        """Return the reading without a header, if nearly every line starts with an id and the separator."""
        separator = self.separator
        lines = [line for line in self.lines if line.strip()]
        if separator == "," and all(re.match(r"\d{1,3},\d", line) for line in lines):
            return None  # the comma is inside a number, as in `1,000 otters`
        if separator != "\t" and all(map(_splits_an_id, self.rows)):
            return None
        keys = [line.partition(separator)[0].strip('"') for line in lines if separator in line]
        texts = [line.partition(separator)[2] for line in lines]
        if separator in PUNCTUATION and share(text.startswith(" ") for text in texts) > 0.1:
            # This may be prose, as in `1984, he said`. Only several distinct ids like `utt1` count.
            keys = [key for key in set(keys) if len(keys) > 1 and re.search(r"[A-Za-z].*\d", key)]
        if sum(bool(_ID.fullmatch(key)) for key in keys) <= 0.9 * len(lines):
            return None

        keyed = self
        with_more_fields = share(separator in text.replace(f"{separator} ", "") for text in texts)
        if separator in PUNCTUATION and with_more_fields <= 0.5:
            keyed = _guess(self.lines, separator, self.dialect.skipped, keyed_text=True)
        has_one_width = len({len(row) for row in keyed.rows}) == 1
        return keyed if keyed.is_valid and has_one_width else None

    def table(self, source: Input, has_header: bool) -> Delimited:
        return Delimited(source, self.dialect, self.rows or [[""]], has_header)


def _splits_an_id(row: list[str]) -> bool:
    """Say whether the row looks like `spk1|utt1 words`, where the separator is inside the id."""
    return len(row) == 2 and re.match(r"[^\s\d]+\d\S* ", row[1]) is not None
