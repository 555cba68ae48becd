"""Minimum error rate training (Och, 2003): the weights with the fewest word errors, by exact line search."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, group_of, offsets_of
from fastngram.base.parallel import ordered_map
from fastngram.base.progress import tracked
from fastngram.lists import choosing
from fastngram.rescoring.total import weighted_sum

_START_SCALES = (0, 0.1, 0.3, 1, 3, 10)
_RANDOM_DIRECTIONS = 10
_SLIVER = 1e-9  # an interval this short exists only through rounding, and rescoring would not land in it


class _Minimum(NamedTuple):
    errors: int
    point: F64


@dataclass(frozen=True)
class Mert:
    """Lists in which a hypothesis has the total `fixed + point . features`."""

    fixed: F64
    features: F64  # a row for each weight
    errors: I64
    offsets: I64
    is_score: Bools  # by feature: whether more is likely to be better, unlike for the word count
    given: F64  # the weights that the search starts around

    def errors_at(self, point: F64) -> int:
        totals = weighted_sum(self.fixed, self.features, point)
        return int(self.errors[choosing.best_rows(totals, self.offsets)].sum())

    def errors_along(self, point: F64, direction: F64) -> tuple[F64, I64]:
        """Return the x at which the errors of point + x * direction change, and the errors around them."""
        intercepts = weighted_sum(self.fixed, self.features, point)
        slopes = weighted_sum(np.zeros(len(intercepts)), self.features, direction)
        leftmost, steps, changes = choosing.envelope(intercepts, slopes, self.errors, self.offsets)
        order = np.argsort(steps)
        return steps[order], leftmost + offsets_of(changes[order])

    def search_line(self, point: F64, direction: F64) -> F64:
        """Return the middle of the nearest interval of a line that has the fewest errors."""
        steps, errors = self.errors_along(point, direction)
        if not len(steps):
            return point
        edges = np.concatenate(([steps[0] - 2], steps, [steps[-1] + 2]))
        middles = (edges[1:] + edges[:-1]) / 2
        is_sliver = np.diff(edges) <= _SLIVER * (1 + np.abs(middles))
        errors = np.where(is_sliver, errors.max() + 1, errors)
        best = middles[errors == errors.min()]
        moved: F64 = point + best[np.abs(best).argmin()] * direction
        return moved

    def minimum(self, seed: int, threads: int | None) -> F64:
        """Return the best point found. There are local minima, so the search starts from several."""
        step_sizes = self._spread(self.fixed) / np.array([self._spread(row) for row in self.features])
        ends = ordered_map(partial(self._descend, step_sizes, seed), _START_SCALES, threads)
        best = min(tracked("tuning", ends, len(_START_SCALES)), key=lambda end: end.errors)
        for decimals in range(2, 9):
            rounded = best.point.round(decimals)
            if self.errors_at(rounded) <= best.errors:
                return rounded
        return best.point

    def _spread(self, values: F64) -> float:
        """Return how far values typically lie from the value of their list's first entry."""
        finite = np.where(np.isfinite(values), values, 0)
        of_first_entry = finite[self.offsets[:-1]][group_of(self.offsets)]
        gaps = np.abs(finite - of_first_entry)
        return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0

    def _descend(self, step_sizes: F64, seed: int, scale: float) -> _Minimum:
        """Return the point that line searches along the axes and in random directions end in."""
        random = np.random.default_rng([seed, round(10 * scale)])
        weights = len(step_sizes)
        start = self.given + self.is_score * step_sizes * scale / np.count_nonzero(self.is_score)
        best = _Minimum(self.errors_at(start), start)
        while True:
            errors_before = best.errors
            directions = np.vstack((np.eye(weights), random.normal(size=(_RANDOM_DIRECTIONS, weights))))
            for direction in directions:
                moved = self.search_line(best.point, direction * step_sizes)
                errors = self.errors_at(moved)
                if errors < best.errors:
                    best = _Minimum(errors, moved)
            if best.errors == errors_before:
                return best
