"""Stupid backoff (Brants et al., 2007): S(w|h) = c(hw) / c(h) if hw was seen, or else alpha S(w|h')."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from fastngram.base.arrays import F64, ratio
from fastngram.base.errors import warn
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing.method import CountFormula, CountSummary, Estimate, HistoryCounts
from fastngram.smoothing.options import SmoothingOptions


@dataclass(frozen=True)
class StupidBackoff(CountFormula):
    NAME = "stupid-backoff"
    OPTIONS = ("alpha",)
    GIVES_PROBABILITIES = False

    order: int
    alpha: float

    @classmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        return cls(summary.order, options.alpha)

    @property
    def parameters(self) -> dict[str, object]:
        return {"alpha": self.alpha}

    def history_counts(self, level: LevelCounts) -> HistoryCounts:
        return HistoryCounts(level.totals(), followers=np.zeros(level.histories, np.uint64))

    def check_backoff_form(self) -> None:
        warn("the ARPA form of stupid-backoff holds scores, not probabilities: its perplexity has no meaning")

    def backoff_form(self, level: LevelCounts, histories: HistoryCounts, lower_probs: F64) -> Estimate:
        """Return scores that include every factor alpha, since ARPA has no weight for an unseen history."""
        steps_from_top = self.order - level.order
        alphas = np.where(level.initial_histories(), 1.0, self.alpha**steps_from_top)
        score_per_count = ratio(alphas, histories.total)
        scores = level.kept_counts() * score_per_count[level.history]
        return Estimate(scores, backoffs=np.ones(level.histories))
