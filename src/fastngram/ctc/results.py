"""What a search finds."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, U32, enclosed, offsets_of
from fastngram.base.caching import cached_property
from fastngram.base.limits import NONE, START
from fastngram.lists.confidences import list_confidences
from fastngram.lists.lists import Lists
from fastngram.lists.words import BestWords, Word, WordTimes
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import intern

HOTWORDS = "hotwords"  # the column that counts their words
FRAME_SHIFT = 0.02  # seconds, as in wav2vec 2.0


class Found(NamedTuple):
    """One hypothesis. A search gives few, and as arrays they made a short utterance a third slower."""

    total: float
    text: str
    acoustic: float
    lm: float
    hotwords: int
    path: bytes  # three 32-bit numbers for each symbol: itself, its first frame and its last

    @property
    def steps(self) -> U32:
        return np.frombuffer(self.path, np.uint32).reshape(-1, 3)

    def timed_words(self, symbol_texts: Spans) -> list[tuple[str, int, int]]:
        """Return the words, each with its first frame and the one after its last."""
        symbols, first_frames, last_frames = self.steps.T
        parts = symbol_texts[symbols]
        words, _ = parts.join(np.array([0, len(parts)], np.int64), b"").words()
        part_ends = np.cumsum(parts.lengths)
        starts = first_frames[part_ends.searchsorted(words.starts, side="right")]
        ends = last_frames[part_ends.searchsorted(words.ends)] + 1
        # Each symbol has the frames of its own best alignment, which need not agree with its neighbours'.
        edges = np.maximum.accumulate(np.column_stack((starts, ends)).ravel()).tolist()
        return list(zip(words.to_list(), edges[::2], edges[1::2], strict=True))


class Choice(NamedTuple):
    """An utterance's best hypothesis. Its rivals come from a wider search, which so cannot change it."""

    best: Found
    rivals: Sequence[Found] = ()

    def totals_by_text(self) -> dict[str, float]:
        """Return the totals of the best, which comes first, and of its rivals."""
        return {found.text: found.total for found in (self.best, *self.rivals)}


class Wording(NamedTuple):
    """What it takes to give hypotheses word by word."""

    symbol_texts: Spans
    frame_shift: float
    posterior_scale: float | None  # None for no confidences

    def best_words(self, choices: Sequence[Choice]) -> BestWords:
        timed = [choice.best.timed_words(self.symbol_texts) for choice in choices]
        frames = np.array([edges for _, *edges in chain.from_iterable(timed)], np.float64).reshape(-1, 2)
        start, end = self.frame_shift * frames.T
        times = WordTimes(offsets_of(np.array(list(map(len, timed)), np.int64)), start, end)
        if self.posterior_scale is None:
            confidence = np.full(len(start), np.nan)
        else:
            confidence = _confidences(choices, self.posterior_scale)
        return BestWords.of(Spans.from_strings([choice.best.text for choice in choices]), times, confidence)


def _confidences(choices: Sequence[Choice], scale: float) -> F64:
    lists = [choice.totals_by_text() for choice in choices]
    words, word_offsets = Spans.from_strings(list(chain.from_iterable(lists))).words()
    _, ids = intern(words)
    hyps = Sentences(*enclosed(ids, word_offsets, START, NONE))
    offsets = offsets_of(np.array(list(map(len, lists)), np.int64))
    totals = np.array([total for by_text in lists for total in by_text.values()])
    return list_confidences(hyps, offsets, totals, offsets[:-1], scale)


class Transcript:
    """What a `CTCDecoder` makes of one utterance.

    Attributes:
        text: The words, with single spaces between them.
        score: Their total, in log10.
    """

    text: str
    score: float
    _choice: Choice
    _wording: Wording

    @cached_property
    def words(self) -> list[Word]:
        """Return each word with its times, and with its confidence if the decoder gives those."""
        return self._wording.best_words([self._choice]).listed(0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Transcript) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"<Transcript {self.text!r}, score {self.score:.2f}>"

    def __getstate__(self) -> dict[str, object]:
        return {"text": self.text, "score": self.score, "words": self.words}

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.blank, ("Transcript",), self.__getstate__()


def transcript_of(choice: Choice, wording: Wording) -> Transcript:
    transcript = Transcript()
    transcript.text = choice.best.text
    transcript.score = choice.best.total
    transcript._choice = choice
    transcript._wording = wording
    return transcript


def as_lists(
    ids: list[str], lists: Sequence[Sequence[Found]], columns: Sequence[str], is_named: bool
) -> Lists:
    """Return the lists, with the fields that have the names of these columns."""
    entries = list(chain.from_iterable(lists))
    return Lists(
        ids,
        offsets_of(np.array(list(map(len, lists)), np.int64)),
        Spans.from_strings([found.text for found in entries]),
        {name: np.array([getattr(found, name) for found in entries], np.float64) for name in columns},
        is_named=is_named,
    )
