"""The public `CTCStream`. It keeps the text that is settled, so that a chunk costs only what is not."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np

from fastngram.base.errors import OptionError
from fastngram.ctc.alphabet import Alphabet
from fastngram.ctc.results import OneBest, Transcript, WordTiming, transcript_of
from fastngram.ctc.search import CONFIDENCE_LIST_SIZE, Search, Spelled
from fastngram.ctc.times import STEP_BYTES, TimedWord, timed_words
from fastngram.ctc.vocabulary_check import VocabularyCheck
from fastngram.lists.words import Word

_PLACE = "the stream"
_BYTES_TO_CHECK = 200  # of text, after which the vocabulary is checked, since a stream may never finish


class _Settled:
    """The bytes and the path that all hypotheses start with. They only grow."""

    def __init__(self) -> None:
        self.text = bytearray()
        self.path = bytearray()
        self._words: list[Word] = []
        self._timed_bytes = 0  # of the path, which those words came from
        self._timed_frames = 0

    def words(self, timing: WordTiming, frames: int) -> list[Word]:
        """Return the words that a word boundary has ended."""
        path = bytes(self.path[self._timed_bytes :])
        symbols = np.frombuffer(path, np.uint32)[::3]
        texts = timing.alphabet.texts[symbols]
        ends_word = np.flatnonzero(texts.ends_with(b" ")) + 1
        starts_word = np.flatnonzero(texts.starts_with(b" "))
        whole_bytes = STEP_BYTES * int(np.append(ends_word, starts_word).max(initial=0))
        if timed := timed_words(path[:whole_bytes], timing.alphabet, range(self._timed_frames, frames)):
            self._words += timing.in_seconds([timed]).listed(0)
            self._timed_bytes += whole_bytes
            self._timed_frames = timed[-1].end
        return self._words.copy()


@dataclass(frozen=True)
class _SoFar:
    """The best hypothesis after some chunk. Its text and its words are put together when they are wanted."""

    total: float
    frames: int
    settled: _Settled
    text_bytes: int  # that were settled then
    path_bytes: int
    rest: Spelled

    @property
    def text(self) -> str:
        return (self.settled.text[: self.text_bytes] + self.rest.text).decode(errors="replace").rstrip(" ")

    def timed_words(self, alphabet: Alphabet) -> list[TimedWord]:
        path = bytes(self.settled.path[: self.path_bytes]) + self.rest.path
        return timed_words(path, alphabet, range(self.frames))


class CTCStream:
    """The decoding of one utterance as it arrives. It ends in what decode() gives for the whole utterance.

    `CTCDecoder.stream` makes a stream.

    Examples:
        >>> stream = fg.CTCDecoder(["", " ", "a", "b"]).stream()
        >>> stream.feed(np.eye(4)[[2, 3]]).text
        'ab'
        >>> stream.feed(np.eye(4)[[1, 3]]).text
        'ab b'
        >>> [word.word for word in stream.settled]
        ['ab']
        >>> stream.finish().text
        'ab b'
    """

    _search: Search
    _nbest_search: Search | None  # for confidences
    _timing: WordTiming
    _check: VocabularyCheck
    _settled: _Settled
    _final: Transcript | None
    _lock: threading.Lock

    def feed(self, frames: object) -> Transcript:
        """Take more frames. If they are refused, the stream stays as it was.

        Args:
            frames (array or tensor): Frames by labels, as for `CTCDecoder.decode`.

        Returns:
            Transcript: The best transcript so far, whose last word may be partial.
        """
        with self._lock:
            search = self._unfinished()
            checked = search.checked(frames, _PLACE)
            search.feed(checked, _PLACE)
            nbest = []
            if self._nbest_search:
                self._nbest_search.feed(checked, _PLACE)
                nbest = self._nbest_search.best(CONFIDENCE_LIST_SIZE)

            settled = self._settled
            more = search.newly_settled()
            if len(settled.text) < _BYTES_TO_CHECK <= len(settled.text) + len(more.text):
                self._check.add(search.best()[0])
            settled.text += more.text
            settled.path += more.path
            total, rest = search.best_unsettled()
            best = _SoFar(total, search.frames, settled, len(settled.text), len(settled.path), rest)
            return transcript_of(OneBest(best, nbest), self._timing)

    @property
    def settled(self) -> list[Word]:
        """Return the words that no later frame can change, with their times. After finish(), all words."""
        with self._lock:
            if self._final is not None:
                return self._final.words.copy()
            return self._settled.words(self._timing, self._search.frames)

    def finish(self) -> Transcript:
        """End the utterance.

        Returns:
            Transcript: The best transcript of all frames.
        """
        with self._lock:
            (best,) = self._unfinished().finish()
            nbest = self._nbest_search.finish(CONFIDENCE_LIST_SIZE) if self._nbest_search else ()
            self._final = transcript_of(OneBest(best, nbest), self._timing)
            if len(self._settled.text) < _BYTES_TO_CHECK:
                self._check.add(best)
            return self._final

    def _unfinished(self) -> Search:
        if self._final is not None:
            raise OptionError("this stream is finished; start another with stream()")
        return self._search


def stream_of(search: Search, nbest: Search | None, timing: WordTiming, check: VocabularyCheck) -> CTCStream:
    """Return the stream of a search that has not begun, with a second search if it gives confidences."""
    stream = CTCStream()
    stream._search = search
    stream._nbest_search = nbest
    stream._timing = timing
    stream._check = check
    stream._settled = _Settled()
    stream._final = None
    stream._lock = threading.Lock()
    return stream
