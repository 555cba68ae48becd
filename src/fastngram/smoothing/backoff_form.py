"""From a method's estimates to the arrays of a back-off model."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastngram.base.arrays import F32, F64, chunks
from fastngram.base.parallel import for_each
from fastngram.base.processor import fastest_build
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing.method import Estimate, Method
from fastngram.storage.backoff_arrays import BACKOFF, LOG_PROB
from fastngram.tables.levels import Level, subset
from fastngram.text.symbols import SymbolTable

if TYPE_CHECKING:
    from fastngram.smoothing import _logs
else:
    _logs = fastest_build("fastngram.smoothing._logs")


def as_log10(values: F64) -> F32:
    """Return the logarithms as a back-off model holds them."""
    logs = np.empty(len(values), np.float32)
    _logs.store_log10(values, out_logs=logs)
    return logs


def _as_weights(probs: F64, backoffs: F64 | None, threads: int | None) -> F32:
    weights = np.zeros((len(probs), 2), np.float32)

    def store(part: slice) -> None:
        _logs.store_log10(probs[part], out_logs=weights[part, LOG_PROB])
        if backoffs is not None:
            _logs.store_log10(backoffs[part], out_logs=weights[part, BACKOFF])

    for_each(store, chunks(len(probs)), threads)
    return weights


def log_weights(estimates: Iterable[Estimate], threads: int | None) -> Iterator[F32]:
    """Yield, for each order, rows of (log10 probability, log10 back-off weight).

    An order's back-off weights come with the estimate of the next, whose histories its n-grams are.
    """
    by_order = iter(estimates)
    probs = next(by_order).probs
    for estimate in by_order:
        made = [_as_weights(probs, estimate.backoffs, threads)]
        probs = estimate.probs
        del estimate  # no name may keep an array through the next order, which is when memory peaks
        yield made.pop()
    yield _as_weights(probs, None, threads)


class Smoothed(NamedTuple):
    """A back-off model in the making. The weights of an order are estimated as they are asked for."""

    levels: list[Level]
    weights: Iterator[F32]


def smooth(
    vocab: SymbolTable, levels: list[Level], counts: list[LevelCounts], method: Method, threads: int | None
) -> Smoothed:
    """Return the model of some adjusted counts, without the n-grams that they drop. It empties them."""
    method.check_backoff_form()
    kept_rows = []
    if any(level.keep is not None for level in counts):
        kept_rows = [level.kept_rows() for level in counts]
        levels = subset(levels, kept_rows)

    def weights() -> Iterator[F32]:
        by_order = log_weights(method.estimates(counts, method.uniform(len(vocab)), threads), threads)
        unigrams = next(by_order)
        if not method.PREDICTS_BOS:
            unigrams[vocab.bos, LOG_PROB] = -np.inf
        yield unigrams
        yield from map(operator.getitem, by_order, kept_rows[1:]) if kept_rows else by_order

    return Smoothed(levels, weights())
