"""Which documents to keep, and the result that says so."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.base.display import aligned, counted, percent, shown
from fastngram.pickles import PickledByName

_PERCENTS = (1, 10, 25, 50, 75, 90, 99)


@dataclass(frozen=True, repr=False)
class Selected(PickledByName):
    """The result of `select`.

    Attributes:
        kept (int): The number of documents that were kept.
        documents (int): The number of documents that were read.
        empty (int): The number of documents without words, which have no value.
        measure (str): What the values are: "perplexity", or "perplexity_ratio".
        cut (float or None): The limit that was given, or the highest value of the best share. It is None if
            all documents were kept.
        percentiles (dict): The percentiles of the values, by percent.
        values (ndarray of float): The value of each document in order, with NaN for an empty document.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("all.txt").write_bytes(b"add the salt\\nadd the oil\\n")
        >>> selected = fg.select(fg.train("all.txt", smoothing="mle"), "all.txt")
        >>> selected.documents, selected.values.round(2).tolist()
        (2, [1.19, 1.19])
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
    """A cut-off that keeps the values that are under `below`, and among the `best` share of all."""

    below: float | None
    best: float | None

    def kept(self, values: F64) -> Bools:
        """Return which documents are kept.

        If there is a `best`, the values must cover all documents. A tie goes to the earlier document.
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

    def result(self, values: F64, measure: str) -> Selected:
        """Return the result of `select` for the values of all documents."""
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
