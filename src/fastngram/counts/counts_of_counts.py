"""Counts of counts, and the Good-Turing statistics. N(r) is the number of n-grams that were seen r times."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, U64, chunks
from fastngram.base.sums import tally
from fastngram.pickles import PickledByName


def counts_of_counts(counts: U64, max_count: int) -> F64:
    """Return N(r) for r from 0 to `max_count`."""
    frequencies = np.zeros(max_count + 1, np.uint64)
    for part in chunks(len(counts)):
        # Any higher count is capped to a value that fits 32 bits, and that tally() skips.
        capped = np.minimum(counts[part], max_count + 1).astype(np.uint32)
        tally(frequencies, capped)
    return frequencies.astype(np.float64)


@dataclass(frozen=True)
class GoodTuring(PickledByName):
    """The Good-Turing statistics of one order. `Counts.good_turing` returns them.

    Attributes:
        counts_of_counts (dict of int to int): N(r), the number of n-grams that were seen r times, for each r
            from 1.
        unseen (int, default None): N(0), the number of possible n-grams that were not seen, if it is known.
    Examples:
        >>> statistics = fg.GoodTuring({1: 6, 2: 2})
        >>> statistics.unseen_mass, round(statistics.adjusted_count(1), 3)
        (0.6, 0.667)
    """

    counts_of_counts: Mapping[int, int]
    unseen: int | None = None

    @property
    def tokens(self) -> int:
        """Return the number of n-gram tokens, which is the sum of r N(r)."""
        return sum(r * n for r, n in self.counts_of_counts.items())

    @property
    def unseen_mass(self) -> float:
        """Return N(1) / tokens, the estimated probability that the next n-gram is unseen."""
        if not self.tokens:
            return math.nan
        return self.counts_of_counts.get(1, 0) / self.tokens

    def adjusted_count(self, r: int) -> float:
        """Return the Good-Turing adjusted count of an n-gram that was seen r times.

        Args:
            r (int): How often the n-gram was seen. For 0, `unseen` must be known.
        Returns:
            float: r* = (r + 1) N(r + 1) / N(r), or NaN if N(r) is zero or not known.
        """
        n_r = self.unseen if r == 0 else self.counts_of_counts.get(r)
        if not n_r:
            return math.nan
        return (r + 1) * self.counts_of_counts.get(r + 1, 0) / n_r
