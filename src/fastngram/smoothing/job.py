"""What a smoothing method is given, and the two ways in which it can hand back a model."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from fastngram.base.errors import OptionError, warn, whole_number
from fastngram.counts.counts import Counts, text_summary
from fastngram.counts.layers import Layer
from fastngram.models.assembly import Estimator, assemble
from fastngram.models.backoff import BackoffModel
from fastngram.models.counted import CountedModel
from fastngram.models.formulas import CountFormula
from fastngram.models.model import Model


def min_counts(given: int | Sequence[int] | None, order: int) -> list[int]:
    """One for each order. A single number is for orders from 2; the last of a list stands for the rest."""
    if given is None or isinstance(given, numbers.Number):
        given = [1, 1 if given is None else given] if order > 1 else [1]  # type: ignore[list-item]
    assert not isinstance(given, int)
    least = [whole_number("min_count", value, 0) or 1 for value in given]
    if not 1 <= len(least) <= order or least != sorted(least):
        raise OptionError(
            f"min_count takes up to {order} numbers, one for each order from 1, none below the one before "
            f"(an n-gram needs its shorter parts), such as 1,1,2; not {list(given)}"
        )
    return least + least[-1:] * (order - len(least))


def describe(
    method: str, least: list[int], summary: dict[str, Any], parameters: dict[str, Any]
) -> dict[str, Any]:
    """A model's details. Warns, once, if some orders fell back from the method's own estimate."""
    if orders := parameters.get("fallback_orders"):
        warn(
            f"the text is too small or regular to estimate {method} discounts at order "
            f"{', '.join(map(str, orders))}, so fallback values were used; `fastngram info` lists them"
        )
    return {"smoothing": method, "parameters": parameters, "min_count": least, "training": summary}


@dataclass(frozen=True)
class Job:
    method: str
    counts: Counts
    min_counts: list[int]
    threads: int | None = None
    encoding: str | None = None

    @property
    def orders(self) -> range:
        return range(1, self.counts.order + 1)

    def layers(self) -> list[Layer]:
        return [
            layer.with_min_count(n) for layer, n in zip(self.counts._layers(), self.min_counts, strict=True)
        ]

    def _details(self, parameters: dict[str, Any]) -> dict[str, Any]:
        summary = text_summary(self.counts.vocab, self.counts._counts[0])
        return describe(self.method, self.min_counts, summary, parameters)

    def counted_model(self, formula: type[CountFormula], **parameter: float) -> Model:
        made = formula(self.counts.order, len(self.counts.vocab), *parameter.values())
        return CountedModel.of(self.counts, self.layers(), made, self._details(parameter), self.threads)

    def backoff_model(
        self,
        estimator: Estimator,
        parameters: dict[str, Any],
        *,
        layers: Iterable[Layer] | None = None,
        predicts_bos: bool = True,
    ) -> Model:
        vocab, levels = self.counts.vocab, self.counts._levels
        arrays = assemble(
            vocab, levels, layers or self.layers(), estimator, predicts_bos=predicts_bos, threads=self.threads
        )
        return BackoffModel.of(arrays, self._details(parameters), self.threads)
