"""The results of a search: hypotheses with named scores, their word timing, and the public `Transcript`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, enclosed, offsets_of
from fastngram.base.caching import cached_property
from fastngram.base.limits import NONE, START
from fastngram.lists.lists import Lists
from fastngram.lists.words import BestWords, Word, WordTimes
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import intern

FRAME_SHIFT = 0.02  # seconds, as in wav2vec 2.0


class TimedWord(NamedTuple):
    word: str
    start: int  # its first frame
    end: int  # the frame after its last


class Decoded(NamedTuple):
    """One hypothesis. A search gives only a few, and as arrays they made a short utterance a third slower."""

    total: float
    text: str
    acoustic: float
    log10: float  # the model's
    oov_penalty: float
    words: int
    hotwords: int  # the words of all hotword phrases in the text
    tokens: int  # in the model's units, without </s>
    oovs: int
    path: bytes  # three 32-bit numbers for each symbol: the symbol, its first frame and its last frame

    @property
    def lm(self) -> float:
        """Return the LM term of the total."""
        return self.log10 + self.oov_penalty

    def timed_words(self, symbol_texts: Spans) -> list[TimedWord]:
        """Return the words with their frames, which never overlap."""
        symbols, first_frames, last_frames = np.frombuffer(self.path, np.uint32).reshape(-1, 3).T
        parts = symbol_texts[symbols]
        words, _ = parts.join(np.array([0, len(parts)], np.int64), b"").words()
        part_ends = np.cumsum(parts.lengths)
        starts = first_frames[part_ends.searchsorted(words.starts, side="right")]
        ends = last_frames[part_ends.searchsorted(words.ends)] + 1
        # Each symbol has the frames of its own best alignment, which need not agree with its neighbours'.
        edges = np.maximum.accumulate(np.column_stack((starts, ends)).ravel()).tolist()
        return list(map(TimedWord, words.to_list(), edges[::2], edges[1::2]))


class OneBest(NamedTuple):
    """An utterance's 1-best, and an N-best list for its confidences.

    The list comes from a second search, so it cannot change the 1-best.
    """

    best: Decoded
    nbest: Sequence[Decoded] = ()

    def totals_by_text(self) -> dict[str, float]:
        """Return the totals of the 1-best, which comes first, and of the N-best list."""
        return {hypothesis.text: hypothesis.total for hypothesis in (self.best, *self.nbest)}


class WordTiming(NamedTuple):
    """What it takes to give hypotheses word by word, with times and confidences."""

    symbol_texts: Spans
    frame_shift: float
    posterior_scale: float | None  # None for no confidences

    def best_words(self, utterances: Sequence[OneBest]) -> BestWords:
        """Return the words of each utterance's 1-best."""
        timed = [utterance.best.timed_words(self.symbol_texts) for utterance in utterances]
        all_words = list(chain.from_iterable(timed))
        start = self.frame_shift * np.array([word.start for word in all_words], np.float64)
        end = self.frame_shift * np.array([word.end for word in all_words], np.float64)
        times = WordTimes(offsets_of(np.array([len(words) for words in timed], np.int64)), start, end)
        if self.posterior_scale is None:
            confidence = np.full(len(start), np.nan)
        else:
            confidence = _confidences(utterances, self.posterior_scale)
        texts = Spans.from_strings([utterance.best.text for utterance in utterances])
        return BestWords.of(texts, times, confidence)


def _confidences(utterances: Sequence[OneBest], scale: float) -> F64:
    from fastngram.lists.confidences import list_confidences

    lists = [utterance.totals_by_text() for utterance in utterances]
    words, word_offsets = Spans.from_strings(list(chain.from_iterable(lists))).words()
    _, ids = intern(words)
    hyps = Sentences(*enclosed(ids, word_offsets, START, NONE))
    offsets = offsets_of(np.array([len(by_text) for by_text in lists], np.int64))
    totals = np.array([total for by_text in lists for total in by_text.values()])
    return list_confidences(hyps, offsets, totals, offsets[:-1], scale)


class Transcript:
    """The result of a `CTCDecoder` for one utterance.

    Attributes:
        text (str): The words, with single spaces between them.
        score (float): Their total, in log10.

    Examples:
        >>> emissions = np.eye(4)[[2, 3, 1, 3, 0]]
        >>> transcript = fg.CTCDecoder(["", " ", "a", "b"]).decode(emissions)
        >>> transcript.text, transcript.words[1].start
        ('ab b', 0.06)
    """

    text: str
    score: float
    _one_best: OneBest
    _timing: WordTiming

    @cached_property
    def words(self) -> list[Word]:
        """Return each word with its times, and with its confidence if the decoder gives confidences."""
        return self._timing.best_words([self._one_best]).listed(0)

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


def transcript_of(one_best: OneBest, timing: WordTiming) -> Transcript:
    """Return the public form of a 1-best."""
    transcript = Transcript()
    transcript.text = one_best.best.text
    transcript.score = one_best.best.total
    transcript._one_best = one_best
    transcript._timing = timing
    return transcript


def as_lists(
    ids: Sequence[str], lists: Sequence[Sequence[Decoded]], columns: Sequence[str], is_named: bool
) -> Lists:
    """Return N-best lists, whose columns are the scores of these names."""
    entries = list(chain.from_iterable(lists))
    return Lists(
        ids,
        offsets_of(np.array([len(nbest) for nbest in lists], np.int64)),
        Spans.from_strings([entry.text for entry in entries]),
        {name: np.array([getattr(entry, name) for entry in entries], np.float64) for name in columns},
        is_named=is_named,
    )
