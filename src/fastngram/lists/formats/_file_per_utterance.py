"""Lists that have a file for each utterance."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools, kept_offsets
from fastngram.base.errors import InputError
from fastngram.base.parallel import ordered_map
from fastngram.files.input import utterance_id
from fastngram.files.small_files import FileLines, lines_of_files
from fastngram.lists.formats.common import BLOCK_SCALE, ListFiles, ListOptions
from fastngram.lists.lists import Lists
from fastngram.lists.words import WordTimes
from fastngram.strings.spans import Spans


class Parsed(NamedTuple):
    """The words and the scores of some lines."""

    text: Spans
    columns: dict[str, F64]
    times: WordTimes | None = None


def file_per_utterance(
    files: ListFiles,
    are_headers: Callable[[Spans], Bools] | None,
    parse: Callable[[Spans], Parsed],
    options: ListOptions,
) -> Iterator[Lists]:
    """Yield the lists, of many files at a time. `are_headers` says which first lines are to be dropped."""

    def lists_of(batch: FileLines) -> Lists:
        lines = batch.lines.strip()
        is_kept = lines.lengths > 0
        if are_headers is not None:
            offsets = kept_offsets(batch.offsets, is_kept)
            first_rows = np.flatnonzero(is_kept)[offsets[:-1][np.diff(offsets) > 0]]
            is_kept[first_rows[are_headers(lines[first_rows])]] = False
        offsets = kept_offsets(batch.offsets, is_kept)
        is_empty = np.diff(offsets) == 0
        if is_empty.any():
            name = batch.names[int(is_empty.argmax())]
            raise InputError(f"{name}: the list is empty; give it a hypothesis, which may have no words")
        parsed = parse(lines[is_kept])
        return Lists(
            list(map(utterance_id, batch.names)), offsets, parsed.text, parsed.columns, times=parsed.times
        )

    batches = lines_of_files(files.files, options.encoding, files.open, BLOCK_SCALE, options.bad_records)
    return ordered_map(partial(options.bad_records.parsed, lists_of), batches, options.threads)
