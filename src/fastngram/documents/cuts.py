"""Which documents to keep, and the account of that."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.base.display import aligned, counted, percent, shown
from fastngram.base.errors import real_number
from fastngram.pickles import PickledByName

_PERCENTS = (1, 10, 25, 50, 75, 90, 99)


@dataclass(frozen=True, repr=False)
class Selected(PickledByName):
    """The result of `select`.

    Attributes:
        kept: The number of documents that were kept.
        documents: The number that were read.
        empty: How many of those have no words, and so no value.
        measure: What the values are: "perplexity", or "perplexity_ratio".
        cut: The limit that was given, or the highest value of the best share; None if all were kept.
        percentiles: Of the values, by percent.
        values: One for each document in order, with NaN for an empty one.
    """

    kept: int
    documents: int
    empty: int
    measure: str
    cut: float | None
    percentiles: dict[int, float]
    values: F64 = field(compare=False)

    def __repr__(self) -> str:
        return aligned(selected_fields(self))


def selected_fields(result: Selected) -> dict[str, object]:
    """Return the lines of a text report, with the number that were kept first."""
    share = percent(100 * result.kept / result.documents)
    fields: dict[str, object] = {
        "kept": f"{result.kept:,} of {counted(result.documents, 'document')} ({share})"
    }
    if result.empty:
        fields["empty"] = result.empty
    if result.cut is not None:
        fields["cut"] = result.cut
    rows = [[f"{rank:2}% {shown(value)}"] for rank, value in result.percentiles.items()]
    return fields | {f"{result.measure} at": rows}


class Cutoff(NamedTuple):
    """Keeps the values that are under `below`, and among the `best` share of all."""

    below: float | None
    best: float | None

    @staticmethod
    def of(below: float | None, best: float | None) -> Cutoff:
        return Cutoff(
            None if below is None else real_number("below", below, 0, above=True),
            None
            if best is None
            else real_number("best (a share, such as 0.5 for half)", best, 0, 1, above=True),
        )

    def kept(self, values: F64) -> Bools:
        """Return which documents are kept.

        If there is a `best`, these must be all. Ties go to the earlier.
        """
        is_kept: Bools = np.ones(len(values), bool) if self.below is None else values < self.below
        if self.best is None:
            return is_kept
        count = min(math.floor(self.best * len(values) + 0.5), int(np.count_nonzero(~np.isnan(values))))
        if not count:
            return np.zeros(len(values), bool)
        highest = np.partition(values, count - 1)[count - 1]  # NaN sorts last
        is_best = values < highest
        is_best[np.flatnonzero(values == highest)[: count - np.count_nonzero(is_best)]] = True
        is_kept &= is_best
        return is_kept

    def account(self, values: F64, measure: str) -> Selected:
        is_kept = self.kept(values)
        known = values[~np.isnan(values)]
        cut = self.below
        if self.best is not None and is_kept.any():
            cut = float(values.max(where=is_kept, initial=0))
        percentiles = {}
        if len(known):
            found = np.percentile(known, _PERCENTS, method="inverted_cdf", overwrite_input=True)
            percentiles = dict(zip(_PERCENTS, found.tolist(), strict=True))
        return Selected(
            kept=int(np.count_nonzero(is_kept)),
            documents=len(values),
            empty=len(values) - len(known),
            measure=measure,
            cut=cut,
            percentiles=percentiles,
            values=values,
        )
