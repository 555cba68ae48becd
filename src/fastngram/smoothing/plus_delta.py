"""Plus-delta: the counts that it needs, and its ARPA form. The formula is in plus_delta.pxd."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing._formulas import plus_delta_probs
from fastngram.smoothing.method import CountFormula, CountSummary, Estimate, HistoryCounts
from fastngram.smoothing.options import SmoothingOptions


@dataclass(frozen=True)
class PlusDelta(CountFormula):
    NAME = "plus-delta"
    OPTIONS: ClassVar[tuple[str, ...]] = ("delta",)
    BACKS_OFF = False

    order: int
    vocab_size: int
    delta: float

    @classmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        return cls(summary.order, summary.vocab_size, options.delta)

    @property
    def parameters(self) -> dict[str, object]:
        return {"delta": self.delta}

    def history_counts(self, level: LevelCounts) -> HistoryCounts:
        """Return c(h). An n-gram below the minimum count is treated as unseen."""
        totals = level.by_history(level.kept_counts())
        return HistoryCounts(totals, followers=np.zeros(level.histories, np.uint64))

    @property
    def has_backoff_form(self) -> bool:
        return self.delta > 0

    @classmethod
    def require_backoff_form(cls, options: SmoothingOptions) -> None:
        if options.delta == 0:
            raise no_backoff_form_error()

    def check_backoff_form(self) -> None:
        if not self.has_backoff_form:
            raise no_backoff_form_error()

    def backoff_form(self, level: LevelCounts, histories: HistoryCounts, lower_probs: F64) -> Estimate:
        """Return the formula's values for the histories that have full length or start with `<s>`.

        Shorter histories are given no counts, so their distribution is uniform. The back-off weight of a full
        history turns that 1 / V into the probability of an unseen word.
        """
        is_full_history = level.initial_histories() | (level.order == self.order)
        totals = np.where(is_full_history, histories.total, np.uint64(0))
        counts = np.where(is_full_history[level.history], level.kept_counts(), np.uint64(0))
        probs = plus_delta_probs(counts, totals[level.history], self.delta, self.vocab_size)
        unseen_probs = plus_delta_probs(np.zeros_like(totals), totals, self.delta, self.vocab_size)
        backoffs = np.where(totals > 0, unseen_probs * self.vocab_size, 1.0)
        return Estimate(probs, backoffs)


def no_backoff_form_error() -> InputError:
    """Return the error for asking for the back-off form of a model whose delta is 0."""
    return InputError(
        "an mle model has no exact ARPA form, since ARPA has no zero probability; "
        f"save it as .fng without {flag('--quantize')}, or train with plus-delta"
    )
