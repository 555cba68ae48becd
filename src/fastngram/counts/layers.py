"""The view of counts that estimation works on: the n-grams of one order, grouped by history."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastngram.base import _sums
from fastngram.base.arrays import F64, I64, U32, U64, Array, Bools


@dataclass(frozen=True)
class Layer:
    order: int
    histories: int
    history: U32  # below `histories`
    suffix: U32  # a row of the layer below
    counts: U64
    initial: Bools  # starts with <s>, and so stands for its padded forms at every higher order too
    keep: Bools | None = None  # what a minimum count leaves; None for all

    @property
    def size(self) -> int:
        return len(self.counts)

    def by_history(self, values: Array) -> Array:
        totals = np.zeros(self.histories, values.dtype)
        _sums.add_at(totals, self.history, values)
        return totals

    def totals(self) -> U64:
        """c(h)"""
        return self.by_history(self.counts)

    def followers(self) -> U64:
        """N1+(h)"""
        followers = np.zeros(self.histories, np.uint64)
        _sums.tally(followers, self.history[self.counts > 0] if self.order == 1 else self.history)
        return followers

    def kept_counts(self) -> U64:
        return self.counts if self.keep is None else self.counts * self.keep

    def with_min_count(self, least: int) -> Layer:
        return replace(self, keep=self.counts >= least) if least > 1 else self

    def padded(self, rows: I64, order: int) -> Layer:
        """Some sentence-initial rows as n-grams of a higher order. Row i has the suffix i."""
        return Layer(
            order,
            self.histories,
            self.history[rows],
            np.arange(len(rows), dtype=np.uint32),
            self.counts[rows],
            self.initial[rows],
            None if self.keep is None else self.keep[rows],
        )


def counts_of_counts(counts: U64, most: int) -> F64:
    """N(r) for r from 0 to `most`."""
    tally = np.zeros(most + 1, np.uint64)
    _sums.tally(tally, np.minimum(counts, most + 1, out=np.empty(len(counts), np.uint32), casting="unsafe"))
    return tally.astype(np.float64)
