"""The formulas that are evaluated from counts at lookup: what each stores, and its back-off form.

The back-off forms are exact for sentences that start with `<s>`. Such a history is stored with one
`<s>`, so all the steps of its padded forms are folded into that one.
"""

from __future__ import annotations

import abc
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fastngram.base.arrays import F64, U64, Bools, ratio
from fastngram.base.errors import InputError, warn
from fastngram.counts.layers import Layer
from fastngram.models._scorer import Formula


@dataclass(frozen=True)
class CountFormula(abc.ABC):
    KERNEL: ClassVar[Formula]

    order: int
    words: int
    parameter: float = 0.0

    def history_statistics(self, layer: Layer) -> tuple[U64, U64]:
        """The `total` and `reserved` of each history."""
        return layer.by_history(layer.kept_counts()), np.zeros(layer.histories, np.uint64)

    def check_backoff_form(self) -> None:  # noqa: B027 - most formulas have one
        """Refuse or warn before a back-off form is made."""

    @abc.abstractmethod
    def backoff_form(self, layer: Layer, total: U64, reserved: U64, lower: F64) -> tuple[F64, F64]:
        """The probability of each n-gram and the weight of each history, given those of the layer below."""

    def _initial_histories(self, layer: Layer) -> Bools:
        initial = np.zeros(layer.histories, bool)
        initial[layer.history[layer.initial]] = layer.order > 1
        return initial


class WittenBell(CountFormula):
    KERNEL = Formula.WITTEN_BELL

    def history_statistics(self, layer: Layer) -> tuple[U64, U64]:
        """What a minimum count drops goes to the shorter history."""
        kept = layer.by_history(layer.kept_counts())
        return kept, layer.followers() if layer.keep is None else layer.followers() + layer.totals() - kept

    def backoff_form(self, layer: Layer, total: U64, reserved: U64, lower: F64) -> tuple[F64, F64]:
        weights = ratio(reserved, total + reserved, 1.0)
        weights[self._initial_histories(layer)] **= self.order - layer.order + 1
        per_count = ratio(1 - weights, total)
        return layer.kept_counts() * per_count[layer.history] + weights[layer.history] * lower[
            layer.suffix
        ], weights


class PlusDelta(CountFormula):
    KERNEL = Formula.PLUS_DELTA

    def check_backoff_form(self) -> None:
        if not self.parameter:
            raise InputError(
                "an mle model has no exact ARPA form, since ARPA has no zero probability; "
                "save it as .fng, or train with plus-delta"
            )

    def backoff_form(self, layer: Layer, total: U64, reserved: U64, lower: F64) -> tuple[F64, F64]:
        """Only whole histories have an estimate of their own; below them everything is uniform."""
        whole = self._initial_histories(layer) | (layer.order == self.order)
        mass = np.where(whole, total, 0) + self.parameter * self.words
        counts = np.where(whole[layer.history], layer.kept_counts(), 0)
        return (counts + self.parameter) / mass[layer.history], self.parameter * self.words / mass


class StupidBackoff(CountFormula):
    KERNEL = Formula.STUPID_BACKOFF

    def history_statistics(self, layer: Layer) -> tuple[U64, U64]:
        return layer.totals(), np.zeros(layer.histories, np.uint64)

    def check_backoff_form(self) -> None:
        warn("the ARPA form of stupid-backoff holds scores, not probabilities: its perplexity has no meaning")

    def backoff_form(self, layer: Layer, total: U64, reserved: U64, lower: F64) -> tuple[F64, F64]:
        """ARPA has no weight for an unseen history, so every alpha goes into the n-gram's own score."""
        alphas = np.where(self._initial_histories(layer), 1.0, self.parameter ** (self.order - layer.order))
        return layer.kept_counts() * ratio(alphas, total)[layer.history], np.ones(layer.histories)


FORMULAS = {formula.KERNEL.name: formula for formula in (WittenBell, PlusDelta, StupidBackoff)}
