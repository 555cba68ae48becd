"""Katz back-off (1987) on Good-Turing counts.

    P(w|h) = d(c(hw)) c(hw) / c(h)    if hw was seen
             b(h) P(w|h')             otherwise

The discount ratio d(r) is 1 above the cut-off. The back-off weight b(h) gives the freed mass to unseen words.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.counts.counts_of_counts import counts_of_counts
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.smoothing.method import Estimate, Method
from fastngram.smoothing.options import SmoothingOptions

_FALLBACK_DISCOUNT = 0.5
_MIN_UNSEEN_MASS = 1e-15  # anything less can only be a rounding error
_ROUNDING = 1e-9  # a ratio this close to 0 or 1 is treated as equal to it


@dataclass(frozen=True)
class Katz(Method):
    NAME = "katz"
    OPTIONS = ("cutoff",)
    PREDICTS_BOS = False

    vocab_size: int
    cutoff: int
    ratios: list[list[float]]  # d(1), d(2), ... at each order; higher counts are not discounted
    fallback_orders: list[int]

    @staticmethod
    def frequencies(counts: U64, max_count: int) -> F64:
        """Return N(0) to N(max_count) for the counts of one order."""
        return counts_of_counts(counts, max_count)

    @classmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        cutoff = options.cutoff
        ratios_by_order = []
        fallback_orders = []
        for order in range(1, counts.order + 1):
            n = cls.frequencies(counts.padded_counts(order), cutoff + 1)
            ratios = _discount_ratios(n.tolist(), cutoff)
            if len(ratios) < cutoff:
                fallback_orders.append(order)
            if not ratios:
                ratios = [1 - _FALLBACK_DISCOUNT / r for r in range(1, cutoff + 1)]
            ratios_by_order.append(ratios)
        return cls(len(counts.vocab), cutoff, ratios_by_order, fallback_orders)

    @property
    def parameters(self) -> dict[str, object]:
        return {
            "cutoff": self.cutoff,
            "discount_ratios": self.ratios,
            "fallback_orders": self.fallback_orders,
        }

    def orders_that_fell_back(self) -> list[int]:
        return self.fallback_orders

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        discounted = level.kept_counts() * self._ratios_of(level)
        is_seen = discounted > 0
        suffix_probs = lower_probs[level.suffix]

        kept = level.by_history(discounted)
        freed = level.by_history(level.counts - discounted)
        freed = np.where(freed > 0, freed, 1)  # if nothing was discounted, unseen words share one extra count
        has_every_word = level.by_history(is_seen.astype(np.float64)) == self.vocab_size - 1
        freed = np.where(has_every_word, 0, freed)  # no unseen word is left to take the mass
        totals = kept + freed

        # b(h) = (freed(h) / c(h)) / (1 - the sum of P(v|h') over the words v that were seen after h)
        unseen_mass = 1 - level.by_history(np.where(is_seen, suffix_probs, 0))
        unseen_mass = np.maximum(unseen_mass, _MIN_UNSEEN_MASS)
        backoffs = np.where(has_every_word, 1, freed / totals / unseen_mass)
        probs = np.where(is_seen, discounted / totals[level.history], backoffs[level.history] * suffix_probs)
        return Estimate(probs, backoffs)

    def _ratios_of(self, level: LevelCounts) -> F64:
        """Return d(c(hw)) for each n-gram of a level."""

        def at_order(order: int) -> F64:
            by_count = np.array([1, *self.ratios[order - 1], 1])
            return by_count.take(level.counts.view(np.int64), mode="clip")

        # A sentence-initial n-gram is only ever reached in its fully padded form, at the top order.
        top_order = len(self.ratios)
        return np.where(level.initial, at_order(top_order), at_order(level.order))


def _discount_ratios(n: list[float], cutoff: int) -> list[float]:
    """Return d(1) to d(k) for the highest k up to `cutoff` at which all lie between 0 and 1, or else [].

    d(r) = (r*/r - m) / (1 - m), where r* = (r + 1) N(r + 1) / N(r) and m = (k + 1) N(k + 1) / N(1).
    """
    for k in range(cutoff, 1, -1):
        if not all(n[1 : k + 2]):
            continue
        m = (k + 1) * n[k + 1] / n[1]
        if m >= 1:
            continue
        good_turing_ratios = [(r + 1) * n[r + 1] / (r * n[r]) for r in range(1, k + 1)]
        ratios = [(ratio - m) / (1 - m) for ratio in good_turing_ratios]
        if all(_ROUNDING < ratio < 1 - _ROUNDING for ratio in ratios):
            return ratios
    return []
