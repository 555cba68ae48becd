"""A mixture as one back-off model: the n-grams of all its models, each with its mixed probability.

With weight(m, h) for the weight of model m after the history h, and mass(h) as in models/leftovers.py:

    P(w|h)  = the sum over m of weight(m, h) * P_m(w|h)
    mass(h) = the sum over m of weight(m, h) * mass_m(h)

The back-off weights follow from those two.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, F64, U32, Array, chunks, exp10, log10
from fastngram.base.parallel import ordered_map
from fastngram.base.progress import tracked
from fastngram.counts.from_ngrams import NgramCounter
from fastngram.mixing.component import Component
from fastngram.models.backoff import BackoffModel
from fastngram.models.counted import CountedModel
from fastngram.models.description import ModelKind
from fastngram.models.id_model import IdModel
from fastngram.models.leftovers import backoff_weights, leftovers, sum_by
from fastngram.storage.backoff_arrays import BACKOFF, BackoffArrays
from fastngram.tables.levels import Level, has_successors, in_spelling_order, word_ids
from fastngram.text.symbols import SymbolTable

_NGRAMS_IN_A_PART = 1 << 14
_ROUNDING = 1e-6  # in a sum of probabilities that were stored as float32 logarithms

WeightsAt = Callable[[U32], F64]  # takes a row for each history, and returns a row of weights for each model


class _Estimates(NamedTuple):
    """The estimates of one model, or of the mixture, for the union of all models' n-grams.

    Each list has an item for each level.
    """

    probs: list[F64]  # P(w|h)
    masses: list[F64]  # mass(h), for all levels but the highest


def merge(
    vocab: SymbolTable, components: Sequence[Component], weights_at: WeightsAt, threads: int | None
) -> BackoffArrays:
    """Return the back-off model that lists the union of the components' n-grams."""
    union = NgramCounter(max(component.model.order for component in components))
    members = [_Member(component, vocab, union) for component in tracked("listing n-grams", components)]
    levels, union_rows = in_spelling_order(union.levels(len(vocab)), vocab.words.to_list())
    del union  # its hash tables are large

    history_weights = _history_weights(weights_at, levels, threads)
    mixed = _Estimates(
        probs=[np.zeros(level.size) for level in levels],
        masses=[np.zeros(level.size) for level in levels[:-1]],
    )
    for model_number, member in enumerate(tracked("merging", members)):
        estimates = member.estimates(levels, union_rows, threads)
        weights = [by_model[model_number] for by_model in history_weights]
        for n, level in enumerate(levels):
            mixed.probs[n] += weights[n][level.history] * estimates.probs[n]
        for n, mass in enumerate(estimates.masses):
            mixed.masses[n] += weights[n + 1] * mass

    has_unknown = any(component.model.description.has_unknown for component in components)
    return BackoffArrays(vocab, levels, _log_weights(levels, mixed), has_unknown)


def _history_weights(weights_at: WeightsAt, levels: list[Level], threads: int | None) -> list[F64]:
    """Return the weights for each history length from 0: a row for each model, a column for each history."""
    empty_history = np.zeros((1, 0), np.uint32)
    weights = [weights_at(empty_history)]
    for length in range(1, len(levels)):
        weights.append(_map_ngrams(weights_at, levels[:length], threads))
    return weights


def _log_weights(levels: list[Level], estimates: _Estimates) -> list[F32]:
    """Return the log10 probabilities and back-off weights, as BackoffArrays holds them."""
    weights = []
    for n, backoffs in enumerate(backoff_weights(levels, estimates.probs, estimates.masses)):
        is_only_rounding = ~has_successors(levels, n) & (np.abs(backoffs) < _ROUNDING)
        backoffs[is_only_rounding] = 0
        log_probs = log10(estimates.probs[n]).clip(max=0)
        weights.append(np.stack((log_probs, backoffs), axis=1, dtype=np.float32))
    return weights


class _Member:
    """One model of the mixture during a merge. The constructor adds the model's n-grams to the union."""

    def __init__(self, component: Component, vocab: SymbolTable, union: NgramCounter) -> None:
        model = component.model
        if isinstance(model, CountedModel) and model.has_backoff_form and not model.backs_off:
            # Plus-delta does not back off to its own lower orders, but its ARPA form does.
            model = BackoffModel.of(model.backoff_form(None), model.description)
        self._component = replace(component, model=model)

        self._backoffs: list[F32] = []
        if _has_backoff_weights(model):
            arrays = model.backoff_form(None)
            levels = arrays.levels
            self._backoffs = [weights[:, BACKOFF] for weights in arrays.weights]
            # An n-gram with the unknown word also applies to each of the model's OOVs. The union does not
            # list it for those words, so their probabilities do not follow from the back-off weights.
            unknown_covers_oovs = component.unknown_words > 1 and _is_in_a_bigram(model.vocab.unk, levels)
            self._backoffs_give_masses = not unknown_covers_oovs
        else:
            levels, _ = model.listing()
            self._backoffs_give_masses = False

        mixture_ids = vocab.ids_or_unknown(model.vocab.words)
        self._rows_in_union = [
            _add_last_level(union, levels[:order], mixture_ids) for order in range(1, model.order + 1)
        ]

    def estimates(self, levels: list[Level], union_rows: list[Array], threads: int | None) -> _Estimates:
        """Return this model's estimates for the union's n-grams.

        `levels` has the n-grams in spelling order, and `union_rows` has their rows in the union's counter.
        """
        probs = [_map_ngrams(self._probs, levels[:order], threads) for order in range(1, len(levels) + 1)]
        masses = leftovers(levels, probs, self._backoffs_in(union_rows)).masses
        if not self._backoffs_give_masses:
            for n, mass in enumerate(masses):
                listed_mass = sum_by(levels[n + 1].history, probs[n + 1], len(mass))
                unlisted_mass = np.maximum(1 - listed_mass, 0)
                is_wrong = np.abs(unlisted_mass - mass) > _ROUNDING
                mass[is_wrong] = unlisted_mass[is_wrong]
        return _Estimates(probs, masses)

    def _probs(self, ngrams: U32) -> F64:
        return exp10(self._component.score_ngrams(ngrams))

    def _backoffs_in(self, union_rows: list[Array]) -> list[F32]:
        """Return this model's log10 back-off weights at these rows of the union, and 0 where it has none."""
        backoffs = []
        for n, rows in enumerate(union_rows):
            by_union_row = np.zeros(len(rows), np.float32)
            if n < len(self._backoffs):
                by_union_row[self._rows_in_union[n]] = self._backoffs[n]
            backoffs.append(by_union_row[rows])
        return backoffs


def _has_backoff_weights(model: IdModel) -> bool:
    if isinstance(model, CountedModel):
        return model.has_backoff_form
    return model.KIND is not ModelKind.MIXTURE


def _is_in_a_bigram(word: int, levels: list[Level]) -> bool:
    if len(levels) < 2:
        return False
    bigrams = levels[1]
    return word in bigrams.history or word in bigrams.word


def _add_last_level(union: NgramCounter, levels: list[Level], mixture_ids: U32) -> U32:
    """Add the last level's n-grams to the union, and return their rows there."""
    rows = [np.empty(0, np.uint32)]
    for part in chunks(levels[-1].size):
        rows.append(union.add(mixture_ids[word_ids(levels, part)]))
    return np.concatenate(rows)


def _map_ngrams(work: Callable[[U32], F64], levels: list[Level], threads: int | None) -> F64:
    """Apply `work` to the word ids of the last level's n-grams, and join the results along the last axis."""

    def work_on_part(part: slice) -> F64:
        return work(word_ids(levels, part))

    parts = list(chunks(levels[-1].size, _NGRAMS_IN_A_PART))
    if not parts:
        return work_on_part(slice(0, 0))
    return np.concatenate(list(ordered_map(work_on_part, parts, threads)), axis=-1)
