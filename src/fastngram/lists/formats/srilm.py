"""SRILM's plain lists: a file for each utterance, with lines of `acoustic lm count words`, in log10."""

from collections.abc import Iterator

from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.lists.formats._file_per_utterance import Parsed, file_per_utterance
from fastngram.lists.formats.common import NUMBER, ListFiles, ListOptions, mostly, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans


def recognises(source: Input) -> bool:
    """Say whether the lines start with three numbers, and are not just a text of digits."""
    has_score_first = mostly(source.head, rb"^(\S+\s+)?[^\s.-]*[.-]")
    return has_score_first and mostly(source.head, rb"^%s\s+%s\s+\d+(\s|$)" % (NUMBER, NUMBER))


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Task[Lists]]:
    return file_per_utterance(files, None, _parse, options)


def _parse(lines: Spans) -> Parsed:
    columns = {}
    rest = lines
    for name in (ACOUSTIC, LM, "words"):
        field, rest, _ = rest.cut()
        columns[name] = scores(field, "an acoustic score, an LM score, a word count and then the words")
    return Parsed(rest, columns)
