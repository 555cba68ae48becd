"""From what users give as a text, to blocks of lines with one sentence each."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from fastngram import records
from fastngram.base.arrays import chunks
from fastngram.base.errors import InputError, OptionError, one_of, warn
from fastngram.files.evidence import first_lines
from fastngram.files.folders import expand_folder
from fastngram.files.input import (
    File,
    Input,
    in_turn,
    is_file,
    name_of,
    open_input,
    refuse_bare_sentence,
    with_errors,
)
from fastngram.files.signatures import timed_kind
from fastngram.files.skipping import BadRecords
from fastngram.normalisation.case import CASES
from fastngram.records.frames import column_named, column_names, field_of_rows, values_of
from fastngram.records.utterance_ids import end_with_ids, start_with_ids
from fastngram.records.whole import Documents, RecordSchema, TextRecords
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Tokenizer, chosen_units
from fastngram.text.rewriting import with_words_in_case
from fastngram.text.units import WORDS, Units
from fastngram.text.warning_signs import end_with_counts, lacks_spaces, name_files

Sentence: TypeAlias = str | Sequence[str]
Source: TypeAlias = "File | Iterable[Sentence] | Iterable[os.PathLike[str]] | Iterable[Input] | Spans"

_LINE_FORMATS = ("text", "kaldi")
FORMATS = (*_LINE_FORMATS, *records.FORMATS)
_NAME_THE_COLUMN = "name the one with the text as `column`"
_BATCH = 8192  # sentences that are given as Python objects and packed together
_LINES_TO_INSPECT = 100
_CHARACTERS_TO_TELL_SCRIPT = 200  # of each line


@dataclass(frozen=True)
class TextOptions:
    """How to read a text. None leaves the choice to its content, or to the model."""

    encoding: str | None = None
    input_format: str | None = None
    column: str | None = None
    units: Units | None = None
    case: str | None = None
    skip_bad: bool = False
    threads: int | None = 1  # for a tokeniser

    def __post_init__(self) -> None:
        if self.input_format is not None:
            one_of("input format", self.input_format, FORMATS)
        if self.case is not None:
            one_of("case", self.case, CASES)
        if self.column is not None and self.input_format in _LINE_FORMATS:
            raise OptionError(
                f"the format {self.input_format} has no columns; leave out one of the two options"
            )

    @classmethod
    def of(
        cls,
        encoding: str | None,
        encoding_errors: str | None = None,
        *,
        input_format: str | None = None,
        column: str | None = None,
        units: str | None = None,
        tokenizer: Tokenizer | None = None,
        case: str | None = None,
        skip_bad: bool = False,
    ) -> TextOptions:
        """Return the options that a user's keywords stand for."""
        encoding = with_errors(encoding, encoding_errors)
        return cls(encoding, input_format, column, chosen_units(units, tokenizer), case, bool(skip_bad))

    def or_units(self, units: Units) -> TextOptions:
        """Return the options with a model's units, unless the user has chosen some."""
        if self.units or units is WORDS:
            return self
        return replace(self, units=units)

    @property
    def units_or_words(self) -> Units:
        return self.units or WORDS

    def tokens_of(self, lines: Spans) -> Spans:
        """Return the lines in their case, with white space between their tokens."""
        return self.units_or_words.split(with_words_in_case(lines, self.case), self.threads)

    @property
    def insists_on_lines(self) -> bool:
        return self.input_format in _LINE_FORMATS


class FilesOrSentences(NamedTuple):
    """What a source holds. One of the two is empty."""

    files: list[File]
    sentences: Iterable[Sentence] | Spans


def files_or_sentences(
    source: Source, column: str | None = None, usual: Sequence[str] = records.TEXT_FIELDS
) -> FilesOrSentences:
    """Return the files that a source names, with those below its folders, or else its sentences."""
    if column_names(source) is not None:
        source = column_named(source, _text_fields(column, usual), _NAME_THE_COLUMN)
    source = values_of(source)
    refuse_bare_sentence(source)
    if is_file(source):
        return FilesOrSentences(expand_folder(source, "text"), sentences=())
    if isinstance(source, Spans):
        return FilesOrSentences(files=[], sentences=source)
    if isinstance(source, (bytes, Mapping)) or not isinstance(source, Iterable):
        raise TypeError(
            f"expected a path, an open file or an iterable of sentences, not {type(source).__name__}"
        )

    # The first item tells, and an iterator gives it only once.
    rest: Iterator[object] = iter(source)
    first = list(islice(rest, 1))
    items = source if isinstance(source, list) else chain(first, rest)
    if first and isinstance(first[0], Mapping):
        rows = cast("Iterable[Mapping[str, Sentence]]", items)
        return FilesOrSentences(
            files=[], sentences=field_of_rows(rows, _text_fields(column, usual), _NAME_THE_COLUMN)
        )
    if not _holds_files(first):
        if first and name_files(source[:_LINES_TO_INSPECT] if isinstance(source, list) else first):
            warn(
                f"{first[0]!r} was read as a sentence, as any string in a list is; "
                "for files, give each as a Path"
            )
        return FilesOrSentences(files=[], sentences=cast("Iterable[Sentence]", items))
    files: list[File] = []
    for file_or_folder in cast("Iterable[File]", items):
        files += expand_folder(file_or_folder, "text")
    return FilesOrSentences(files, sentences=())


def _text_fields(column: str | None, usual: Sequence[str]) -> Sequence[str]:
    """Return the names that the column with the text may have."""
    return usual if column is None else (column,)


def _holds_files(items: Sequence[object]) -> bool:
    """Say whether the first item is a file. In a list, a string is a sentence and not a path."""
    return len(items) > 0 and is_file(items[0]) and not isinstance(items[0], str)


def describe(source: Source) -> str:
    """Return what to call a source in a message."""
    if is_file(source):
        return name_of(source)
    if isinstance(source, Sequence) and _holds_files(source):
        return ", ".join(name_of(file) for file in cast("Sequence[File]", source))
    return "the text"


def line_blocks(source: Source, options: TextOptions) -> Iterator[Spans]:
    """Yield a line for each sentence, with white space between its tokens, a block at a time."""
    files, sentences = files_or_sentences(source, options.column)
    bad_records = BadRecords(options.skip_bad)
    for file in in_turn(files):
        with open_input(file, options.encoding) as opened:
            opened.bad_records = bad_records
            if not options.insists_on_lines:
                opened.refuse_model("text")
            yield from TextFile(opened, options).blocks()
    bad_records.warn()
    yield from _sentence_blocks(sentences, options)


def _sentence_blocks(sentences: Iterable[Sentence] | Spans, options: TextOptions) -> Iterator[Spans]:
    if isinstance(sentences, Spans):  # these are in their units already
        for part in chunks(len(sentences), _BATCH):
            yield with_words_in_case(sentences[part], options.case)
    elif isinstance(sentences, list) and not options.units_or_words.splits_words and not options.input_format:
        # With no list made for each batch, scoring long N-best lists is 7% faster.
        for part in chunks(len(sentences), _BATCH):
            yield with_words_in_case(Spans.from_strings(sentences, part), options.case)
    else:
        rest = iter(sentences)
        while batch := list(islice(rest, _BATCH)):
            yield _as_lines(batch, options)


def _as_lines(sentences: list[Sentence], options: TextOptions) -> Spans:
    """Return a line for each sentence. A list of tokens stays as it is, whatever the units."""
    lines = Spans.from_strings(sentences)
    if options.input_format == "kaldi":
        lines = _without_ids(lines)
    elif options.input_format in records.FORMATS:
        warn(f"the format {options.input_format} is for files; each string of a list was read as a sentence")
    as_they_are = with_words_in_case(lines, options.case)
    if not options.units_or_words.splits_words:
        return as_they_are
    unsplit_then_split = Spans.concatenate([as_they_are, options.tokens_of(lines)])
    is_string = np.array([isinstance(sentence, str) for sentence in sentences])
    rows = np.arange(len(sentences))
    rows[is_string] += len(sentences)
    return unsplit_then_split[rows]


def _without_ids(lines: Spans) -> Spans:
    """Return Kaldi's `id words` lines without their first word."""
    return lines.strip().cut().after


def context_words(context: Sentence, units: Units) -> Spans:
    """Return the tokens of a sentence's start. A list of tokens stays as it is, whatever the units."""
    if isinstance(context, str):
        context = units.split_context(context)
    words, _ = Spans.from_strings([context]).words()
    return words


def read_sentences(source: Source, options: TextOptions) -> Spans:
    """Return all lines of a source that are not blank. Raises InputError if it has none."""
    lines = Spans.concatenate([block.compact() for block in line_blocks(source, options)])
    sentences = lines.filled()
    if not len(sentences):
        raise no_sentences(describe(source))
    return sentences


def no_sentences(name: str) -> InputError:
    """Return the error for a source that is empty."""
    return InputError(f"{name}: it is empty, with no sentences; give text with one sentence a line")


class _TextColumn(NamedTuple):
    """The field that holds the sentences, in a file of records."""

    table: records.Records
    field: str


class TextFile:
    """A file of sentences. Making this decides its format, and warns if that is in doubt."""

    def __init__(self, file: Input, options: TextOptions, usual: Sequence[str] = records.TEXT_FIELDS) -> None:
        self._file = file
        self._wanted = _text_fields(options.column, usual)
        self._options = options
        self._column: _TextColumn | None = None
        if self._may_hold_records():
            self._column = self._find_text_column()
            if self._column is None:
                self._warn_of_ids_or_times()
        if self._column is None:
            self._warn_if_unspaced(self._first_lines())
            file.read_as("text, with first words as ids" if options.input_format == "kaldi" else "text")
        else:
            self._column.table.say_fields({"text": self._column.field})

    @property
    def explicit_options(self) -> TextOptions | None:
        """Return options that read any run of the file's lines alike, with no guess, or None for records."""
        if self._column is not None:
            return None
        input_format = self._options.input_format or "text"
        return replace(
            self._options, input_format=input_format, units=self._options.units_or_words, threads=1
        )

    def blocks(self) -> Iterator[Spans]:
        """Yield a line for each sentence, with white space between its tokens, a block at a time."""
        blocks = self._file.blocks() if self._column is None else self._column_blocks(self._column)
        for lines in blocks:
            if self._options.input_format == "kaldi":
                lines = _without_ids(lines)
            yield self._options.tokens_of(lines)

    def documents(self, new_field: str | None) -> Iterator[Documents]:
        """Yield the texts as they are. With a `new_field`, their records come too, ready to take that."""
        self._file.keep_carriage_returns()
        if self._column is not None:
            yield from self._column.table.documents(self._column.field, new_field)
            return
        for lines in self._file.blocks():
            texts = _without_ids(lines) if self._options.input_format == "kaldi" else lines
            yield Documents(
                self._file.name, texts, TextRecords(RecordSchema("text"), lines) if new_field else None
            )

    def _column_blocks(self, column: _TextColumn) -> Iterator[Spans]:
        for block_number, (lines,) in enumerate(column.table.blocks([column.field])):
            if block_number == 0:
                self._warn_if_unspaced(lines[:_LINES_TO_INSPECT].to_list())
            yield lines

    def _may_hold_records(self) -> bool:
        input_format = self._options.input_format
        if input_format in _LINE_FORMATS:
            return False
        return bool(self._file.head.strip()) or input_format == "parquet"

    def _find_text_column(self) -> _TextColumn | None:
        """Return where the sentences are, or None if the file is plain lines."""
        options = self._options
        wanted = self._wanted
        table = records.open_records(
            self._file, options.input_format, wanted, is_named=options.column is not None
        )
        if table is None:
            if options.column is not None:
                raise self._file.error(
                    f"no header names a column {options.column!r}; give --input-format, or leave out --column"
                )
            return None
        if len(table.names) == 1 and table.kind != "JSON" and options.column is None:
            return _TextColumn(table, table.names[0])
        if table.has_header or options.column is not None:
            cure = "name the one with the text with --column, or give --input-format text"
            return _TextColumn(table, table.require(wanted, cure))
        field = table.wordiest_field()
        if not options.input_format:
            self._file.warn(
                f"this looks like {table.kind} without a header, so only field {field} was read; "
                "--column names another, and --input-format text reads whole lines",
                line=1,
            )
        return _TextColumn(table, field)

    def _first_lines(self) -> list[str]:
        """Return those of the first lines that have a word, by Unicode's idea of white space."""
        lines = [line.decode() for line in first_lines(self._file.head, _LINES_TO_INSPECT)]
        return [line for line in lines if not line.isspace()]

    def _warn_if_unspaced(self, lines: list[str]) -> None:
        if self._options.units:
            return
        if lacks_spaces(line[:_CHARACTERS_TO_TELL_SCRIPT] for line in lines):
            self._file.warn(
                "the text is written without spaces, so whole phrases were taken for words; "
                "give --units chars, or --units words if that is meant",
                line=1,
            )

    def _warn_of_ids_or_times(self) -> None:
        lines = self._first_lines()
        kind = timed_kind(lines)
        if kind is None and end_with_ids(lines):
            kind = "NIST's trn, with an id after each line"
        if kind is not None:
            self._file.warn(
                f"this looks like {kind}, all of which was read as words; keep only the sentences, "
                "or give --input-format text",
                line=1,
            )
        elif end_with_counts(lines):
            self._file.warn(
                "each line ends in a number, and those were read as words; to train on them as counts, give "
                "--input-format counts, and to keep them --input-format text",
                line=1,
            )
        elif start_with_ids(lines):
            example = lines[0].split()[0]
            self._file.warn(
                f"each line starts with what looks like an id, such as {example!r}, and those "
                "were read as words; --input-format kaldi drops them, and --input-format text keeps them",
                line=1,
            )
