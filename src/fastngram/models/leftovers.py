"""The probability mass that each history h leaves over for the words that are not listed after it.

    mass(h)       = the sum of P(w|h)  over those words
    lower_mass(h) = the sum of P(w|h') over the same words, where h' is h without its first word
    backoff(h)    = mass(h) / lower_mass(h)

The textbook takes each mass as 1 minus a sum over the listed words. In repetitive text they are far smaller
than the rounding of that sum, so here they are built up from the back-off weights instead.

Each list has an item for each order. The levels must come from in_spelling_order(), so that equal sets of
words have equal sums, and the results do not depend on the order of a file's lines.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F32, F64, U32, exp10, log10
from fastngram.base.sums import add_at
from fastngram.tables.levels import Level

TINY = 1e-200  # stands for zero where a ratio is taken
_MIN_UNIGRAM_MASS = 1e-13  # a smaller mass is only rounding error


class Leftovers(NamedTuple):
    """mass(h) and lower_mass(h) of each n-gram as a history, for every order but the highest."""

    masses: list[F64]
    lower_masses: list[F64]


def sum_by(groups: U32, values: F64, group_count: int) -> F64:
    """Return the sum of the values in each group. `groups` has the group of each value."""
    sums = np.zeros(group_count)
    add_at(sums, groups, values)
    return sums


def leftovers(levels: Sequence[Level], probs: Sequence[F64], backoffs: Sequence[F32]) -> Leftovers:
    """Return the leftover masses of each history, given the log10 back-off weights."""
    masses: list[F64] = []
    lower_masses: list[F64] = []
    for n in range(len(levels) - 1):
        lower_masses.append(_lower_mass(levels, probs, masses, n))
        masses.append(exp10(backoffs[n]) * lower_masses[n])
    return Leftovers(masses, lower_masses)


def backoff_weights(levels: Sequence[Level], probs: Sequence[F64], masses: Sequence[F64]) -> list[F32]:
    """Return the log10 back-off weights, given each mass(h). The weights of the highest order are 0."""
    weights = []
    for n in range(len(levels) - 1):
        ratios = masses[n] / _lower_mass(levels, probs, masses, n)
        weights.append(log10(ratios).astype(np.float32))
    weights.append(np.zeros(levels[-1].size, np.float32))
    return weights


def _lower_mass(levels: Sequence[Level], probs: Sequence[F64], masses: Sequence[F64], n: int) -> F64:
    """Return lower_mass(h) for each n-gram h of levels[n], from the masses of the level below.

    It is mass(h') plus the sum of P(w|h') over the words that are listed after h' but not after h.
    """
    histories = levels[n]
    ngrams = levels[n + 1]
    # Both of these are sums of P(w|h'). Every word that is listed after h is listed after h' too.
    listed_after_history = sum_by(ngrams.history, probs[n][ngrams.suffix], histories.size)
    if n == 0:
        unigram_mass = math.fsum(probs[0].tolist())
        return np.maximum(unigram_mass - listed_after_history, _MIN_UNIGRAM_MASS)
    listed_after_suffix = sum_by(histories.history, probs[n], levels[n - 1].size)[histories.suffix]
    listed_after_suffix_only = np.maximum(listed_after_suffix - listed_after_history, 0)
    lower_mass: F64 = masses[n - 1][histories.suffix] + listed_after_suffix_only
    return np.maximum(lower_mass, TINY)
