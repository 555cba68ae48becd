"""Katz back-off (1987) on Good-Turing counts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.counts.layers import Layer, counts_of_counts
from fastngram.models.model import Model
from fastngram.smoothing.job import Job

CUTOFF = 7
FALLBACK_DISCOUNT = 0.5
_LEAST_ROOM = 1e-15  # less can only be rounding


def estimate(job: Job, cutoff: int = CUTOFF) -> Model:
    return back_off(job, cutoff, lambda counts: counts_of_counts(counts, cutoff + 1))


def back_off(job: Job, cutoff: int, frequencies: Callable[[U64], F64]) -> Model:
    """`frequencies` gives N(0) to N(cutoff + 1) for the counts of one order."""
    ratios, fallback_orders = [], []
    for order in job.orders:
        n = frequencies(job.counts._padded_counts(order))
        # The highest cut-off that gives proper discounts, or else the same small one for every count.
        found = next(filter(None, (_ratios(n.tolist(), k) for k in range(cutoff, 1, -1))), [])
        ratios.append(found or [1 - FALLBACK_DISCOUNT / r for r in range(1, cutoff + 1)])
        if len(found) < cutoff:
            fallback_orders.append(order)

    def estimator(layer: Layer, lower: F64) -> tuple[F64, F64]:
        own, top = (
            np.array([1, *ratios[n], 1]).take(layer.counts.view(np.int64), mode="clip")
            for n in (layer.order - 1, -1)
        )
        counts = layer.kept_counts().astype(np.float64)
        # A sentence-initial n-gram is only ever reached in its fully padded form.
        probs, weights = _step(
            layer, counts * np.where(layer.initial, top, own), lower, len(job.counts.vocab) - 1
        )
        return np.where(counts > 0, probs, weights[layer.history] * lower[layer.suffix]), weights

    parameters = {"cutoff": cutoff, "discount_ratios": ratios, "fallback_orders": fallback_orders}
    return job.backoff_model(estimator, parameters, predicts_bos=False)


def _ratios(n: list[float], k: int) -> list[float] | None:
    """d(r) = (r*/r - m) / (1 - m) for r up to k, with m = (k + 1) N(k + 1) / N(1)."""
    if not all(n[1 : k + 2]) or (common := (k + 1) * n[k + 1] / n[1]) >= 1:
        return None
    ratios = [((r + 1) * n[r + 1] / (r * n[r]) - common) / (1 - common) for r in range(1, k + 1)]
    return ratios if all(1e-9 < d < 1 - 1e-9 for d in ratios) else None


def _step(layer: Layer, discounted: F64, lower: F64, words: int) -> tuple[F64, F64]:
    kept, freed = layer.by_history(discounted), layer.by_history(layer.counts - discounted)
    room = 1 - layer.by_history(np.where(discounted > 0, lower[layer.suffix], 0))
    # With no other word to give to, nothing is held back. With nothing freed, one more count is.
    full = layer.by_history((discounted > 0).astype(np.float64)) == words
    freed = np.where(full, 0, np.where(freed > 0, freed, 1))
    totals = kept + freed
    weights = np.where(full, 1, freed / totals / np.maximum(room, _LEAST_ROOM))
    return discounted / totals[layer.history], weights
