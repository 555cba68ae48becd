"""References and 1-best hypotheses, from a file, a folder, a mapping, a table or a list."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from fastngram import records
from fastngram.base.errors import InputError
from fastngram.files.decisions import read_as
from fastngram.files.folders import expand_folder, is_folder
from fastngram.files.input import (
    File,
    Input,
    in_turn,
    is_file,
    open_input,
    refuse_bare_sentence,
    utterance_id,
)
from fastngram.files.small_files import FileLines, lines_of_files
from fastngram.records.frames import column_named, column_names, column_of, values_of
from fastngram.strings.spans import Spans
from fastngram.text.sources import Sentence
from fastngram.word_errors import transcript_lines, transcript_records
from fastngram.word_errors.sides import TranscriptOptions, Transcripts, checked_ids

TranscriptSource: TypeAlias = "File | Mapping[str, Sentence] | Iterable[Sentence] | Transcripts"


def read_transcripts(source: TranscriptSource, options: TranscriptOptions) -> Transcripts:
    """Return the utterances of whatever the user has given for one side."""
    if isinstance(source, Transcripts):
        return source
    if isinstance(source, Mapping):
        ids = [str(key) for key in source]
        return Transcripts(options.side, ids, Spans.from_strings(list(source.values())))
    refuse_bare_sentence(source)
    if is_folder(source):
        return _from_folder(os.fspath(source), options)
    if is_file(source):
        return _from_file(source, options)
    return _from_table_or_list(source, options)


def _opened(file: File, options: TranscriptOptions) -> Input:
    source = open_input(file, options.encoding)
    source.bad_records = options.bad_records
    return source


def _from_file(file: File, options: TranscriptOptions) -> Transcripts:
    with _opened(file, options) as source:
        source.refuse_model(options.side)
        options = transcript_lines.with_timed_format(source, options)
        if table := transcript_records.open_records(source, options):
            return transcript_records.read(table, options)
        lines = source.lines()
        if not len(lines):
            raise source.error(f"the file is empty; expected {options.side}")
    return transcript_lines.read(source.name, lines, options)


def _from_folder(folder: str, options: TranscriptOptions) -> Transcripts:
    """Return the utterances of all files. A file without ids is one utterance, with its name as the id."""
    paths = expand_folder(folder, options.side)
    with _opened(paths[0], options) as first:
        first.refuse_model(options.side)
        options = transcript_lines.with_timed_format(first, options)
        holds_records = transcript_records.open_records(first, options) is not None
    if holds_records:
        return _concatenated(folder, [_from_file(path, options) for path in paths])

    open_file = partial(_opened, options=options)
    batches = list(lines_of_files(in_turn(paths), options.encoding, open_file, 1, options.bad_records))
    lines = Spans.concatenate([batch.lines for batch in batches])
    format = options.format or transcript_lines.guess_format(lines.filled(), options.known_ids)
    if format != "plain":
        return transcript_lines.read(folder, lines, options)
    read_as(folder, "a file for each utterance")
    names = [name for batch in batches for name in batch.names]
    text = Spans.concatenate(list(map(_whole_files, batches)))
    return Transcripts(folder, _require_distinct(folder, list(map(utterance_id, names))), text)


def _whole_files(batch: FileLines) -> Spans:
    """Return one text for each file, with its lines joined by spaces."""
    return batch.lines.join(batch.offsets)


def _concatenated(folder: str, parts: list[Transcripts]) -> Transcripts:
    """Return the records of several files as one side. A lone record without an id gets its file's name."""
    ids = None
    if all(part.ids is not None or len(part.text) == 1 for part in parts):
        ids_by_file = [part.ids or [utterance_id(part.name)] for part in parts]
        ids = _require_distinct(folder, [name for file_ids in ids_by_file for name in file_ids])
    return replace(parts[0], name=folder, ids=ids, text=Spans.concatenate([part.text for part in parts]))


def _require_distinct(folder: str, ids: list[str]) -> list[str]:
    seen = set()
    for name in ids:
        if name in seen:
            raise InputError(
                f"{folder}: two files have the utterance {name}; "
                "give each id once (a file's id is its name without extensions)"
            )
        seen.add(name)
    return ids


def _from_table_or_list(source: Any, options: TranscriptOptions) -> Transcripts:
    """Return the utterances of a table of pandas, Polars or Arrow, or of any iterable of sentences."""
    names = column_names(source)
    if names is None:
        return Transcripts(options.side, None, Spans.from_strings(list(values_of(source))))
    wanted = transcript_records.word_fields(options)
    column = column_named(
        source, wanted, f"name the one with the words, as in fields={{{options.short_name!r}: NAME}}"
    )
    fields = {"text": records.find_field(names, wanted) or ""}
    ids = None
    if id_field := records.find_field(names, transcript_records.id_fields(options)):
        fields["id"] = id_field
        id_column = Spans.from_strings([str(value) for value in values_of(column_of(source, id_field))])
        ids = checked_ids(
            id_column, "name a field that tells them apart, or give fields={'id': ''} to pair in order"
        )
    return Transcripts(options.side, ids, Spans.from_strings(list(values_of(column))), fields)
