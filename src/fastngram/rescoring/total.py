"""The total: the log-linear combination of scores by which hypotheses are ranked. It is defined here alone.

    total   = first pass + the sum over the models of lm_weight * LM term + word_penalty * number of words
    LM term = log10 P(words) + added log10 + (lm - log10 P_old(words), if the old model is replaced)

The added log10 is that of the transparent words, such as fillers, which are hidden from the models. For
emissions it is the OOV penalty.

All but the models' own scores is a sum over words or links. So one formula serves whole hypotheses, and the
links of a lattice, to which the search adds the models' scores.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import F64, Array
from fastngram.base.columns import ACOUSTIC, LM, RANK, main_column
from fastngram.base.errors import OptionError
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.normalisation.normaliser import chosen_normaliser
from fastngram.parameters.saved import Parameters, parameters_of
from fastngram.parameters.total import TotalOptions, lm_weights_of
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import LanguageModel, ModelScores
from fastngram.scoring.terms import Floor, Term
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Pieces, chosen_units
from fastngram.text.symbols import BOS, EOS
from fastngram.text.tokens import WORD_START
from fastngram.text.units import NAMES, Units, units_named
from fastngram.word_errors.options import ErrorOptions

if TYPE_CHECKING:
    from fastngram.rescoring.function_models import FunctionModel, ScoringFunction

AnyModel: TypeAlias = "Model | ScoringFunction"

_NO_MODEL = "expected a model or a list of models; open files with fastngram.load"
_COLUMBIA_ACOUSTIC = "A"  # what lists in the Columbia format call the acoustic score
_MIN_SCORE = -1e30  # in place of -inf, which a weight of 0 would turn into NaN


class NamedScores(NamedTuple):
    """What a source of hypotheses gives for each of them, besides the columns of the first pass."""

    models: list[ModelScores]
    added_log10: F64  # to every LM term
    word_counts: Array
    replaced_log10: F64 | float = 0.0


class Features(NamedTuple):
    """The parts of the total that do not depend on the LM weights and the penalty, for some rows."""

    first_pass: F64
    lm_terms: list[F64]  # one for each model
    word_count: F64


def weighted_sum(start: F64, rows: Sequence[F64] | F64, weights: Sequence[float] | F64) -> F64:
    """Return start + weights[0] * rows[0] + ..., added in that order."""
    totals = start.copy()
    for row, weight in zip(rows, weights, strict=True):
        totals += weight * row
    return totals


def weighted_columns(columns: Mapping[str, F64], weights: Mapping[str, float], rows: int) -> F64:
    """Return the weighted sum of some columns. An absent column is zero, and -inf stays under any sign."""
    totals = np.zeros(rows)
    for name, weight in weights.items():
        if weight and name in columns:
            column = columns[name]
            totals += np.where(np.isneginf(column), -np.inf, weight * column)
    return totals


@dataclass(frozen=True)
class Total:
    """Some models with the parameters that combine them."""

    models: list[LanguageModel | FunctionModel]
    replaced: LanguageModel | None  # the first pass's own model
    parameters: Parameters

    @staticmethod
    def of(
        models: Sequence[AnyModel], replaced: Model | None, parameters: Parameters, units: Units | None = None
    ) -> Total:
        """Return the total. `units` override those of the parameters, which cannot hold a tokenizer."""
        if units is None and parameters.units in NAMES:
            units = units_named(str(parameters.units))
        new_models = [_as_new(model, parameters, units) for model in models]
        old_model = None if replaced is None else _as_replaced(_id_model(replaced), units)
        weights = len(lm_weights_of(parameters))
        if weights != len(models):
            raise OptionError(f"there are {weights} LM weights for {len(models)} models; give one for each")
        return Total(new_models, old_model, parameters)

    @property
    def ngram_models(self) -> list[LanguageModel]:
        return [model for model in self.models if isinstance(model, LanguageModel)]

    @property
    def has_functions(self) -> bool:
        return len(self.ngram_models) < len(self.models)

    @property
    def lm_weights(self) -> list[float]:
        return lm_weights_of(self.parameters)

    def max_threads(self, threads: int | None) -> int | None:
        """Return how many of the threads may score. A user's function need not be safe on several."""
        return 1 if self.has_functions else threads

    @property
    def order(self) -> int:
        """Return the most words that any score of a word depends on."""
        models = self.ngram_models if self.replaced is None else [*self.ngram_models, self.replaced]
        word_models = [language_model for language_model in models if not language_model.units.splits_words]
        return max((word_model.model.order for word_model in word_models), default=1)

    @property
    def transparent(self) -> dict[str, float]:
        """Return the log10 that each transparent word adds."""
        floor = self.parameters.floor
        probs = self.parameters.transparent
        return {word: math.log10(prob or floor) for word, prob in probs.items() if word not in (BOS, EOS)}

    def column_weights(self, columns: Collection[str]) -> dict[str, float]:
        """Return the weights of the first pass, for lists that have these columns."""
        main = main_column(columns)
        weights = {main: 0.0 if main == RANK else 1.0}
        for name, weight in self.parameters.weights.items():
            is_short_for_acoustic = name == _COLUMBIA_ACOUSTIC and main == ACOUSTIC
            weights[ACOUSTIC if is_short_for_acoustic else name] = weight
        return weights

    def needed_columns(self, columns: Collection[str]) -> list[str]:
        """Return the columns that the total would use, for lists that have these columns."""
        weighted = list(self.column_weights(columns))
        return weighted if self.replaced is None else [*weighted, LM]

    def first_pass(self, columns: Mapping[str, F64], rows: int) -> F64:
        return weighted_columns(columns, self.column_weights(columns), rows)

    def scores_of(self, hyps: Hypotheses) -> NamedScores:
        """Return the models' scores of whole hypotheses."""
        return NamedScores(
            models=[model.scores(hyps) for model in self.models],
            added_log10=hyps.hidden_log10,
            word_counts=hyps.word_counts,
            replaced_log10=0.0 if self.replaced is None else self.replaced.scores(hyps).log10,
        )

    def features(self, columns: Mapping[str, F64], scores: NamedScores) -> Features:
        """Return the features of some hypotheses or links."""
        first_pass = self.first_pass(columns, len(scores.word_counts))
        lm_terms = [of_model.log10 + scores.added_log10 for of_model in scores.models]
        if self.replaced is not None:
            rest = np.maximum(columns.get(LM, 0.0), _MIN_SCORE) - scores.replaced_log10
            lm_terms = [term + rest for term in lm_terms]
        return Features(first_pass, lm_terms, scores.word_counts.astype(np.float64))

    def totals(self, features: Features) -> F64:
        """Return the total of each hypothesis or link."""
        rows = [*features.lm_terms, features.word_count]
        weights = [*self.lm_weights, self.parameters.word_penalty]
        return weighted_sum(features.first_pass, rows, weights)

    def without_models(self, columns: Mapping[str, F64], word_count: Array, hidden_log10: F64) -> F64:
        """Return the totals of some links, without the models' scores, which the search adds."""
        no_scores = ModelScores(np.zeros(len(word_count)), tokens=0, oov=0)
        scores = NamedScores([no_scores] * len(self.models), hidden_log10, word_count)
        return self.totals(self.features(columns, scores))

    def terms(self, words: Spans) -> list[Term]:
        """Return a weighted term for each model, for a search over these words.

        The replaced model gets minus the sum of the LM weights.
        """
        if self.has_functions:
            raise OptionError(
                "a function scores whole sentences, so it cannot guide a search; "
                "list the best paths with `fastngram nbest`, and rescore those"
            )
        lm_weights = self.lm_weights
        weighted = list(zip(self.ngram_models, lm_weights, strict=True))
        if self.replaced is not None:
            weighted.append((self.replaced, -sum(lm_weights)))
        return [model.term(weight, words) for model, weight in weighted if weight]


def total_of(
    model: AnyModel | Sequence[AnyModel],
    replaced: Model | None,
    options: TotalOptions,
    errors: ErrorOptions,
    encoding: str | None,
) -> Total:
    """Return the total that a user's options describe, for lists or lattices."""
    models = models_in(model)
    units = chosen_units(options.units, options.tokenizer)
    parameters = parameters_of(options, errors, encoding, len(models))
    if parameters.search:
        parameters = replace(parameters, search={})  # which is for emissions
    if replaced is not None:
        parameters = replace(parameters, replaces=True)
    elif parameters.replaces:
        raise OptionError(
            f"these parameters were tuned with {flag('--replace')}; give the same model for it again"
        )
    return Total.of(models, replaced, parameters, units)


def models_in(model: AnyModel | Sequence[AnyModel]) -> list[AnyModel]:
    """Return one model or several as a list, which is not empty."""
    if callable(model) or isinstance(model, str) or not isinstance(model, Iterable):
        return [model]
    if models := list(model):
        return models
    raise TypeError(_NO_MODEL)


def _id_model(model: object) -> IdModel:
    if not isinstance(model, Model):
        raise TypeError(_NO_MODEL)
    return id_model_of(model)


def _as_new(given: object, parameters: Parameters, units: Units | None) -> LanguageModel | FunctionModel:
    """Return a model or a function as a term of the total."""
    if callable(given):
        from fastngram.rescoring.function_models import FunctionModel

        return FunctionModel(
            given, chosen_normaliser(parameters), parameters.case, math.log10(parameters.floor)
        )
    model = _id_model(given)
    units = units or model.description.units
    was_tuned_on_pieces = parameters.units == Pieces.name
    if was_tuned_on_pieces and units.name != Pieces.name:
        raise OptionError(f"these parameters were tuned with {flag('--tokenizer')}; give the same one again")
    covers_oov = parameters.floor_covers_oov and not model.description.has_unknown
    floor = Floor(math.log10(parameters.floor), model.vocab.unk if covers_oov else NONE)
    return LanguageModel(
        model, units, parameters.case, floor, chosen_normaliser(parameters, model.description.normaliser)
    )


def _as_replaced(model: IdModel, given: Units | None) -> LanguageModel:
    """Return the first pass's model, which scores the hypotheses without any change of case.

    An ARPA file records no units, so the `given` units are used if the vocabulary has their token for a
    space. Without an unknown word, an OOV had no share in the `lm` score, and so scores 0: nothing is
    subtracted.
    """
    units = model.description.units
    if given is not None and given.splits_words and model.vocab.id(WORD_START) != NONE:
        units = given
    floor = Floor(0.0, NONE if model.description.has_unknown else model.vocab.unk)
    return LanguageModel(model, units, None, floor, model.description.normaliser)
