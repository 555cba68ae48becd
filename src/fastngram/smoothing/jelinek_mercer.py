"""Jelinek-Mercer: P(w|h) = l c(hw) / c(h) + (1 - l) P(w|h'), down to the uniform distribution.

There is one weight l for each order and bucket of c(h): 1, 2-3, 4-7, and so on. A token's probability is
linear in any single weight, so each weight in turn is fitted as in a mixture of two models.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastngram.base.arrays import F64, I64, U8, Array, ratio
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.smoothing import held_out
from fastngram.smoothing.interpolation import Discounts, interpolate_padded
from fastngram.smoothing.method import Estimate, Method
from fastngram.smoothing.options import SmoothingOptions

_LAST_BUCKET = 12
_UNSEEN = 0  # the bucket of a history that was never seen, whose weight stays 0
_SWEEPS = 4
_MARGIN = 1e-15  # the least distance of a weight from 0 and from 1
_MAX_STEPS = 200  # Newton's method needs a handful, and bisection about fifty


@dataclass(frozen=True)
class JelinekMercer(Method):
    NAME = "jelinek-mercer"
    OPTIONS = ("dev",)

    weights: F64  # l, by order and bucket
    fitted_on: str

    @classmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        uniform = 1 / len(counts.vocab)
        if options.dev_ids is None:
            return cls(_fit_weights(held_out.by_deletion(counts), uniform), fitted_on="folds")
        return cls(_fit_weights(held_out.of_text(counts, options.dev_ids), uniform), fitted_on="dev")

    @property
    def parameters(self) -> dict[str, object]:
        return {"weights": self.weights[:, _UNSEEN + 1 :].tolist(), "fitted_on": self.fitted_on}

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        top_order = len(self.weights)
        return interpolate_padded(level, lower_probs, self._discounts_of, top_order, threads)

    def _discounts_of(self, level: LevelCounts) -> Discounts:
        """Return the function that gives each n-gram's discount, (1 - l) c(hw)."""
        buckets = _buckets(level.order, level.totals())
        freed_share = 1 - self.weights[level.order - 1][buckets]  # by history
        return lambda rows: level.counts[rows] * freed_share[level.history[rows]]


def _buckets(order: int, totals: Array) -> U8:
    """Return the bucket of each c(h), which is its bit length. The unigrams need only one bucket."""
    _, bit_lengths = np.frexp(totals)
    last_bucket = _LAST_BUCKET if order > 1 else 1
    buckets: U8 = np.minimum(bit_lengths, last_bucket).astype(np.uint8)
    return buckets


def _ngrams_by_bucket(buckets: U8) -> dict[int, I64]:
    """Return the n-grams in each bucket that has a weight to fit. Empty buckets are left out."""
    members = {}
    for bucket in range(_UNSEEN + 1, _LAST_BUCKET + 1):
        ngrams = np.flatnonzero(buckets == bucket)
        if len(ngrams):
            members[bucket] = ngrams
    return members


def _fit_weights(held: held_out.HeldOut, uniform: float) -> F64:
    """Return the weights, by order and bucket, fitted to the held-out tokens by coordinate ascent."""
    orders, size = held.mle.shape
    buckets = [_buckets(order, totals) for order, totals in enumerate(held.totals, 1)]
    members = [_ngrams_by_bucket(order_buckets) for order_buckets in buckets]
    weights = np.full((orders, _LAST_BUCKET + 1), 0.5)
    weights[:, _UNSEEN] = 0
    for _ in range(_SWEEPS):
        lower_probs = np.full(size, uniform)
        for level in range(orders):
            # A token's final probability is offset + scale * (its probability at this level).
            offset = np.zeros(size)
            scale = np.ones(size)
            for higher in reversed(range(level + 1, orders)):
                weight = weights[higher][buckets[higher]]
                offset += scale * weight * held.mle[higher]
                scale *= 1 - weight

            at_one = offset + scale * held.mle[level]  # the final probability if this level's l is 1
            at_zero = offset + scale * lower_probs
            for bucket, ngrams in members[level].items():
                weights[level, bucket] = _best_weight(
                    at_one[ngrams], at_zero[ngrams], held.tokens[ngrams], start=weights[level, bucket]
                )
            lower_probs += weights[level][buckets[level]] * (held.mle[level] - lower_probs)
    return weights


def _best_weight(at_one: F64, at_zero: F64, tokens: F64, start: float) -> float:
    """Return the l that maximises the sum of tokens * log(l at_one + (1 - l) at_zero).

    It is found by Newton's method within a bracket. One pseudo-count for each side keeps l away from 0 and 1.
    """
    weight = start
    left = _MARGIN
    right = 1 - _MARGIN
    for _ in range(_MAX_STEPS):
        slopes = ratio(at_one - at_zero, weight * at_one + (1 - weight) * at_zero)
        slope = (tokens * slopes).sum() + 1 / weight - 1 / (1 - weight)
        curvature = (tokens * slopes**2).sum() + 1 / weight**2 + 1 / (1 - weight) ** 2
        if slope > 0:
            left = weight
        else:
            right = weight
        target = weight + slope / curvature
        has_converged = abs(target - weight) < 1e-12 * min(weight, 1 - weight)
        if has_converged or right - left < _MARGIN:
            break
        weight = float(target) if left < target < right else (left + right) / 2
    return weight
