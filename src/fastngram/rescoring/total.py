"""The total, which is defined here alone.

    total = first pass + the sum over the models of lm_weight * LM term + word_penalty * number of words

An LM term is the model's log10 probability, plus that of the transparent words. Where a model is replaced, it
also has the `lm` score less that model's log10 probability.

All but the models' own scores is a sum over words or links. So one formula serves whole hypotheses, and the
links of a lattice, to which the search adds the models' scores.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import F64, Array
from fastngram.base.columns import ACOUSTIC, LM, RANK, main_column
from fastngram.base.errors import OptionError
from fastngram.base.limits import NONE
from fastngram.models.id_model import IdModel
from fastngram.models.model import Model, id_model_of
from fastngram.rescoring.function_models import FunctionModel, ScoringFunction
from fastngram.rescoring.language_models import LanguageModel
from fastngram.rescoring.parameters import Parameters
from fastngram.scoring.terms import Floor, Term
from fastngram.strings.spans import Spans
from fastngram.text.pieces import Pieces
from fastngram.text.symbols import BOS, EOS
from fastngram.text.tokens import WORD_START
from fastngram.text.units import Units, units_named

AnyModel: TypeAlias = Model | ScoringFunction

_NO_MODEL = "expected a model or a list of models; open files with fastngram.load"
_LEAST_SCORE = -1e30  # in place of -inf, which a weight of 0 would turn into NaN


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
    """Return the weighted sum of some columns. One that is absent is zero, and -inf stays under any sign."""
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
        model: AnyModel | Sequence[AnyModel],
        replaced: Model | None,
        parameters: Parameters,
        units: Units | None = None,
    ) -> Total:
        """Return the total. `units` are those that were given, where the parameters can only name them."""
        if units is None and parameters.units not in (None, Pieces.name):
            units = units_named(str(parameters.units))
        given = (
            list(model)
            if isinstance(model, Iterable) and not callable(model) and not isinstance(model, str)
            else [model]
        )
        if not given:
            raise TypeError(_NO_MODEL)
        models = [_as_new(each, parameters, units) for each in given]
        old = None if replaced is None else _as_replaced(_id_model(replaced), units)
        return Total(models, old, parameters)

    @property
    def ngram_models(self) -> list[LanguageModel]:
        return [model for model in self.models if isinstance(model, LanguageModel)]

    @property
    def has_functions(self) -> bool:
        return len(self.ngram_models) < len(self.models)

    def usable(self, threads: int | None) -> int | None:
        """Return how many of the threads may score. A user's function need not be safe on several."""
        return 1 if self.has_functions else threads

    @property
    def order(self) -> int:
        """Return the most words that any score of a word depends on."""
        models = self.ngram_models if self.replaced is None else [*self.ngram_models, self.replaced]
        return max((each.model.order for each in models if not each.units.splits_words), default=1)

    def with_parameters(self, **changes: object) -> Total:
        """Return the total with other weights."""
        return replace(self, parameters=replace(self.parameters, **changes))  # type: ignore[arg-type]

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
            is_short_for_acoustic = name == "A" and main == ACOUSTIC
            weights[ACOUSTIC if is_short_for_acoustic else name] = weight
        return weights

    def needed_columns(self, columns: Collection[str]) -> list[str]:
        """Return the columns that the total would use, of lists that have these."""
        weighted = list(self.column_weights(columns))
        return weighted if self.replaced is None else [*weighted, LM]

    def first_pass(self, columns: Mapping[str, F64], rows: int) -> F64:
        return weighted_columns(columns, self.column_weights(columns), rows)

    def features(
        self,
        columns: Mapping[str, F64],
        word_count: Array,
        hidden_log10: F64,
        model_scores: Sequence[F64 | float],
        replaced_scores: F64 | float,
    ) -> Features:
        """Return the features of some hypotheses or links."""
        first_pass = self.first_pass(columns, len(word_count))
        lm_terms = [scores + hidden_log10 for scores in model_scores]
        if self.replaced is not None:
            rest = np.maximum(columns.get(LM, 0.0), _LEAST_SCORE) - replaced_scores
            lm_terms = [term + rest for term in lm_terms]
        return Features(first_pass, lm_terms, word_count.astype(np.float64))

    def totals(self, features: Features) -> F64:
        rows = [*features.lm_terms, features.word_count]
        weights = [*self.parameters._lm_weights, self.parameters.word_penalty]
        return weighted_sum(features.first_pass, rows, weights)

    def without_models(self, columns: Mapping[str, F64], word_count: Array, hidden_log10: F64) -> F64:
        """Return the totals of some links, but for what `terms` adds."""
        no_scores = [0.0] * len(self.models)
        return self.totals(self.features(columns, word_count, hidden_log10, no_scores, 0.0))

    def terms(self, words: Spans) -> list[Term]:
        """Return the models' parts in a search over these words."""
        if self.has_functions:
            raise OptionError(
                "a function scores whole sentences, so it cannot guide a search; "
                "list the best paths with `fastngram nbest`, and rescore those"
            )
        lm_weights = self.parameters._lm_weights
        weighted = list(zip(self.ngram_models, lm_weights, strict=True))
        if self.replaced is not None:
            weighted.append((self.replaced, -sum(lm_weights)))
        return [model.term(weight, words) for model, weight in weighted if weight]


def _id_model(model: object) -> IdModel:
    if not isinstance(model, Model):
        raise TypeError(_NO_MODEL)
    return id_model_of(model)


def _as_new(given: object, parameters: Parameters, units: Units | None) -> LanguageModel | FunctionModel:
    if callable(given):
        return FunctionModel(given, parameters.case, math.log10(parameters.floor))
    model = _id_model(given)
    units = units or model.description.units
    if parameters.units == Pieces.name != units.name:
        raise OptionError("these parameters were tuned with --tokenizer; give the same one again")
    covers_oov = parameters.floor_covers_oov and not model.description.has_unknown
    floor = Floor(math.log10(parameters.floor), model.vocab.unk if covers_oov else NONE)
    return LanguageModel(model, units, parameters.case, floor)


def _as_replaced(model: IdModel, given: Units | None) -> LanguageModel:
    """Return the old model as it saw the words that it wrote: unfolded, and in its own units.

    An ARPA file does not say its units, so it takes the given ones if it has their token for a space. A token
    that it cannot have written has no share in the `lm` score, and so its floor takes nothing out.
    """
    units = model.description.units
    if given is not None and given.splits_words and model.vocab.id(WORD_START) != NONE:
        units = given
    floor = Floor(0.0, NONE if model.description.has_unknown else model.vocab.unk)
    return LanguageModel(model, units, None, floor)
