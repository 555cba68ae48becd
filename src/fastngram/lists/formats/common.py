"""What most readers share: their options and files, a test of the first lines, and the parsing of scores."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from fastngram.base.arrays import F64, I64, group_of
from fastngram.base.errors import some_of, warn
from fastngram.base.pipeline import Task
from fastngram.files.evidence import first_lines, share_matching
from fastngram.files.input import File, Input, in_turn, open_input
from fastngram.files.skipping import BadRecords
from fastngram.lists.lists import Lists
from fastngram.records.base import SCORE_FIELDS as SCORE_FIELDS
from fastngram.records.fields import field_flag
from fastngram.strings.spans import Spans

NUMBER = rb"[-+]?(?:[\d.,]+(?:[eE][-+]?\d+)?|inf|nan)"  # loose, so that a bad number gets its own message
# Each batch builds its own vocabulary and runs some Python. At 4, that holds the GIL 1.3 times as long.
BLOCK_SCALE = 8
LIST_FIELDS = ("hypotheses", "beams", "alternatives", "nbest", "hyps")  # the usual keys of a list in JSON


@dataclass(frozen=True)
class ListOptions:
    """The arguments of `read_nbest` that a reader may need."""

    beam_size: int | None = None
    words: File | None = None
    encoding: str | None = None
    threads: int | None = None
    fields: Mapping[str, str] = field(default_factory=dict)
    has_several_files: bool = False
    bad_records: BadRecords = field(default_factory=BadRecords)


@dataclass(frozen=True)
class ListFiles:
    """The files to read. The first is already open, since its format had to be detected."""

    files: list[File]
    options: ListOptions

    def open(self, file: File) -> Input:
        """Return the file as an `Input`. Raise an error if it is a model or has an unsupported format."""
        with contextlib.ExitStack() as on_failure:
            source = on_failure.enter_context(open_input(file, self.options.encoding))
            source.bad_records = self.options.bad_records
            source.refuse_model("an N-best list")
            on_failure.pop_all()
        return source

    def __iter__(self) -> Iterator[Input]:
        """Yield each file as an open `Input`, which is closed when the next file is requested."""
        for file in in_turn(self.files):
            with self.open(file) as source:
                yield source


def mostly(head: bytes, pattern: bytes) -> bool:
    """Say whether at least half of the first lines match, so that one bad line does not hide a format."""
    lines = [line.strip() for line in first_lines(head, 50) if not line.startswith(b"#")]
    return share_matching(pattern, lines) >= 0.5


def scores(fields: Spans, shape: str, scale: float = 1.0) -> F64:
    """Return the fields parsed as numbers, times `scale`. `shape` describes a valid line, for errors."""
    values = fields.require_numbers(shape) * scale
    fields.require(values < np.inf, "a score cannot be infinitely good")
    return values


def ranks(offsets: I64) -> F64:
    """Return scores for lists without any: 0 for the first hypothesis, -1 for the second, and so on."""
    first_rows = offsets[:-1][group_of(offsets)]
    return (first_rows - np.arange(offsets[-1])).astype(np.float64)


def warn_of_unused_numbers(source: Input, names: list[str]) -> None:
    """Warn that no score field was found, if the lists have other numeric fields, which are `names`."""
    if names:
        source.warn(
            f"no score was found, so the lists go by rank, though they have numbers in {some_of(names)}; "
            f"name the score, as in `{field_flag(score=names[0])}`, "
            f"or give `{field_flag(score='')}` for none"
        )


def warning_if_all_single(tasks: Iterable[Task[Lists]], name: str, advice: str) -> Iterator[Task[Lists]]:
    """Yield the tasks, and a last one that warns if there were several lists, all of one hypothesis."""
    utterances = 0
    hypotheses = 0

    def counted(lists: Lists) -> Lists:
        nonlocal utterances, hypotheses
        utterances += len(lists)
        hypotheses += len(lists.text)
        return lists

    def check() -> None:
        if hypotheses == utterances > 1:
            complaint = f"each of the {utterances:,} lists has one hypothesis, so nothing can be chosen"
            warn(f"{name}: {complaint}; {advice}")

    for task in tasks:
        yield task.then(counted)
    yield Task.in_turn(check)


def tasks_of(batches: Iterable[Lists | Task[Lists]]) -> Iterator[Task[Lists]]:
    """Yield a reader's batches as tasks. A large batch is split, so that several workers can score it."""
    for batch in batches:
        if isinstance(batch, Task):
            yield batch
        else:
            yield from map(Task.giving, batch.batches())
