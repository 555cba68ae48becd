"""The words of hypotheses, with their times and confidences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, I64, Bools, kept_offsets, offsets_of, ranges
from fastngram.base.typing import MaybeNone
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans

_TIME_DECIMALS = 6  # so that 3 frames of 0.1 s are 0.3 s
CONFIDENCE_DECIMALS = 7  # which is as near to 0 and 1 as the cross entropy goes


class Word(NamedTuple):
    """A word of a transcript.

    Attributes:
        word: Its spelling.
        start: When it begins, in seconds; or None if its source has no times.
        end: When it ends, likewise.
        confidence: The probability that it is right, or None where that was not worked out.
    """

    word: str
    start: float | MaybeNone
    end: float | MaybeNone
    confidence: float | MaybeNone = None

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Word", *self)


@dataclass(frozen=True)
class WordTimes(PickledByName):
    """The seconds at which the words of some hypotheses start and end, or NaN."""

    offsets: I64  # which group the words by hypothesis
    start: F64
    end: F64

    @staticmethod
    def unknown(word_counts: I64) -> WordTimes:
        offsets = offsets_of(word_counts)
        nothing = np.full(offsets[-1], np.nan)
        return WordTimes(offsets, nothing, nothing)

    @staticmethod
    def of_one(start: F64, end: F64) -> WordTimes:
        return WordTimes(np.array([0, len(start)], np.int64), start, end)

    @staticmethod
    def concatenate(parts: Sequence[WordTimes]) -> WordTimes:
        return WordTimes(
            offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.end for part in parts]),
        )

    def __getitem__(self, rows: slice | I64) -> WordTimes:
        counts = np.diff(self.offsets)[rows]
        words = ranges(self.offsets[:-1][rows], counts)
        return WordTimes(offsets_of(counts), self.start[words], self.end[words])

    def keep(self, is_kept: Bools) -> WordTimes:
        """Return the times of only some words."""
        return WordTimes(kept_offsets(self.offsets, is_kept), self.start[is_kept], self.end[is_kept])


class BestWords(NamedTuple):
    """The words of one hypothesis for each of some utterances."""

    words: Spans
    times: WordTimes
    confidence: F64

    @staticmethod
    def of(text: Spans, times: WordTimes, confidence: F64) -> BestWords:
        """Return the words of some lines, with their numbers rounded as they are given out."""
        words, _ = text.words()
        rounded = WordTimes(times.offsets, times.start.round(_TIME_DECIMALS), times.end.round(_TIME_DECIMALS))
        return BestWords(words, rounded, np.clip(confidence, 0, 1).round(CONFIDENCE_DECIMALS))

    def listed(self, row: int) -> list[Word]:
        """Return the words of one utterance."""
        own = slice(self.times.offsets[row], self.times.offsets[row + 1])
        numbers = [_or_none(column[own]) for column in (self.times.start, self.times.end, self.confidence)]
        return list(map(Word, self.words[own].to_list(), *numbers))


def _or_none(numbers: F64) -> list[float | None]:
    return [None if math.isnan(number) else number for number in numbers.tolist()]


class WordsById(Mapping[str, list[Word]]):
    """The words of many utterances. They stay arrays until they are asked for."""

    def __init__(self) -> None:
        self._places: dict[str, tuple[BestWords, int]] = {}

    def add(self, ids: Sequence[str], words: BestWords) -> None:
        self._places.update((name, (words, row)) for row, name in enumerate(ids))

    def __getitem__(self, name: str) -> list[Word]:
        words, row = self._places[name]
        return words.listed(row)

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"<the words of {len(self):,} utterances>"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
