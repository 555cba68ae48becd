"""Interpolated modified Kneser-Ney (Chen and Goodman, 1998), as KenLM's lmplz estimates it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Self

from fastngram.base.arrays import F64, U64
from fastngram.base.parallel import ordered_map
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing._adjusting import adjust
from fastngram.smoothing.interpolation import Discounting, interpolate
from fastngram.smoothing.method import CountSummary, Estimate, Shardable
from fastngram.smoothing.options import SmoothingOptions


def with_adjusted_counts(level: LevelCounts, words_before: U64) -> LevelCounts:
    """Return the level with a(hw), the number of distinct words before hw. It overwrites `words_before`."""
    adjust(level.counts, level.initial, inout_words_before=words_before)
    return replace(level, counts=words_before)


def modified_discounts(n: list[float]) -> list[float] | None:
    """Return D(1), D(2) and D(3 or more) from N(r) of the adjusted counts, or None if any is invalid."""
    if not (n[1] and n[2] and n[3]):
        return None
    y = n[1] / (n[1] + 2 * n[2])
    discounts = [r - (r + 1) * y * n[r + 1] / n[r] for r in (1, 2, 3)]
    return discounts if min(discounts) > 1e-9 else None


class KneserNey(Discounting, Shardable):
    NAME = "kneser-ney"
    OPTIONS = ("discount",)
    PREDICTS_BOS = False
    ADJUSTS_COUNTS = True

    @staticmethod
    def adjusted(levels: Sequence[LevelCounts], threads: int | None) -> list[LevelCounts]:
        def of_order(pair: tuple[LevelCounts, LevelCounts]) -> LevelCounts:
            level, longer = pair
            return with_adjusted_counts(level, level.words_before(longer))

        lower_orders = ordered_map(of_order, pairwise(levels), threads)
        return [*lower_orders, levels[-1]]  # the highest order keeps c(hw)

    @classmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        if options.discount:
            return cls.fixed(options.discount, summary.order)
        by_order = [modified_discounts(n.tolist()) for n in summary.adjusted_counts_of_counts]
        return cls.estimated(by_order, fallback=[0.5, 1.0, 1.5])

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        #            a(hw) - D(a(hw))                              the sum of D(a(hv)) over all v
        # P(w|h)  =  ----------------  +  b(h) P(w|h')    b(h)  =  ------------------------------
        #                  a(h)                                                 a(h)
        return interpolate(level, lower_probs, self.discounts_of(level), threads)
