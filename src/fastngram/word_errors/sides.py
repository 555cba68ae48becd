"""The two sides of a word error rate, references and hypotheses: their options and their transcripts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fastngram.base.arrays import F64, I64, Bools
from fastngram.base.flags import flag
from fastngram.files.skipping import BadRecords
from fastngram.strings.packed import PackedStrings
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern

# The two sides, as messages name them.
REFERENCES = "the references"
HYPOTHESES = "the hypotheses"

BOTH_FORMAT_FLAGS = f"{flag('--ref-format')} and {flag('--hyp-format')}"  # for messages


@dataclass(frozen=True)
class TranscriptOptions:
    """How to read one side."""

    side: str  # REFERENCES or HYPOTHESES
    format: str | None = None
    encoding: str | None = None
    fields: Mapping[str, str] = field(default_factory=dict)  # the user's field names, for both sides
    known_ids: Collection[str] = ()  # the other side's ids, which help to distinguish ids from first words
    holds_both_sides: bool = False  # whether the references and the hypotheses come from one source
    bad_records: BadRecords = field(default_factory=BadRecords)

    @property
    def short_name(self) -> str:
        """Return "ref" or "hyp", which is this side's name among the user's fields."""
        return "ref" if self.side == REFERENCES else "hyp"

    def format_flag(self, format: str) -> str:
        """Return the mention, for a message, of the option that gives this side a format."""
        return flag("--ref-format" if self.side == REFERENCES else "--hyp-format", format)


@dataclass(frozen=True)
class Recordings:
    """The words of a CTM or the segments of an STM, grouped by file and channel, and in order of time."""

    names: list[tuple[str, str]]  # the file and the channel of each recording
    offsets: I64  # groups the words or segments by recording
    times: F64  # the middle of each word, or the end of each segment

    def rows(self, recording: int) -> slice:
        return slice(self.offsets[recording], self.offsets[recording + 1])

    def ids(self) -> list[str]:
        """Return an id for each recording: its file, with `-channel` after it if the file has several."""
        channels = Counter(file for file, _ in self.names)
        return [file if channels[file] == 1 else f"{file}-{channel}" for file, channel in self.names]


@dataclass(frozen=True)
class Transcripts:
    """The utterances of one side."""

    name: str  # what messages call their source
    ids: Sequence[str] | None
    text: Spans
    fields: Mapping[str, str] = field(
        default_factory=dict
    )  # the record fields that were read as "text" and "id"
    other_fields: Sequence[str] = ()  # the unused fields that may also hold words
    stm: Recordings | None = None  # for an STM, with a row for each utterance
    ctm: Recordings | None = None  # for a CTM, with a row for each word
    confidence: F64 | None = None  # the confidence of each word of a CTM


def is_first_occurrence(ids: Spans) -> Bools:
    """Return, for each id, whether no earlier id is equal to it."""
    _, numbers = intern(ids)  # in order of first appearance
    highest_so_far = np.maximum.accumulate(numbers.astype(np.int64))
    return np.diff(highest_so_far, prepend=-1) > 0


def checked_ids(ids: Spans, advice: str) -> Sequence[str]:
    """Return the ids. Raises InputError for an empty id, and with `advice` for a repeated id."""
    ids.require(ids.lengths > 0, "the id is missing")
    ids.require(is_first_occurrence(ids), f"this id is there twice ({advice})")
    return PackedStrings(ids)
