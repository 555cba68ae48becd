"""The Columbia lab's lists: a file for each utterance, with lines of `UH OH ~SIL A=-198.425`."""

from collections.abc import Iterator

from fastngram.base.arrays import Bools
from fastngram.base.columns import ACOUSTIC
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.lists.formats._file_per_utterance import Parsed, file_per_utterance
from fastngram.lists.formats.common import NUMBER, ListFiles, ListOptions, mostly, scores
from fastngram.lists.lists import Lists
from fastngram.strings.spans import Spans

_SHAPE = "words and then `A=SCORE`"


def recognises(source: Input) -> bool:
    if source.head.lstrip().startswith(b"# hyp-feats"):
        return True
    return mostly(source.head, rb"(^|\s)A=" + NUMBER + rb"$")


def read_all(files: ListFiles, options: ListOptions) -> Iterator[Task[Lists]]:
    return file_per_utterance(files, _are_headers, _parse, options)


def _are_headers(lines: Spans) -> Bools:
    """Return whether each line is a header: it starts with `#`, and does not end in a score."""
    return lines.starts_with(b"#") & ~lines.cut(last=True).after.starts_with(b"A=")


def _parse(lines: Spans) -> Parsed:
    text, last_field, _ = lines.cut(last=True)
    lines.require(last_field.starts_with(b"A="), f"expected {_SHAPE}")
    return Parsed(text, {ACOUSTIC: scores(last_field.trim(len("A=")), _SHAPE)})
