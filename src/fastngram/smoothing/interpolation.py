"""Interpolated estimation. Each count is discounted, and the freed mass is distributed by the lower order.

    P(w|h) = (kept(hw) + freed(h) P(w|h')) / (kept(h) + freed(h))

freed(hw) is the n-gram's discount, and kept(hw) is the rest of its count. kept(h) and freed(h) are their sums
over all w.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fastngram.base.arrays import F64, chunks
from fastngram.base.parallel import for_each, ordered_map
from fastngram.counts.level_counts import LevelCounts
from fastngram.smoothing import _interpolate
from fastngram.smoothing.method import Estimate, Method

Discounts = Callable[[slice], F64]  # returns freed(hw) for some rows of a level


def interpolate(level: LevelCounts, lower_probs: F64, discounts: Discounts, threads: int | None) -> Estimate:
    """Return the level's back-off form. An n-gram below the minimum count has its whole count freed."""
    history_sums = np.zeros((level.histories, 2))  # kept(h) and freed(h)
    probs = np.empty(level.size)  # it holds kept(hw) until the sums are complete

    def discount(rows: slice) -> tuple[slice, F64]:
        counts = level.counts[rows].view(np.int64)
        freed = discounts(rows)
        if level.keep is not None:
            freed = np.where(level.keep[rows], freed, counts)
        np.subtract(counts, freed, out=probs[rows])
        return rows, freed

    def fill_probs(rows: slice) -> None:
        history = level.history[rows]
        _interpolate.to_probs(history_sums, history, level.suffix[rows], lower_probs, inout_kept=probs[rows])

    # The sums are added on one thread, in order, so that the threads do not change their rounding.
    for rows, freed in ordered_map(discount, chunks(level.size), threads):
        _interpolate.add_to_histories(level.history[rows], probs[rows], freed, inout_sums=history_sums)
    for_each(fill_probs, chunks(level.size), threads)
    for_each(lambda part: _interpolate.to_backoffs(history_sums[part]), chunks(level.histories), threads)
    return Estimate(probs, backoffs=history_sums[:, 1])


def interpolate_padded(
    level: LevelCounts,
    lower_probs: F64,
    discounts_of: Callable[[LevelCounts], Discounts],
    top_order: int,
    threads: int | None,
) -> Estimate:
    """Return the level's back-off form, for a method that pads each sentence with `<s>` up to `top_order`.

    A history that starts with `<s>` also stands for its padded forms, so it is interpolated again at each
    higher order.
    """
    probs, backoffs = interpolate(level, lower_probs, discounts_of(level), threads)
    if 1 < level.order < top_order:
        initial_rows = np.flatnonzero(level.initial)
        for order in range(level.order + 1, top_order + 1):
            padded = level.padded(initial_rows, order)
            step = interpolate(padded, probs[initial_rows], discounts_of(padded), threads)
            probs[initial_rows] = step.probs
            backoffs *= step.backoffs
    return Estimate(probs, backoffs)


@dataclass(frozen=True)
class Discounting(Method):
    """A method in which an n-gram's discount depends only on its order and its count."""

    discounts: list[list[float]]  # by order, for the counts 1, 2, ...; the last also serves higher counts
    fallback_orders: list[int]

    @classmethod
    def fixed(cls, discount: float, order: int) -> Self:
        """Return the method with one discount for all orders and counts."""
        return cls([[discount] for _ in range(order)], fallback_orders=[])

    @classmethod
    def estimated(cls, by_order: list[list[float] | None], fallback: list[float]) -> Self:
        """Return the method with these discounts, and with `fallback` at each order whose entry is None."""
        fallback_orders = [order for order, discounts in enumerate(by_order, 1) if discounts is None]
        return cls([discounts or fallback for discounts in by_order], fallback_orders)

    @property
    def parameters(self) -> dict[str, object]:
        return {"discounts": self.discounts, "fallback_orders": self.fallback_orders}

    def orders_that_fell_back(self) -> list[int]:
        return self.fallback_orders

    def discounts_of(self, level: LevelCounts) -> Discounts:
        """Return the function that looks up the discounts of the level's counts."""
        by_count = np.array([0.0, *self.discounts[level.order - 1]])
        return lambda rows: by_count.take(level.counts[rows].view(np.int64), mode="clip")
