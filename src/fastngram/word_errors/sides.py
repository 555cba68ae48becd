"""The two sides of a word error rate: how each is to be read, and what it holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastngram.base.arrays import F64, I64, Bools
from fastngram.files.skipping import BadRecords
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern

# As messages call them.
REFERENCES = "the references"
HYPOTHESES = "the hypotheses"


@dataclass(frozen=True)
class TranscriptOptions:
    """How to read one side."""

    side: str
    format: str | None = None
    encoding: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)  # for both sides, as the user names them
    known_ids: Collection[str] = ()  # of the other side, which help to tell an id from a first word
    holds_both_sides: bool = False
    bad_records: BadRecords = field(default_factory=BadRecords)

    @property
    def own_name(self) -> str:
        """Return what `--field` and the flags of the formats call this side."""
        return "ref" if self.side == REFERENCES else "hyp"


@dataclass(frozen=True)
class Recordings:
    """The words of a CTM or the segments of an STM, grouped by file and channel, and in order of time."""

    names: list[tuple[str, str]]  # the file and the channel
    offsets: I64
    times: F64  # the middle of each word, or the end of each segment

    def rows(self, recording: int) -> slice:
        return slice(self.offsets[recording], self.offsets[recording + 1])

    def ids(self) -> list[str]:
        """Return the name of each file, with its channel after a hyphen if it has several."""
        channels = Counter(file for file, _ in self.names)
        return [file if channels[file] == 1 else f"{file}-{channel}" for file, channel in self.names]


@dataclass(frozen=True)
class Transcripts:
    """The utterances of one side."""

    name: str  # what messages call their source
    ids: list[str] | None
    text: Spans
    fields: Mapping[str, str] = field(default_factory=dict)  # those of records that gave "text" and "id"
    other_fields: Sequence[str] = ()  # which may hold words too
    stm: Recordings | None = None  # with a row for each utterance
    ctm: Recordings | None = None  # with a row for each word
    confidence: F64 | None = None  # of each word


def first_of_its_id(ids: Spans) -> Bools:
    """Return which ids have not been there before."""
    _, numbers = intern(ids)  # in order of first appearance
    return np.diff(np.maximum.accumulate(numbers.astype(np.int64)), prepend=-1) > 0


def checked_ids(ids: Spans, cure: str) -> list[str]:
    """Return the ids, once each is known to be there, and unlike all others."""
    ids.require(ids.lengths > 0, "the id is missing")
    ids.require(first_of_its_id(ids), f"this id is there twice ({cure})")
    return ids.to_list()
