"""The weights that are tuned, as the points of a space, and the MERT objective over that space."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, offsets_of
from fastngram.base.columns import RANK, main_column
from fastngram.base.errors import InputError, OptionError, some_of
from fastngram.base.flags import flag
from fastngram.rescoring.errors import ListErrors
from fastngram.rescoring.mert import Mert
from fastngram.rescoring.scored_lists import ScoredLists
from fastngram.rescoring.sources import Batch
from fastngram.rescoring.total import Total, weighted_columns

_ALL = "all"
_MIN_WEIGHT = 1e-15


@dataclass(frozen=True)
class WeightSpace:
    """A point has the LM weights, the word penalty, and the weights of some columns."""

    total: Total
    columns: dict[str, float]  # with the weights that were given

    def total_at(self, point: F64) -> Total:
        """Return the total with the weights of a point."""
        weights = (point + 0.0).tolist()  # the sum turns -0.0 into 0.0
        models = len(self.total.models)
        fitted = dict(zip(self.columns, weights[models + 1 :], strict=True))
        parameters = replace(
            self.total.parameters,
            lm_weight=weights[:models],
            word_penalty=weights[models],
            weights={**self.total.parameters.weights, **fitted},
        )
        return replace(self.total, parameters=parameters)

    def start(self, lm_scale: float) -> F64:
        """Return the point at which the models share a weight, and all else is as it was given."""
        models = len(self.total.models)
        return np.array([*[lm_scale / models] * models, 0.0, *self.columns.values()])

    def with_impossible_excluded(self, point: F64, batches: list[ScoredLists]) -> F64:
        """Return the point with a tiny weight in place of 0 for a column that has -inf.

        Tuning has taken those hypotheses as impossible, and a weight of 0 would let them win.
        """
        point = point.copy()
        for axis, name in enumerate(self.columns, len(self.total.models) + 1):
            has_impossible = any(np.isneginf(batch.lists.columns.get(name, 0.0)).any() for batch in batches)
            if point[axis] == 0 and has_impossible:
                point[axis] = _MIN_WEIGHT
        return point

    def mert(self, batches: Iterable[ScoredLists]) -> Mert:
        """Return the MERT objective for the lists that have references."""
        parts = [self._part(batch, batch.errors) for batch in batches if batch.errors is not None]
        if not parts:
            ref_flag = flag("--ref", keyword="refs")
            raise InputError(f"tuning needs references, and the lists carry none; give them with {ref_flag}")
        given = self.start(0)
        return Mert(
            fixed=np.concatenate([part.fixed for part in parts]),
            features=np.concatenate([part.features for part in parts], axis=1),
            errors=np.concatenate([part.errors.errors for part in parts]),
            offsets=offsets_of(np.concatenate([np.diff(part.errors.offsets) for part in parts])),
            is_score=np.arange(len(given)) != len(self.total.models),
            given=given,
        )

    def _part(self, batch: ScoredLists, errors: ListErrors) -> _Part:
        columns = batch.lists.columns
        size = len(batch.hyps)
        weights = self.total.column_weights(columns) | dict.fromkeys(self.columns, 0.0)
        fixed = weighted_columns(columns, weights, size)
        features = [*batch.features.lm_terms, batch.features.word_count]
        for name in self.columns:
            column = columns.get(name, np.zeros(size))
            is_impossible = np.isneginf(column)  # under any weight but 0
            fixed[is_impossible] = -np.inf
            features.append(np.where(is_impossible, 0, column))
        return _Part(fixed[errors.rows], np.array([row[errors.rows] for row in features]), errors)


class _Part(NamedTuple):
    """What `Mert` needs of the hypotheses of one batch that have a reference."""

    fixed: F64
    features: F64
    errors: ListErrors


def columns_to_fit(names: list[str], batches: list[Batch], total: Total) -> dict[str, float]:
    """Return the named columns, each with the weight that it has so far."""
    present = list(dict.fromkeys(name for batch in batches for name in batch.outline().columns))
    if _ALL in names:
        names = [name for name in names if name != _ALL]
        # The decoder's score keeps its weight, since only the ratios of the weights matter.
        names += [name for name in present if name == RANK or name != main_column(present)]
    for name in names:
        if name not in present:
            raise OptionError(
                f"the lists have no score column {name!r} to fit; they have {some_of(present, 30)}"
            )
    weights = total.column_weights(present)
    return {name: weights.get(name, 0.0) for name in names}
