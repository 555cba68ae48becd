"""CTC emissions as a source of hypotheses. The scores of a transcript are those that the search gave it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from fastngram.automata.weights import Weights
from fastngram.base.arrays import F64, I64
from fastngram.base.columns import HOTWORDS
from fastngram.base.errors import OptionError
from fastngram.base.pipeline import Pipeline
from fastngram.ctc.emissions import Utterance, greedy_texts
from fastngram.ctc.labels import LabelSource
from fastngram.ctc.reading import utterances_of
from fastngram.ctc.results import Decoded, OneBest, WordTiming, as_lists
from fastngram.ctc.search import CONFIDENCE_LIST_SIZE, Pruning, SearchSpace, search_space
from fastngram.ctc.settings import ONE_MODEL_ONLY, settings_of
from fastngram.ctc.times import FRAME_SHIFT
from fastngram.ctc.vocabulary_check import causes
from fastngram.files.options import InputOptions
from fastngram.files.skipping import BadRecords, UniqueIds
from fastngram.lists.lists import Outline
from fastngram.lists.words import BestWords
from fastngram.models.model import Model, id_model_of
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.errors import Baselines, ListErrors
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import ModelScores
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.scored_lists import ScoredLists, Searchable, WordOptions
from fastngram.rescoring.sources import Batch
from fastngram.rescoring.total import AnyModel, NamedScores, Total, models_in
from fastngram.word_errors.options import ErrorOptions


class Decoding(NamedTuple):
    """The total of a decoding, and the search for the best transcripts under it."""

    total: Total
    space: SearchSpace
    pruning: Pruning

    def batches(self, emissions: Any, skip_bad: bool) -> Pipeline[Batch]:
        """Return the utterances of some files, or of emissions in memory, in batches."""
        bad_records = BadRecords(skip_bad)
        ids = UniqueIds(bad_records)

        def with_new_ids(group: list[Utterance]) -> list[list[Utterance]]:
            passed = [each for each in group if ids.admits(each.id, each.place, "is there twice")]
            return [passed] if passed else []

        def finish() -> None:
            ids.warn()
            if not ids.seen:
                raise OptionError("there are no emissions to decode")

        groups = utterances_of(emissions, self.space.labels, bad_records).in_order(with_new_ids, finish)
        return groups.map(lambda group: Emissions(group, self.space, self.pruning))


def decoding_of(
    labels: LabelSource,
    model: AnyModel | Sequence[AnyModel],
    replaced: Model | None,
    options: TotalOptions,
    search: SearchOptions,
    errors: ErrorOptions,
    reading: InputOptions,
) -> Decoding:
    """Return the decoding that a user's options describe. Its total has the detected units and case."""
    only_model, *more_models = models_in(model)
    if callable(only_model):
        raise OptionError(
            "a function scores whole sentences, so it cannot guide a search; rescore a decoder's nbest()"
        )
    if more_models or replaced:
        raise OptionError(ONE_MODEL_ONLY)
    settings = settings_of(options, search, errors, reading.encoding)
    space = search_space(labels, id_model_of(only_model), settings, options.tokenizer, reading.encoding)
    parameters = replace(
        settings.parameters,
        weights={HOTWORDS: space.hotwords.weight} if space.hotwords.are_any else {},
        units=space.match.units,
        case=space.match.case,
        floor_covers_oov=True,
        search=settings.search_to_save(),
    )
    return Decoding(Total.of([only_model], None, parameters), space, Pruning.of(settings.search))


@dataclass(frozen=True)
class Emissions(Searchable):
    """A batch of utterances, with the space to search them in."""

    utterances: list[Utterance]
    space: SearchSpace
    pruning: Pruning

    def outline(self) -> Outline:
        ids = [utterance.id for utterance in self.utterances]
        is_named = all(utterance.is_named for utterance in self.utterances)
        return Outline(ids, (), self.space.columns, is_named)

    def best(self, pairing: Pairing, total: Total, count: int) -> ScoredTranscripts:
        return ScoredTranscripts(self, self.search(total, count), pairing, total)

    def search(self, total: Total, count: int) -> list[list[Decoded]]:
        """Return up to `count` of the best transcripts of each utterance."""
        (lm_weight,) = total.lm_weights
        hotword_weight = total.parameters.weights.get(HOTWORDS, 0.0)
        weights = Weights(lm_weight, total.parameters.word_penalty, hotword_weight)
        return [
            self.space.best(utterance.frames, utterance.place, weights, self.pruning, count)
            for utterance in self.utterances
        ]


class ScoredTranscripts(ScoredLists):
    """The N-best lists of a batch of emissions. Their first pass is the greedy decoding."""

    COLUMN_PREFIX = ""

    def __init__(
        self, emissions: Emissions, lists: Sequence[Sequence[Decoded]], pairing: Pairing, total: Total
    ) -> None:
        self._emissions = emissions
        self._entries = list(chain.from_iterable(lists))
        super().__init__(as_lists(pairing.ids, lists, emissions.space.columns, is_named=True), pairing, total)

    def _named_scores(self) -> NamedScores:
        entries = self._entries
        of_model = ModelScores(
            log10=np.array([entry.log10 for entry in entries]),
            tokens=sum(entry.tokens for entry in entries),
            oov=sum(entry.oovs for entry in entries),
        )
        return NamedScores(
            models=[of_model],
            added_log10=np.array([entry.oov_penalty for entry in entries]),
            word_counts=np.array([entry.words for entry in entries], np.int64),
        )

    def best_words(self, totals: F64, best: I64, options: WordOptions) -> BestWords:
        alphabet = self._emissions.space.alphabet
        timing = WordTiming(alphabet, options.frame_shift or FRAME_SHIFT, options.posterior_scale)
        lists = self._emissions.search(self.total, CONFIDENCE_LIST_SIZE)
        one_bests = [OneBest(self._entries[row], nbest) for row, nbest in zip(best, lists, strict=True)]
        return timing.best_words(one_bests)

    def causes_of_oovs(self) -> str:
        return causes(self._emissions.space, [entry.text for entry in self._entries])

    @property
    def has_frames(self) -> bool:
        return True

    def baselines(self, errors: ListErrors) -> Baselines:
        """Return the errors of the greedy decoding, and the oracle errors of the lists."""
        with_ref = [self._emissions.utterances[row].frames for row in np.flatnonzero(self.pairing.has_ref)]
        hyps = Hypotheses(greedy_texts(with_ref, self._emissions.space.labels), {})
        offsets = np.arange(len(with_ref) + 1, dtype=np.int64)  # of lists with one hypothesis
        has_ref = np.ones(len(with_ref), bool)
        greedy = ListErrors(hyps, offsets, has_ref, self.pairing.refs, self.total.parameters)
        return Baselines(first_pass=greedy.baseline(offsets[:-1]), oracle=errors.oracle())
