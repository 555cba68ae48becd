"""Interpolated absolute discounting (Ney et al., 1994): one discount D for all the counts of an order."""

from __future__ import annotations

from typing import Self

from fastngram.base.arrays import F64, U64
from fastngram.counts.counts_of_counts import counts_of_counts
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.smoothing.interpolation import Discounting, interpolate_padded
from fastngram.smoothing.method import Estimate
from fastngram.smoothing.options import SmoothingOptions


def _estimated_discount(counts: U64) -> list[float] | None:
    """Return [D], where D = N(1) / (N(1) + 2 N(2)), or None unless D is strictly between 0 and 1."""
    n = counts_of_counts(counts, 2).tolist()
    if not (n[1] and n[2]):
        return None
    return [n[1] / (n[1] + 2 * n[2])]


class Absolute(Discounting):
    NAME = "absolute"
    OPTIONS = ("discount",)

    @classmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        if options.discount:
            return cls.fixed(options.discount, counts.order)
        by_order = [_estimated_discount(counts.padded_counts(order)) for order in range(1, counts.order + 1)]
        return cls.estimated(by_order, fallback=[0.5])

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        top_order = len(self.discounts)
        return interpolate_padded(level, lower_probs, self.discounts_of, top_order, threads)
