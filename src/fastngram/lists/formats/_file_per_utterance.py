"""The shared reader for formats that have a file for each utterance."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools, kept_offsets
from fastngram.base.errors import InputError
from fastngram.base.pipeline import Task
from fastngram.files.input import File, utterance_id
from fastngram.files.skipping import BadRecords
from fastngram.files.small_files import FileLines, groups_of_files, lines_of_files
from fastngram.lists.formats.common import BLOCK_SCALE, ListFiles, ListOptions
from fastngram.lists.lists import Lists
from fastngram.lists.words import WordTimes
from fastngram.strings.spans import Spans

_GROUP_BYTES = 1 << 21  # the files are often compressed, to a fifth or less


class Parsed(NamedTuple):
    """The words, the scores and any word times of some hypotheses."""

    text: Spans
    columns: dict[str, F64]
    times: WordTimes | None = None


def file_per_utterance(
    files: ListFiles,
    are_headers: Callable[[Spans], Bools] | None,
    parse: Callable[[Spans], Parsed],
    options: ListOptions,
) -> Iterator[Task[Lists]]:
    """Yield tasks, each of which reads and parses the lists of many files.

    Args:
        files: The files. An utterance's id is the name of its file.
        are_headers: Given the first non-blank line of each file, returns which of them are headers to drop.
        parse: Parses lines that each hold one hypothesis.
        options: The user's options.
    """

    def lists_of(batch: FileLines) -> Lists:
        lines = batch.lines.strip()
        is_kept = lines.lengths > 0
        if are_headers is not None:
            offsets = kept_offsets(batch.offsets, is_kept)
            has_lines = np.diff(offsets) > 0
            first_rows = np.flatnonzero(is_kept)[offsets[:-1][has_lines]]
            header_rows = first_rows[are_headers(lines[first_rows])]
            is_kept[header_rows] = False
        offsets = kept_offsets(batch.offsets, is_kept)
        is_empty = np.diff(offsets) == 0
        if is_empty.any():
            name = batch.names[int(is_empty.argmax())]
            raise InputError(f"{name}: the list is empty; give it a hypothesis, which may have no words")
        parsed = parse(lines[is_kept])
        ids = [utterance_id(name) for name in batch.names]
        return Lists(ids, offsets, parsed.text, parsed.columns, times=parsed.times)

    def read(group: list[File], bad_records: BadRecords) -> list[Lists]:
        batches = lines_of_files(group, options.encoding, files.open, BLOCK_SCALE, bad_records)
        return [bad_records.parsed(lists_of, batch) for batch in batches]

    groups = groups_of_files(files.files, _GROUP_BYTES)
    # The first group is read now, since its first file is closed after the last task has been made.
    yield from map(Task.giving, read(next(groups), options.bad_records))
    for group in groups:
        yield options.bad_records.task(partial(read, group))
