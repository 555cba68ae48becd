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
CONFIDENCE_DECIMALS = 7  # the cross entropy clips confidences this close to 0 and 1


class Word(NamedTuple):
    """A word of a transcript, with its times and its confidence.

    Attributes:
        word (str): The word itself.
        start, end (float or None): When the word starts and ends, in seconds, or None if its source has no
            times.
        confidence (float or None, default None): The probability that the word is correct, or None if
            confidences were not computed.
    Examples:
        >>> lists = fg.NBest([["add salt", "add sugar"]], scores=[[-1.0, -1.0]], ids=["u1"])
        >>> model = fg.train(["add salt", "add sugar"], order=2)
        >>> fg.rescore(lists, model, confidences=True).words["u1"][1]
        Word(word='salt', start=None, end=None, confidence=0.5)
    """

    word: str
    start: float | MaybeNone
    end: float | MaybeNone
    confidence: float | MaybeNone = None

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Word", *self)


@dataclass(frozen=True)
class WordTimes(PickledByName):
    """The start and end times of the words of some hypotheses, in seconds. An unknown time is NaN."""

    offsets: I64  # hypothesis i has the words from offsets[i] up to offsets[i + 1]
    start: F64
    end: F64

    @staticmethod
    def unknown(word_counts: I64) -> WordTimes:
        """Return times that are all NaN, for hypotheses with these numbers of words."""
        offsets = offsets_of(word_counts)
        unknown_times = np.full(offsets[-1], np.nan)
        return WordTimes(offsets, unknown_times, unknown_times)

    @staticmethod
    def of_one(start: F64, end: F64) -> WordTimes:
        """Return the times of a single hypothesis."""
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
        """Return the times of only the words that are kept."""
        return WordTimes(kept_offsets(self.offsets, is_kept), self.start[is_kept], self.end[is_kept])


class BestWords(NamedTuple):
    """The words of the best hypothesis of each utterance in a batch, with their times and confidences."""

    words: Spans
    times: WordTimes
    confidence: F64

    @staticmethod
    def of(text: Spans, times: WordTimes, confidence: F64) -> BestWords:
        """Return the words of the texts, with the times and confidences rounded for output."""
        words, _ = text.words()
        rounded = WordTimes(times.offsets, times.start.round(_TIME_DECIMALS), times.end.round(_TIME_DECIMALS))
        return BestWords(words, rounded, np.clip(confidence, 0, 1).round(CONFIDENCE_DECIMALS))

    def listed(self, row: int) -> list[Word]:
        """Return the words of one utterance."""
        word_rows = slice(self.times.offsets[row], self.times.offsets[row + 1])
        starts = _nan_to_none(self.times.start[word_rows])
        ends = _nan_to_none(self.times.end[word_rows])
        confidences = _nan_to_none(self.confidence[word_rows])
        return list(map(Word, self.words[word_rows].to_list(), starts, ends, confidences))


def _nan_to_none(numbers: F64) -> list[float | None]:
    return [None if math.isnan(number) else number for number in numbers.tolist()]


class WordsById(Mapping[str, list[Word]]):
    """The words of many utterances, by id. They are kept as arrays, and become `Word` objects on access."""

    def __init__(self) -> None:
        self._batch_and_row: dict[str, tuple[BestWords, int]] = {}

    def add(self, ids: Sequence[str], words: BestWords) -> None:
        self._batch_and_row.update((name, (words, row)) for row, name in enumerate(ids))

    def __getitem__(self, name: str) -> list[Word]:
        words, row = self._batch_and_row[name]
        return words.listed(row)

    def __iter__(self) -> Iterator[str]:
        return iter(self._batch_and_row)

    def __len__(self) -> int:
        return len(self._batch_and_row)

    def __repr__(self) -> str:
        return f"<the words of {len(self):,} utterances>"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)
