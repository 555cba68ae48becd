"""Witten-Bell: the counts that it needs, and its ARPA form. The formula is in witten_bell.pxd."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastngram.base.arrays import F64, U32, U64
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing._formulas import witten_bell_probs
from fastngram.smoothing.method import CountFormula, CountSummary, Estimate, HistoryCounts
from fastngram.smoothing.options import SmoothingOptions


@dataclass(frozen=True)
class WittenBell(CountFormula):
    NAME = "witten-bell"

    order: int

    @classmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        return cls(summary.order)

    def history_counts(self, level: LevelCounts) -> HistoryCounts:
        """Return c(h) and N1+(h). Counts below the minimum move from c(h) to N1+(h), and so go to h'."""
        if level.keep is None:
            return HistoryCounts(level.totals(), level.followers())
        kept = level.by_history(level.kept_counts())
        dropped = level.totals() - kept
        return HistoryCounts(total=kept, followers=level.followers() + dropped)

    def backoff_form(self, level: LevelCounts, histories: HistoryCounts, lower_probs: F64) -> Estimate:
        padding = np.where(level.initial_histories(), np.uint8(self.order - level.order), np.uint8(0))

        def formula(counts: U64, history: U32, lower: F64) -> F64:
            return witten_bell_probs(counts, history, lower, histories.total, histories.followers, padding)

        probs = formula(level.kept_counts(), level.history, lower_probs[level.suffix])
        # The back-off weight is the formula's value for c(hw) = 0 and P(w|h') = 1.
        every_history = np.arange(level.histories, dtype=np.uint32)
        backoffs = formula(np.zeros(level.histories, np.uint64), every_history, np.ones(level.histories))
        return Estimate(probs, backoffs)
