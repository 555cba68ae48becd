"""Quantising each weight to one of the 256 levels with the least squared error, by Lloyd's algorithm.

It works on a histogram, whose bins are the high bits of a float. So the order of the weights changes nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, F64, I64, U32, chunks
from fastngram.models import signed_zero
from fastngram.models.description import QUANTIZED_BITS

LEVELS = 2**QUANTIZED_BITS
_DROPPED_BITS = 12  # the low bits of a float, which its bin lacks; the other 11 of its fraction are plenty
_BINS = 1 << (32 - _DROPPED_BITS)
_VALUES_IN_A_PART = 1 << 21
_LLOYD_ROUNDS = 50

# The first levels are the values with a meaning: no back-off weight, no probability, and a placeholder.
_EXACT_LEVELS = np.array([signed_zero.UNMARKED, signed_zero.MARKED, -np.inf, np.nan], np.float32)
_PLACEHOLDER_CODE = 3


class Quantizer(NamedTuple):
    """At most 256 levels, and the level that each bin is rounded to."""

    levels: F32
    code_of_bin: U32  # an index into `levels`

    def codes(self, values: F32) -> U32:
        """Return the index of each value's level. The quantiser must have been fitted to these values."""
        return self.code_of_bin[_bins_of(values)]


def fit_quantizer(values: F32) -> Quantizer:
    """Return the quantiser that suits these values."""
    histogram = _histogram(values)
    histogram[_bins_of(_EXACT_LEVELS)] = 0
    bins = np.flatnonzero(histogram).astype(np.uint32)
    bins = bins[np.isfinite(_middles_of(bins))]
    middles = _middles_of(bins).astype(np.float64)

    ascending = np.argsort(middles)
    fitted_levels = _lloyd_levels(middles[ascending], histogram[bins[ascending]], LEVELS - len(_EXACT_LEVELS))

    code_of_bin = np.full(_BINS, _PLACEHOLDER_CODE, np.uint32)  # any other kind of NaN is a placeholder too
    code_of_bin[bins] = len(_EXACT_LEVELS) + _nearest_level(fitted_levels, middles)
    code_of_bin[_bins_of(_EXACT_LEVELS)] = np.arange(len(_EXACT_LEVELS))
    levels = np.concatenate((_EXACT_LEVELS, fitted_levels), dtype=np.float32)
    return Quantizer(levels, code_of_bin)


def _bins_of(values: F32) -> U32:
    return values.view(np.uint32) >> np.uint32(_DROPPED_BITS)


def _middles_of(bins: U32) -> F32:
    first_bits = bins << np.uint32(_DROPPED_BITS)
    half_a_bin = np.uint32(1 << (_DROPPED_BITS - 1))
    return (first_bits | half_a_bin).view(np.float32)


def _histogram(values: F32) -> I64:
    histogram = np.zeros(_BINS, np.int64)
    for part in chunks(len(values), _VALUES_IN_A_PART):
        histogram += np.bincount(_bins_of(values[part]), minlength=_BINS)
    return histogram


def _nearest_level(levels: F64, points: F64) -> I64:
    """Return the index of the level that is nearest to each point. The levels ascend."""
    boundaries = (levels[1:] + levels[:-1]) / 2
    return np.searchsorted(boundaries, points)


def _lloyd_levels(points: F64, counts: I64, most_levels: int) -> F64:
    """Return the levels for ascending points, each of which occurs as often as its count says.

    In each round, a level moves to the mean of the points that are nearest to it, or is dropped if none are.
    """
    if len(points) <= most_levels:
        return points
    levels = _starting_levels(points, counts, most_levels)
    for _ in range(_LLOYD_ROUNDS):
        nearest = _nearest_level(levels, points)
        sums = np.bincount(nearest, weights=counts * points)
        sizes = np.bincount(nearest, weights=counts)
        is_used = sizes > 0
        levels = sums[is_used] / sizes[is_used]
    return levels


def _starting_levels(points: F64, counts: I64, most_levels: int) -> F64:
    """Return levels that are as dense as the cube root of the points' density, as suits a smooth density."""
    widths = np.gradient(points)
    shares = np.cbrt(counts * widths**2)  # width * cbrt(count / width)
    # No point takes more than one level's share, so an outlier gets its level and wastes no others.
    shares = np.minimum(shares, shares.sum() / most_levels)
    cumulative = np.cumsum(shares)
    even_steps = (np.arange(most_levels) + 0.5) * cumulative[-1] / most_levels
    levels: F64 = np.unique(points[np.searchsorted(cumulative, even_steps)])
    return levels
