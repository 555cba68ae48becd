"""SRILM's NBestList1.0: a file for each utterance, with lines of `(bytelog) words`."""

import math
from collections.abc import Iterator

from fastngram.base.columns import TOTAL
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.lists.formats._file_per_utterance import Parsed, file_per_utterance
from fastngram.lists.formats.common import ListFiles, ListOptions, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans

BYTELOG = 1024 * math.log10(1.0001)  # the factor from SRILM's bytelog scale to log10

_SHAPE = "`(SCORE) words`"


def recognises(source: Input) -> bool:
    return source.head.lstrip().startswith(b"NBestList1.0")


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Task[Lists]]:
    return file_per_utterance(files, lambda lines: lines.equals(b"NBestList1.0"), parse, options)


def parse(lines: Spans) -> Parsed:
    """Return the score in parentheses at the start of each line, and the rest as the text."""
    before, text, is_closed = lines.cut(b")")
    lines.require(is_closed & lines.starts_with(b"("), f"expected {_SHAPE}")
    numbers = before.trim(len("(")).strip()
    return Parsed(text, {TOTAL: scores(numbers, _SHAPE, BYTELOG)})
