"""A file of sentences, as plain lines or as a field of records, and the detection of its format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from fastngram import records
from fastngram.base.flags import flag
from fastngram.base.pipeline import Pipeline, Task
from fastngram.files.evidence import first_lines
from fastngram.files.input import Input
from fastngram.files.signatures import timed_kind
from fastngram.normalisation.documents import as_documents
from fastngram.records.chunks import Chunk, chunk_tasks
from fastngram.records.utterance_ids import end_with_ids, start_with_ids
from fastngram.records.whole import Documents, RecordSchema, TextRecords
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.preparing import TextBlock, all_prepared
from fastngram.text.rewriting import without_ids
from fastngram.text.warning_signs import end_with_counts, lacks_spaces

_AS_TEXT = flag("--input-format", "text")
_TRANSFER_ENCODING = rb"(?i)\nContent-Transfer-Encoding: *(quoted-printable|base64)"
_LINES_TO_INSPECT = 100
_CHARACTERS_TO_INSPECT = 200  # of each line, to detect its script


class _TextColumn(NamedTuple):
    """The field that holds the sentences, in a file of records."""

    table: records.Records
    field: str


class TextFile:
    """A file of sentences. The constructor detects its format, and warns if the format is in doubt."""

    def __init__(self, file: Input, options: TextOptions, usual: Sequence[str] = records.TEXT_FIELDS) -> None:
        options = options.for_file(file)
        self._file = file
        self._wanted = usual if options.column is None else (options.column,)
        self._options = options
        self._column: _TextColumn | None = None
        if self._may_hold_records():
            self._column = self._find_text_column()
            if self._column is None:
                self._warn_of_ids_or_times()
        if self._column is None:
            self._warn_if_unspaced(self._first_lines())
            self._warn_if_encoded_mail()
            file.read_as("text, with first words as ids" if options.input_format == "kaldi" else "text")
        else:
            self._column.table.say_fields({"text": self._column.field})

    @property
    def holds_records(self) -> bool:
        return self._column is not None

    @property
    def explicit_options(self) -> TextOptions | None:
        """Return options that read any range of the file's lines without detection, or None if none do."""
        if self.holds_records or self._reads_documents:
            return None
        input_format = self._options.input_format or "text"
        return replace(
            self._options, input_format=input_format, units=self._options.units_or_words, threads=1
        )

    def blocks(self) -> Iterator[Spans]:
        """Return a line for each sentence, with white space between its tokens, a block at a time."""
        return (block.lines for block in self.text_blocks())

    def text_blocks(self) -> Iterator[TextBlock]:
        """Return the same lines, with the texts that they belong to."""
        options = replace(self._options, threads=1) if self._file.live else self._options  # no reading ahead
        return all_prepared(self._texts(), options)

    @property
    def _reads_documents(self) -> bool:
        normaliser = self._options.normaliser
        return normaliser is not None and normaliser.reads_documents

    def _texts(self) -> Iterator[Spans]:
        """Return the lines or the records' texts; or whole documents, if the normaliser needs those."""
        if self._column is not None and self._reads_documents:
            documents = Pipeline.of_tasks(self.documents(None, threads=1)).run(threads=1)
            return (block.texts for block in documents)
        if self._column is not None:
            return self._column_blocks(self._column)
        if self._options.input_format == "kaldi":
            return map(without_ids, self._file.blocks())
        if self._reads_documents and not self._options.by_line:
            return as_documents(self._file.blocks())
        return self._file.blocks()

    def documents(self, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        """Return tasks that read the texts as they are. With a `new_field`, their whole records come too."""
        self._file.keep_carriage_returns()
        if self._column is not None:
            return self._column.table.documents(self._column.field, new_field, threads)

        def parse_chunk(chunk: Chunk) -> list[Documents]:
            lines = chunk.lines
            texts = without_ids(lines) if self._options.input_format == "kaldi" else lines
            whole_records = TextRecords(RecordSchema("text"), lines) if new_field else None
            return [Documents(self._file.name, texts, whole_records)]

        return chunk_tasks(self._file, None, parse_chunk, scale=1, threads=threads)

    def _column_blocks(self, column: _TextColumn) -> Iterator[Spans]:
        for block_number, (lines,) in enumerate(column.table.blocks([column.field])):
            if block_number == 0:
                self._warn_if_unspaced(lines[:_LINES_TO_INSPECT].to_list())
            yield lines

    def _may_hold_records(self) -> bool:
        if self._options.insists_on_lines:
            return False
        return bool(self._file.head.strip()) or self._options.input_format == "parquet"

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
                    f"no header names a column {options.column!r}; "
                    f"give {flag('--input-format')}, or leave out {flag('--column')}"
                )
            return None
        if len(table.names) == 1 and table.kind != "JSON" and options.column is None:
            return _TextColumn(table, table.names[0])
        if table.has_header or options.column is not None:
            cure = f"name the one with the text with {flag('--column')}, or give {_AS_TEXT}"
            return _TextColumn(table, table.require(wanted, cure))
        field = table.wordiest_field()
        if not options.input_format:
            self._file.warn(
                f"this looks like {table.kind} without a header, so only field {field} was read; "
                f"{flag('--column')} names another, and {_AS_TEXT} reads whole lines",
                line=1,
            )
        return _TextColumn(table, field)

    def _first_lines(self) -> list[str]:
        """Return the first lines, without the lines that are only white space by Unicode's definition."""
        lines = [line.decode() for line in first_lines(self._file.head, _LINES_TO_INSPECT)]
        return [line for line in lines if not line.isspace()]

    def _warn_if_unspaced(self, lines: list[str]) -> None:
        if self._options.units:
            return
        if lacks_spaces(line[:_CHARACTERS_TO_INSPECT] for line in lines):
            self._file.warn(
                "the text is written without spaces, so whole phrases were taken for words; "
                f"give {flag('--units', 'chars')}, or {flag('--units', 'words')} if that is meant",
                line=1,
            )

    def _warn_if_encoded_mail(self) -> None:
        if self._options.normalize and (header := re.search(_TRANSFER_ENCODING, self._file.head)):
            self._file.warn(
                f"this is mail in {header[1].decode()}, which was not decoded; "
                "save its text from a mail program, or with Python's `email` package"
            )

    def _warn_of_ids_or_times(self) -> None:
        lines = self._first_lines()
        kind = timed_kind(lines)
        if kind is None and end_with_ids(lines):
            kind = "NIST's trn, with an id after each line"
        if kind is not None:
            self._file.warn(
                f"this looks like {kind}, all of which was read as words; keep only the sentences, "
                f"or give {_AS_TEXT}",
                line=1,
            )
        elif end_with_counts(lines):
            self._file.warn(
                "each line ends in a number, and those were read as words; to train on them as counts, give "
                f"{flag('--input-format', 'counts')}, and to keep them {_AS_TEXT}",
                line=1,
            )
        elif start_with_ids(lines):
            example = lines[0].split()[0]
            self._file.warn(
                f"each line starts with what looks like an id, such as {example!r}, and those "
                f"were read as words; {flag('--input-format', 'kaldi')} drops them, "
                f"and {_AS_TEXT} keeps them",
                line=1,
            )
