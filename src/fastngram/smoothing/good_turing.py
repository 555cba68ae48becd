"""Katz back-off with N(r) taken from the fitted line of Simple Good-Turing (Gale and Sampson, 1995)."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.smoothing.katz import Katz

_SLOPE_LIMIT = -1 - 1e-9  # from a slope of -1 up, Good-Turing would make counts grow


class SimpleGoodTuring(Katz):
    NAME = "good-turing"

    @staticmethod
    def frequencies(counts: U64, max_count: int) -> F64:
        """Return r^slope for r from 0 to `max_count`, or zeros if there is no usable slope.

        The line's intercept is left out, since only ratios of N(r) matter.
        """
        slope = _slope(counts)
        if slope is None or slope >= _SLOPE_LIMIT:
            return np.zeros(max_count + 1)
        return np.append(0, np.arange(1.0, max_count + 1) ** slope)


def _slope(counts: U64) -> float | None:
    """Return the least-squares slope of log Z(r) on log r, or None if there are fewer than two points."""
    distinct_counts, n = np.unique(counts[counts > 0], return_counts=True)
    if len(distinct_counts) < 2:
        return None
    r = distinct_counts.astype(np.float64)
    # Z(r) = 2 N(r) / (the next count that occurs - the previous count). The last gap is mirrored.
    neighbours = np.concatenate(([0], r, [2 * r[-1] - r[-2]]))
    z = 2 * n / (neighbours[2:] - neighbours[:-2])
    centred_log_r = np.log(r) - np.log(r).mean()
    return float(np.dot(centred_log_r, np.log(z)) / np.dot(centred_log_r, centred_log_r))
