"""The view of counts that smoothing works on: the n-grams of one order, grouped by history."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fastngram.base.arrays import I64, U32, U64, Array, Bools
from fastngram.base.sums import add_at, tally


@dataclass(frozen=True)
class LevelCounts:
    """The counts of one order, as arrays with a row for each n-gram.

    They may cover only one shard, since a shard has every n-gram that continues any of its histories.
    """

    order: int
    histories: int  # the number of histories
    history: U32  # the index of the n-gram's history
    suffix: U32  # the row of the n-gram's suffix in the level below
    counts: U64
    initial: Bools  # whether it starts with <s>, and so also stands for its padded forms at higher orders
    keep: Bools | None = None  # whether it reaches the minimum count; None if no minimum applies

    @property
    def size(self) -> int:
        return len(self.counts)

    def by_history(self, values: Array) -> Array:
        """Return, for each history, the sum of the values of its n-grams."""
        totals = np.zeros(self.histories, values.dtype)
        add_at(totals, self.history, values)
        return totals

    def totals(self) -> U64:
        """Return c(h) for each history."""
        return self.by_history(self.counts)

    def followers(self) -> U64:
        """Return N1+(h) for each history."""
        history = self.history
        if self.order == 1:  # only unigrams can have a count of zero
            history = history[self.counts > 0]
        followers = np.zeros(self.histories, np.uint64)
        tally(followers, history)
        return followers

    def initial_histories(self) -> Bools:
        """Return a mask of the histories that start with `<s>`."""
        initial = np.zeros(self.histories, bool)
        if self.order > 1:
            initial[self.history[self.initial]] = True
        return initial

    def kept_counts(self) -> U64:
        """Return the counts, with zero in place of each count that is below the minimum count."""
        if self.keep is None:
            return self.counts
        return np.where(self.keep, self.counts, np.uint64(0))

    def kept_rows(self) -> Bools:
        """Return a mask of the n-grams that a model lists. Every word stays a unigram, whatever its count."""
        if self.keep is None or self.order == 1:
            return np.ones(self.size, bool)
        return self.keep

    def with_min_count(self, min_count: int) -> LevelCounts:
        """Return the level with `keep` marking the n-grams that were seen at least `min_count` times."""
        if min_count <= 1:
            return self
        return replace(self, keep=self.counts >= min_count)

    def words_before(self, longer: LevelCounts) -> U64:
        """Return each n-gram's continuation count: how many distinct words precede it in the level above."""
        distinct = np.zeros(self.size, np.uint64)
        tally(distinct, longer.suffix)
        return distinct

    def padded(self, rows: I64, order: int) -> LevelCounts:
        """Return some sentence-initial n-grams as if padded with `<s>` to a higher order.

        The suffix of the result's row i is i, so lower-order probabilities must be given for just these rows.
        """
        return LevelCounts(
            order=order,
            histories=self.histories,
            history=self.history[rows],
            suffix=np.arange(len(rows), dtype=np.uint32),
            counts=self.counts[rows],
            initial=self.initial[rows],
            keep=None if self.keep is None else self.keep[rows],
        )
