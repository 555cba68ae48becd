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
    """Return the log10 of each value in float32, as a back-off model holds it."""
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

    The back-off weights of one order come from the next order's estimate, in which its n-grams are histories.
    """
    by_order = iter(estimates)
    probs = next(by_order).probs
    for estimate in by_order:
        holder = [_as_weights(probs, estimate.backoffs, threads)]
        probs = estimate.probs
        # Memory peaks while the next order is estimated, so no variable here may keep these arrays alive.
        del estimate
        yield holder.pop()
    yield _as_weights(probs, None, threads)


class Smoothed(NamedTuple):
    """A back-off model whose weights are estimated lazily, one order at a time."""

    levels: list[Level]
    weights: Iterator[F32]


def smooth(
    vocab: SymbolTable, levels: list[Level], counts: list[LevelCounts], method: Method, threads: int | None
) -> Smoothed:
    """Return the back-off model of some adjusted counts, without the n-grams below the minimum count.

    The list `counts` is emptied as the weights are estimated, to free its memory.
    """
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
        if kept_rows:
            # Unlike a loop variable, map() does not keep the unfiltered weights alive.
            yield from map(operator.getitem, by_order, kept_rows[1:])
        else:
            yield from by_order

    return Smoothed(levels, weights())
