"""The inside of a `CTCDecoder`: all that searches share, and one search through an utterance."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastngram.base.arrays import Array, chunks
from fastngram.base.columns import ACOUSTIC, LM
from fastngram.base.errors import InputError, OptionError, some_of, warn
from fastngram.base.limits import START
from fastngram.base.processor import fastest_build
from fastngram.ctc._prefixes import Prefixes
from fastngram.ctc.emissions import are_probabilities, as_frames, unusable_frame
from fastngram.ctc.hotwords import hotwords_of
from fastngram.ctc.labels import Labels
from fastngram.ctc.language import LanguageOptions, language_of
from fastngram.ctc.matching import Match
from fastngram.ctc.results import HOTWORDS, Found
from fastngram.ctc.settings import Pruning, Weights
from fastngram.models.id_model import IdModel
from fastngram.strings.spans import Spans
from fastngram.text.symbols import BOS

if TYPE_CHECKING:
    from fastngram.ctc._beam import Beam
else:
    Beam = fastest_build("fastngram.ctc._beam").Beam

_NUMBERS_AT_ONCE = 1 << 18  # of the emissions, so that copies stay small and Ctrl-C is heard
_FOLLOWERS_PER_ENTRY = 2  # of a list; some follow a leader that loses in the end
RIVALS = 32  # the transcripts that confidences come from


class SearchSpace:
    """Labels, a model and hotwords, ready to be searched. Threads may share this."""

    def __init__(
        self,
        labels: Labels,
        model: IdModel | None,
        match: Match,
        hotwords: Iterable[str],
        options: LanguageOptions,
    ) -> None:
        self.labels = labels
        self.match = match
        self._model = model
        self.phrases = _spellable(hotwords, labels, match)
        self.language = language_of(labels, model, match, self.phrases, options)
        self._hotwords = hotwords_of(self.phrases)
        self._idle_beams: list[Beam] = []  # a new one would cost more than a short utterance

    def after(self, words: Sequence[str] | None) -> SearchSpace:
        """Return the space in which transcripts go on from some words, of which the first may be `<s>`."""
        if words is None or self._model is None:
            return self
        if not isinstance(words, tuple) or self.match.units != "words":
            raise OptionError("a start state must be one that this decoder gave, with a model of words")
        vocab = self._model.vocab
        space = copy.copy(self)
        space.language = replace(
            self.language, history=[START if word == BOS else vocab.id_or_unknown(word) for word in words]
        )
        space._idle_beams = []
        return space

    @property
    def columns(self) -> list[str]:
        """Return the names of the scores that a list has."""
        return [ACOUSTIC, LM, HOTWORDS] if self.phrases else [ACOUSTIC, LM]

    @property
    def symbol_texts(self) -> Spans:
        return self.language.alphabet.texts

    def new_beam(self) -> Beam:
        alphabet = self.language.alphabet
        return Beam(Prefixes(self.language, self._hotwords), alphabet.symbols, alphabet.offsets)

    def best(
        self,
        emissions: Any,
        place: str,
        weights: Weights,
        pruning: Pruning,
        count: int = 1,
        *,
        leaders_only: bool = False,
    ) -> list[Found]:
        """Return up to so many of the best distinct transcripts of a whole utterance.

        With `leaders_only`, one is lost as soon as a better one has the same future, which is faster.
        """
        try:
            beam = self._idle_beams.pop()
        except IndexError:
            beam = self.new_beam()
        search = Search(self, beam, weights, pruning, 1 if leaders_only else count)
        search.feed(emissions, place)
        found = search.finish(count)
        self._idle_beams.append(beam)
        return found


def _spellable(hotwords: Iterable[str], labels: Labels, match: Match) -> list[str]:
    """Return the distinct phrases as the model would see them, in whichever case the labels can spell."""
    if isinstance(hotwords, str):
        raise TypeError("hotwords must be a list of words or phrases")
    letters = {" ", *"".join(labels.texts)}
    phrases: dict[str, None] = {}
    left_out = []
    for given in hotwords:
        phrase = " ".join(given.split())
        spelled = next(filter(letters.issuperset, (phrase, phrase.lower(), phrase.upper())), None)
        if spelled is None:
            left_out.append(repr(given))
        elif spelled:
            phrases[match.folded(spelled)] = None
    if left_out:
        warn(
            f"the labels cannot spell the hotwords {some_of(left_out, 5)}; "
            "write them as they would be transcribed"
        )
    return list(phrases)


class Search:
    """One utterance on its way through a beam, which keeps enough hypotheses for a list of `count`."""

    def __init__(
        self, space: SearchSpace, beam: Beam, weights: Weights, pruning: Pruning, count: int = 1
    ) -> None:
        self._space = space
        self._beam = beam
        self._is_linear: bool | None = None
        pruning = pruning._replace(beam_threshold=pruning.beam_threshold + math.log(count))
        beam.start(weights, pruning, _FOLLOWERS_PER_ENTRY * (count - 1))

    def feed(self, emissions: Any, place: str) -> None:
        frames = as_frames(emissions, self._space.labels, place)
        if self._is_linear is None:
            self._is_linear = are_probabilities(frames)
        precision = np.float32 if frames.itemsize <= 4 else np.float64
        for part in chunks(len(frames), max(_NUMBERS_AT_ONCE // frames.shape[1], 1)):
            rows: Array = np.ascontiguousarray(frames[part], precision)
            try:
                taken = self._beam.feed(rows, bool(self._is_linear))
            except OverflowError:
                raise InputError(f"{place}: there are millions of hypotheses; give a smaller beam") from None
            if taken < len(rows):
                raise unusable_frame(rows, taken, self._beam.frames, place)

    def finish(self, count: int = 1) -> list[Found]:
        self._beam.finish()
        return self.best(count)

    def best(self, count: int = 1) -> list[Found]:
        """Return the best hypotheses so far. Under a model of the labels, a text keeps its best spelling."""
        totals = self._beam.totals()
        by_text: dict[str, Found] = {}
        for place in sorted(range(len(totals)), key=totals.__getitem__, reverse=True):
            found = Found(totals[place], *self._beam.outline(place))
            by_text.setdefault(found.text, found)
            if len(by_text) == count:
                break
        return list(by_text.values())
