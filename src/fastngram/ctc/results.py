"""The results of a search: hypotheses with named scores, their word timing, and the public `Transcript`."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, enclosed, offsets_of
from fastngram.base.caching import cached_property
from fastngram.base.limits import NONE, START
from fastngram.ctc.alphabet import Alphabet
from fastngram.ctc.times import TimedWord, timed_words
from fastngram.lists.lists import Lists
from fastngram.lists.words import BestWords, Word, WordTimes
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.text.symbols import intern


class Hypothesis(Protocol):
    """What a `Transcript` needs of a hypothesis."""

    @property
    def total(self) -> float: ...
    @property
    def text(self) -> str: ...
    def timed_words(self, alphabet: Alphabet) -> list[TimedWord]: ...


class Decoded(NamedTuple):
    """One hypothesis. A search gives only a few, and as arrays they made a short utterance a third slower."""

    total: float
    text: str
    acoustic: float
    log10: float  # the model's
    oov_penalty: float
    words: int
    hotwords: float  # the words of all hotword phrases in the text, times any weights of their own
    tokens: int  # in the model's units, without </s>
    oovs: int
    path: bytes  # as in times.py
    frames: int

    @property
    def lm(self) -> float:
        """Return the LM term of the total."""
        return self.log10 + self.oov_penalty

    def timed_words(self, alphabet: Alphabet) -> list[TimedWord]:
        return timed_words(self.path, alphabet, range(self.frames))


class OneBest(NamedTuple):
    """An utterance's 1-best, and an N-best list for its confidences.

    The list comes from a second search, so it cannot change the 1-best.
    """

    best: Hypothesis
    nbest: Sequence[Decoded] = ()

    def totals_by_text(self) -> dict[str, float]:
        """Return the totals of the 1-best, which comes first, and of the N-best list."""
        return {hypothesis.text: hypothesis.total for hypothesis in (self.best, *self.nbest)}


class WordTiming(NamedTuple):
    """What it takes to give hypotheses word by word, with times and confidences."""

    alphabet: Alphabet
    frame_shift: float
    posterior_scale: float | None  # None for no confidences

    def best_words(self, utterances: Sequence[OneBest]) -> BestWords:
        """Return the words of each utterance's 1-best."""
        words = self.in_seconds([utterance.best.timed_words(self.alphabet) for utterance in utterances])
        if self.posterior_scale is None:
            return words
        return BestWords.of(words.words, words.times, _confidences(utterances, self.posterior_scale))

    def in_seconds(self, timed: Sequence[Sequence[TimedWord]]) -> BestWords:
        """Return the words of some utterances with their times, and without confidences."""
        all_words = list(chain.from_iterable(timed))
        start = self.frame_shift * np.array([word.start for word in all_words], np.float64)
        end = self.frame_shift * np.array([word.end for word in all_words], np.float64)
        times = WordTimes(offsets_of(np.array([len(words) for words in timed], np.int64)), start, end)
        texts = Spans.from_strings([word.word for word in all_words])
        return BestWords.of(texts, times, np.full(len(start), np.nan))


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

    score: float
    _one_best: OneBest
    _timing: WordTiming

    @cached_property
    def text(self) -> str:
        """Return the words, with single spaces between them."""
        return self._one_best.best.text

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
