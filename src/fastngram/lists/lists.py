"""N-best lists as arrays. The public class `NBest` wraps these."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of, ranges
from fastngram.lists.sparse_columns import SparseColumns
from fastngram.lists.words import WordTimes
from fastngram.strings.packed import at_rows
from fastngram.strings.spans import Spans

_BATCH_HYPOTHESES = 1 << 15


@dataclass(frozen=True)
class Outline:
    """A summary of some lists: enough to check the utterances, and to pair them with their references."""

    ids: Sequence[str]
    refs: Sequence[str | None]  # may be empty if no utterance has a reference
    columns: list[str]
    is_named: bool = True  # False if the ids are just running numbers
    is_sparse: bool = False  # True if other batches from the same source may have other columns


@dataclass(frozen=True)
class Lists:
    """A batch of N-best lists, with a row of `text` and of each score column for each hypothesis.

    The hypotheses of utterance i are the rows from offsets[i] up to offsets[i + 1].
    """

    ids: Sequence[str]
    offsets: I64
    text: Spans
    columns: MutableMapping[str, F64]
    refs: Sequence[str | None] = ()  # empty if no utterance has a reference
    is_named: bool = True  # False if the ids are just running numbers
    times: WordTimes | None = None  # the times of every word of `text`, if the format has times

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_sparse(self) -> bool:
        return isinstance(self.columns, SparseColumns)

    def outline(self) -> Outline:
        return Outline(self.ids, self.refs, list(self.columns), self.is_named, self.is_sparse)

    def refs_or_none(self) -> list[str | None]:
        """Return the reference of each utterance, or None where it has none."""
        return list(self.refs) or [None] * len(self)

    def _sparse_columns(self) -> SparseColumns:
        if isinstance(self.columns, SparseColumns):
            return self.columns
        return SparseColumns(len(self.text), self.columns)

    @staticmethod
    def concatenate(parts: Sequence[Lists]) -> Lists:
        """Return the lists of all parts. A column that is missing from a part is zero in that part's rows."""
        columns = SparseColumns.concatenate([part._sparse_columns() for part in parts])
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        times = [part.times for part in parts if part.times is not None]
        return Lists(
            ids=[name for part in parts for name in part.ids],
            offsets=offsets_of(lengths),
            text=Spans.concatenate([part.text.compact() for part in parts]),
            columns=columns if any(part.is_sparse for part in parts) else dict(columns),
            refs=[ref for part in parts for ref in part.refs_or_none()],
            is_named=all(part.is_named for part in parts),
            times=WordTimes.concatenate(times) if len(times) == len(parts) else None,
        )

    def part(self, start: int, end: int) -> Lists:
        """Return the lists of the utterances from `start` up to `end`."""
        first_row, end_row = self.offsets[[start, end]].tolist()
        columns = self._sparse_columns().part(first_row, end_row)
        return Lists(
            ids=self.ids[start:end],
            offsets=self.offsets[start : end + 1] - first_row,
            text=self.text[first_row:end_row],
            columns=columns if self.is_sparse else dict(columns),
            refs=self.refs[start:end],
            is_named=self.is_named,
            times=self.times and self.times[first_row:end_row],
        )

    def take(self, utterances: I64) -> Lists:
        """Return the lists of the utterances at these positions, in the given order."""
        starts = self.offsets[utterances]
        lengths = self.offsets[utterances + 1] - starts
        rows = ranges(starts, lengths)
        columns = self._sparse_columns().take(rows)
        return Lists(
            ids=at_rows(self.ids, utterances),
            offsets=offsets_of(lengths),
            text=self.text[rows],
            columns=columns if self.is_sparse else dict(columns),
            refs=at_rows(self.refs, utterances) if self.refs else (),
            is_named=self.is_named,
            times=self.times and self.times[rows],
        )

    def batches(self, hypotheses: int = _BATCH_HYPOTHESES) -> Iterator[Lists]:
        """Yield consecutive parts of whole lists, each with about this many hypotheses."""
        start = 0
        while start < len(self):
            end = min(int(self.offsets.searchsorted(self.offsets[start] + hypotheses)), len(self))
            yield self.part(start, end)
            start = end
