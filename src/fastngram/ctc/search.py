"""The search space that all searches of a decoder share, and one search through an utterance."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from fastngram.automata.hotwords import NO_HOTWORDS, Hotwords, Phrases, hotwords_of
from fastngram.automata.match import WITHOUT_MODEL, Match
from fastngram.automata.matching import match_of
from fastngram.automata.model_automaton import ModelAutomaton
from fastngram.automata.tables import OovPolicy, ScoringRules, automaton_tables
from fastngram.automata.weights import Weights
from fastngram.base.arrays import Array, chunks
from fastngram.base.columns import ACOUSTIC, HOTWORDS, LM
from fastngram.base.errors import InputError, OptionError
from fastngram.base.limits import START
from fastngram.base.processor import fastest_build
from fastngram.ctc._prefixes import Prefixes
from fastngram.ctc.alphabet import alphabet_of
from fastngram.ctc.emissions import (
    BlankCheck,
    are_probabilities,
    as_frames,
    for_kernel,
    require_usable,
    unusable_frame,
)
from fastngram.ctc.labels import Labels, LabelSource
from fastngram.ctc.results import Decoded
from fastngram.ctc.settings import Settings
from fastngram.files.decisions import read_as
from fastngram.files.input import is_file, name_of
from fastngram.models.id_model import IdModel
from fastngram.normalisation.normaliser import chosen_normaliser
from fastngram.parameters.search import WIDEST_BEAM, PruningOptions
from fastngram.text.pieces import Pieces, Tokenizer
from fastngram.text.symbols import BOS

if TYPE_CHECKING:
    from fastngram.ctc._beam import Beam
else:
    Beam = fastest_build("fastngram.ctc._beam").Beam

_NUMBERS_AT_ONCE = 1 << 18  # of the emissions, so that copies stay small and Ctrl-C is heard
_RECOMBINED_PER_ENTRY = 2  # of an N-best list; some lose to a survivor that is itself pruned later
LONGEST_LIST = 1 << 20
CONFIDENCE_LIST_SIZE = 32  # of the N-best list that confidences come from


class Pruning(NamedTuple):
    """How many hypotheses are kept, and how many nats behind the best a hypothesis or a label may be."""

    beam: int
    beam_threshold: float
    label_threshold: float

    @staticmethod
    def of(options: PruningOptions) -> Pruning:
        """Return the user's choice. Without a beam, nothing is pruned."""
        if options.beam is None:
            return Pruning(WIDEST_BEAM, math.inf, math.inf)
        return Pruning(options.beam, options.beam_threshold, options.label_threshold)


class Spelled(NamedTuple):
    """A part of a hypothesis."""

    text: bytes
    path: bytes


class SearchSpace:
    """Labels, a model and hotwords, ready to be searched. Threads may share a space."""

    def __init__(self, labels: Labels, model: IdModel | None, match: Match, rules: ScoringRules) -> None:
        self.labels = labels
        self.model = model
        self.match = match
        self.alphabet = alphabet_of(labels.tokens, match)
        self.hotwords = Hotwords(NO_HOTWORDS, weight=0.0, are_any=False)
        self.blank_check = BlankCheck(labels)
        self._tables = automaton_tables(self.alphabet.tokens, model, match, rules)
        self._idle_beams: list[Beam] = []  # a new beam would cost more than a short utterance

    def with_hotwords(self, phrases: Phrases, hotword_weight: float) -> SearchSpace:
        """Return the space with other hotwords. It shares all else with this one."""
        space = copy.copy(self)
        space.hotwords = hotwords_of(phrases, hotword_weight, self.labels.tokens, self.match)
        return space

    def after(self, words: Sequence[str] | None) -> SearchSpace:
        """Return the space in which transcripts go on from some words, of which the first may be `<s>`."""
        if words is None or self.model is None:
            return self
        if not isinstance(words, tuple) or self.match.units != "words":
            raise OptionError("a start state must be one that this decoder gave, with a model of words")
        vocab = self.model.vocab
        history = [START if word == BOS else vocab.id_or_unknown(word) for word in words]
        space = copy.copy(self)
        space._tables = replace(self._tables, history=history)
        space._idle_beams = []
        return space

    @property
    def columns(self) -> list[str]:
        """Return the names of the scores that an N-best list has."""
        return [ACOUSTIC, LM, HOTWORDS] if self.hotwords.are_any else [ACOUSTIC, LM]

    def describe(self) -> str:
        """Return what a report says of the labels and the model."""
        if self.model is None:
            return self.labels.describe()
        return f"{self.labels.describe()}; {self.match.describe()}"

    def new_beam(self) -> Beam:
        prefixes = Prefixes(ModelAutomaton(self._tables), self.alphabet.space)
        return Beam(prefixes, self.alphabet.symbols, self.alphabet.offsets)

    def best(
        self,
        emissions: Any,
        place: str,
        weights: Weights,
        pruning: Pruning,
        count: int = 1,
        *,
        recombines_all: bool = False,
    ) -> list[Decoded]:
        """Return up to `count` of the best distinct transcripts of a whole utterance.

        With `recombines_all`, no hypothesis that loses in recombination is kept for the list, which is
        faster.
        """
        try:
            beam = self._idle_beams.pop()
        except IndexError:
            beam = self.new_beam()
        search = Search(self, beam, weights, pruning, 1 if recombines_all else count)
        search.feed(emissions, place)
        best = search.finish(count)
        self._idle_beams.append(beam)
        return best


def search_space(
    labels: LabelSource,
    model: IdModel | None,
    settings: Settings,
    tokenizer: Tokenizer | None,
    encoding: str | None = None,
) -> SearchSpace:
    """Return the space that a user's settings describe. The labels may be a file."""
    total, search = settings.parameters, settings.search
    columns = Labels.of(labels, search.blank, encoding, total.language)
    match = replace(WITHOUT_MODEL, normaliser=chosen_normaliser(total))
    if model is not None:
        units = None if total.units == Pieces.name else total.units
        normaliser = chosen_normaliser(total, model.description.normaliser)
        match = match_of(columns.tokens, model, normaliser, units, total.case, tokenizer)
    rules = ScoringRules(total.floor, OovPolicy(is_allowed=not search.closed_vocabulary))
    space = SearchSpace(columns, model, match, rules).with_hotwords(settings.phrases, search.hotword_weight)
    if is_file(labels):
        read_as(name_of(labels), space.describe())
    return space


class Search:
    """The search through one utterance. Its beam keeps enough hypotheses for an N-best list of `count`."""

    def __init__(
        self, space: SearchSpace, beam: Beam, weights: Weights, pruning: Pruning, count: int = 1
    ) -> None:
        self._space = space
        self._beam = beam
        self._is_linear: bool | None = None
        if count > 1:
            pruning = pruning._replace(beam_threshold=pruning.beam_threshold + math.log(count))
        beam.start(weights, space.hotwords.automaton, pruning, _RECOMBINED_PER_ENTRY * (count - 1))

    @property
    def frames(self) -> int:
        return self._beam.frames

    def checked(self, emissions: Any, place: str) -> Array:
        """Return the frames of some emissions, if feed() would take them all. Raises InputError otherwise."""
        frames = as_frames(emissions, self._space.labels, place)
        self._space.labels.layout(frames.shape, place)
        require_usable(frames, place, bool(self._is_linear), self.frames)
        return frames

    def feed(self, emissions: Any, place: str) -> None:
        """Search through more frames. `place` is what messages call them."""
        frames = as_frames(emissions, self._space.labels, place)
        layout = self._space.labels.layout(frames.shape, place)
        self._space.blank_check.add(frames)
        if self._is_linear is None:
            self._is_linear = are_probabilities(frames)
        for part in chunks(len(frames), max(_NUMBERS_AT_ONCE // frames.shape[1], 1)):
            rows = for_kernel(frames[part])
            try:
                taken = self._beam.feed(rows, layout, bool(self._is_linear))
            except OverflowError:
                raise InputError(f"{place}: there are millions of hypotheses; give a smaller beam") from None
            if taken < len(rows):
                raise unusable_frame(rows, taken, self._beam.frames, place)

    def finish(self, count: int = 1) -> list[Decoded]:
        """End the utterance, and return its best hypotheses."""
        self._beam.finish()
        return self.best(count)

    def newly_settled(self) -> Spelled:
        """Return what all hypotheses have come to share since the last call."""
        return Spelled(*self._beam.newly_settled())

    def best_unsettled(self) -> tuple[float, Spelled]:
        """Return the total of the best hypothesis, and its part after all that newly_settled() has given."""
        totals = self._beam.totals()
        best = max(totals)
        return best, Spelled(*self._beam.unsettled(totals.index(best)))

    def best(self, count: int = 1) -> list[Decoded]:
        """Return the best hypotheses so far. Under a model of the labels, a text keeps its best spelling."""
        totals = self._beam.totals()
        if count == 1:  # without the sorting, a short utterance takes 2% less time
            best = max(totals)
            return [Decoded(best, *self._beam.result_fields(totals.index(best)))]
        by_text: dict[str, Decoded] = {}
        for place in sorted(range(len(totals)), key=totals.__getitem__, reverse=True):
            hypothesis = Decoded(totals[place], *self._beam.result_fields(place))
            by_text.setdefault(hypothesis.text, hypothesis)
            if len(by_text) == count:
                break
        return list(by_text.values())
