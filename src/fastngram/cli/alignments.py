"""How `wer --alignments` shows an utterance word by word."""

from __future__ import annotations

import os
from typing import NamedTuple

import click

from fastngram.base.display import WIDTH, visible
from fastngram.cli import printing
from fastngram.word_errors.matches import Alignment

_GAP = "*"
_COLOUR_OF_MARK = {"S": "yellow", "D": "red", "I": "cyan"}


class _Column(NamedTuple):
    """A reference word, the hypothesis word below it, and below both the error type: S, D, I or nothing."""

    ref: str
    hyp: str
    mark: str

    @property
    def width(self) -> int:
        return max(map(_screen_width, self))


_HEADINGS = _Column("ref:", "hyp:", "")


def _screen_width(text: str) -> int:
    from rich.cells import cell_len

    return cell_len(text)


def _column_of(ref: str | None, hyp: str | None) -> _Column:
    if ref == hyp:
        mark = ""
    elif ref is None:
        mark = "I"
    elif hyp is None:
        mark = "D"
    else:
        mark = "S"
    return _Column(visible(ref or _GAP), visible(hyp or _GAP), mark)


def _blocks(alignment: Alignment) -> list[list[_Column]]:
    """Return the columns in blocks that fit the screen, each of which starts with the headings."""
    blocks: list[list[_Column]] = []
    width_left = 0
    for ref, hyp in alignment:
        column = _column_of(ref, hyp)
        needed = 1 + column.width  # with the space before it
        if needed > width_left:
            blocks.append([_HEADINGS])
            width_left = WIDTH - _HEADINGS.width
        blocks[-1].append(column)
        width_left -= needed
    return blocks


def _cell(text: str, column: _Column) -> str:
    """Return one of the column's three texts, padded to its width, and coloured if the column is an error."""
    padding = " " * (column.width - _screen_width(text))
    if column.mark and not os.environ.get("NO_COLOR"):
        text = click.style(text, fg=_COLOUR_OF_MARK[column.mark])
    return text + padding


def print_alignment(utterance: str, alignment: Alignment) -> None:
    """Print an utterance's id, and then blocks of three lines: reference, hypothesis and marks."""
    printing.say(visible(utterance))
    for block in _blocks(alignment):
        refs = [_cell(column.ref, column) for column in block]
        hyps = [_cell(column.hyp, column) for column in block]
        marks = [_cell(column.mark, column) for column in block]
        for cells in (refs, hyps, marks):
            click.echo(" ".join(cells).rstrip())  # echo drops the colours outside a terminal
    printing.say()
