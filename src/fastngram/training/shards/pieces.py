"""Cutting the input into *pieces*. A piece is the part of the input that one task reads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import cast

from fastngram.counts.sources import TrainingData, lines_of
from fastngram.files.input import Input
from fastngram.files.ranges import LineRange, line_ranges
from fastngram.runners.interface import Argument, Runner
from fastngram.storage import count_files
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions
from fastngram.text.sources import line_blocks
from fastngram.text.text_file import TextFile

_USUAL_COMPRESSION = 4


@dataclass(frozen=True)
class FilePiece:
    """A whole file, or a range of lines of an uncompressed file, that a worker opens itself."""

    file: str | LineRange
    is_counts: bool
    options: TextOptions

    def __iter__(self) -> Iterator[Spans]:
        lines = partial(lines_of, is_counts=self.is_counts, options=self.options)
        if isinstance(self.file, LineRange):
            yield from self.file.read(lines)
        else:
            with Input(self.file, self.options.encoding) as file:
                yield from lines(file)


def pieces(data: TrainingData, piece_bytes: int, runner: Runner) -> Iterator[Argument]:
    """Yield an argument for each piece of about `piece_bytes` bytes. A piece yields blocks of lines."""
    contents = _contents(data, piece_bytes, runner)
    for is_read_by_workers, run in groupby(contents, key=lambda content: isinstance(content, FilePiece)):
        if is_read_by_workers:
            yield from run
        else:
            blocks = cast(Iterable[Spans], run)
            yield from map(runner.stage_input, _grouped(blocks, piece_bytes))


def _contents(data: TrainingData, piece_bytes: int, runner: Runner) -> Iterator[FilePiece | Spans]:
    """Yield, in input order, the pieces that workers can read themselves, and all other input as lines."""
    for file in data.files():
        text = None if data.is_counts else TextFile(file, data.options)
        # A text has no explicit options if only this process can read it.
        options = text.explicit_options if text else data.options
        if file.path and options and runner.can_read(file.path):
            path = os.path.abspath(file.path)
            if text and file.is_plain:
                yield from _ranges_of(path, options, piece_bytes)
                continue
            if os.path.getsize(path) * _USUAL_COMPRESSION <= piece_bytes:
                yield FilePiece(path, data.is_counts, options)
                continue
        if text:
            yield from text.blocks()
        else:
            yield from count_files.count_lines(file)
    yield from line_blocks(data.sentences, data.options)


def _ranges_of(path: str, options: TextOptions, piece_bytes: int) -> Iterator[FilePiece]:
    """Yield a plain text file in pieces."""
    if options.units_or_words.splits_words:
        piece_bytes //= 2  # each unit gets a space after it
    for lines in line_ranges(path, piece_bytes):
        yield FilePiece(lines, is_counts=False, options=options)


def _grouped(blocks: Iterable[Spans], piece_bytes: int) -> Iterator[list[Spans]]:
    """Yield the blocks in groups of about `piece_bytes` bytes."""
    group = []
    group_bytes = 0
    for block in blocks:
        group.append(block)
        group_bytes += int(block.lengths.sum())
        if group_bytes >= piece_bytes:
            yield group
            group = []
            group_bytes = 0
    if group:
        yield group
