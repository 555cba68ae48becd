"""Maximum likelihood: P(w|h) = c(hw) / c(h), which is plus-delta with nothing added."""

from __future__ import annotations

from typing import Self

from fastngram.smoothing.method import CountSummary
from fastngram.smoothing.options import SmoothingOptions
from fastngram.smoothing.plus_delta import PlusDelta, no_backoff_form_error


class MaximumLikelihood(PlusDelta):
    NAME = "mle"
    OPTIONS = ()

    @classmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        return cls(summary.order, summary.vocab_size, delta=0.0)

    @property
    def parameters(self) -> dict[str, object]:
        return {}

    @classmethod
    def require_backoff_form(cls, options: SmoothingOptions) -> None:
        raise no_backoff_form_error()
