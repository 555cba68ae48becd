"""From emissions to lists of their best transcripts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.base.columns import LM
from fastngram.base.errors import InputError, OptionError
from fastngram.ctc.decoder import CTCDecoder, Inside, inside_of
from fastngram.ctc.emissions import Utterance, as_frames, greedy_texts, in_groups, require_numbers
from fastngram.ctc.labels import Labels
from fastngram.ctc.reading import utterances_of
from fastngram.ctc.results import FRAME_SHIFT, HOTWORDS, Choice, Found, Wording, as_lists
from fastngram.ctc.search import RIVALS
from fastngram.ctc.settings import Weights
from fastngram.files.skipping import BadRecords
from fastngram.lists.lists import Outline
from fastngram.lists.words import BestWords
from fastngram.models.model import Model
from fastngram.rescoring.errors import Baselines, ListErrors
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import ModelScores
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.scored_lists import ScoredLists, Searchable, WordOptions
from fastngram.rescoring.total import Total


@dataclass(frozen=True)
class Emissions(Searchable):
    """A batch of utterances, with the decoder that is to search them."""

    utterances: list[Utterance]
    decoder: Inside

    def outline(self) -> Outline:
        ids = [utterance.id for utterance in self.utterances]
        return Outline(
            ids, [None] * len(ids), self.decoder.space.columns, all(each.is_named for each in self.utterances)
        )

    def best(self, pairing: Pairing, total: Total, count: int) -> ScoredTranscripts:
        return ScoredTranscripts(self, self.search(total, count), pairing, total)

    def needed_total(self, total: Total) -> Total:
        return _for_decoding(total, self.decoder)

    def search(self, total: Total, count: int) -> list[list[Found]]:
        """Return the best transcripts of each utterance."""
        space, _, pruning = self.decoder
        parameters = total.parameters
        weights = Weights(
            parameters._lm_weights[0], parameters.word_penalty, parameters.weights.get(HOTWORDS, 0.0)
        )
        return [space.best(each.frames, each.place, weights, pruning, count) for each in self.utterances]


def emission_batches(many: Any, decoder: CTCDecoder, skip_bad: bool = False) -> Iterator[Emissions]:
    inside = inside_of(decoder)
    utterances = _checked(many, inside.space.labels, BadRecords(skip_bad))
    return (Emissions(group, inside) for group in in_groups(utterances))


def _checked(many: Any, labels: Labels, bad_records: BadRecords) -> Iterator[Utterance]:
    seen = set()
    for utterance in bad_records.then_warn(utterances_of(many, bad_records)):
        with bad_records.one_record():
            if utterance.id in seen:
                raise InputError(
                    f"{utterance.place}: utterance {utterance.id} is there twice; give each id once"
                )
            frames = as_frames(utterance.frames, labels, utterance.place)
            if bad_records.skips:
                require_numbers(frames, utterance.place)
            seen.add(utterance.id)
            yield utterance._replace(frames=frames)


def _for_decoding(total: Total, decoder: Inside) -> Total:
    """Return the total with what the decoder has found out or been given."""
    parameters = total.parameters
    if (
        len(total.models) > 1
        or total.replaced
        or parameters.transparent
        or parameters.weights.keys() - {HOTWORDS}
    ):
        raise OptionError(
            "emissions are decoded with one model, and without --replace, --transparent or --weight; "
            "for several models, give their mixture"
        )
    match = decoder.space.match
    weights = (
        {HOTWORDS: parameters.weights.get(HOTWORDS, decoder.weights.hotword_weight)}
        if decoder.space.phrases
        else {}
    )
    units = None if match.is_over_labels else match.units
    parameters = replace(parameters, weights=weights, case=match.case, units=units, floor_covers_oov=True)
    return Total.of(Model(total.ngram_models[0].model), None, parameters)


class ScoredTranscripts(ScoredLists):
    """The LM term is the search's own, which has the spelling of unknown words too."""

    COLUMN_PREFIX = ""

    def __init__(
        self,
        emissions: Emissions,
        found: Sequence[Sequence[Found]],
        pairing: Pairing,
        total: Total,
    ) -> None:
        self._emissions = emissions
        self._found = found
        super().__init__(
            as_lists(pairing.ids, found, emissions.decoder.space.columns, is_named=True), pairing, total
        )

    def _score(self) -> tuple[list[ModelScores], F64]:
        lm = self.lists.columns[LM]
        space = self._emissions.decoder.space
        if space.match.is_over_labels:  # a text does not show its labels, so it cannot be scored again
            symbols = np.concatenate([found.steps[:, 0] for found in chain.from_iterable(self._found)])
            tokens, oov = space.language.count_tokens(symbols)
            return [ModelScores(lm, tokens, oov)], np.zeros(len(lm))
        (scores,), _ = super()._score()
        return [scores], lm - scores.log10

    def best_words(self, totals: F64, best: I64, options: WordOptions) -> BestWords:
        symbol_texts = self._emissions.decoder.space.symbol_texts
        wording = Wording(symbol_texts, options.frame_shift or FRAME_SHIFT, options.posterior_scale)
        entries = list(chain.from_iterable(self._found))
        rivals = self._emissions.search(self.total, RIVALS)
        return wording.best_words([Choice(entries[row], own) for row, own in zip(best, rivals, strict=True)])

    @property
    def has_frames(self) -> bool:
        return True

    def baselines(self, errors: ListErrors) -> Baselines:
        """Return the errors of each frame's best label, and those of each list's best entry."""
        with_ref = [self._emissions.utterances[row] for row in np.flatnonzero(self.pairing.has_ref)]
        labels = self._emissions.decoder.space.labels
        hyps = Hypotheses(greedy_texts([each.frames for each in with_ref], labels), {})
        one_each = np.arange(len(with_ref) + 1, dtype=np.int64)
        normalisation = self.total.parameters._normalisation
        greedy = ListErrors(hyps, one_each, np.ones(len(with_ref), bool), self.pairing.refs, normalisation)
        return Baselines(greedy.baseline(one_each[:-1]), errors.baseline(errors.oracle_rows()))
