"""Lists that have a row for each hypothesis, with its utterance's id."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.lists.lists import Lists
from fastngram.lists.seen_ids import SeenIds
from fastngram.records.blocks import whole_records
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern


@dataclass(frozen=True)
class HypothesisRows:
    """Some hypotheses."""

    ids: Spans
    text: Spans
    columns: dict[str, F64]
    refs: Spans | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def part(self, rows: slice | I64) -> HypothesisRows:
        return HypothesisRows(
            ids=self.ids[rows],
            text=self.text[rows],
            columns={name: column[rows] for name, column in self.columns.items()},
            refs=None if self.refs is None else self.refs[rows],
        )

    def grouped(self) -> HypothesisRows:
        """Return the rows with those of an id together, in order of first appearance."""
        _, utterance_of_row = intern(self.ids)
        return self.part(np.argsort(utterance_of_row, kind="stable"))

    @staticmethod
    def concatenate(parts: Sequence[HypothesisRows]) -> HypothesisRows:
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        refs = [part.refs.compact() for part in parts if part.refs is not None]
        return HypothesisRows(
            ids=Spans.concatenate([part.ids.compact() for part in parts]),
            text=Spans.concatenate([part.text.compact() for part in parts]),
            columns=columns,
            refs=Spans.concatenate(refs) if refs else None,
        )

    def as_lists(self) -> Lists:
        """Return a list for each run of rows with one id. Its reference is that of its first row."""
        first_rows = np.flatnonzero(self.ids.changes())
        refs: list[str | None] = []
        if self.refs is not None:
            refs += self.refs[first_rows].to_list()
        offsets = np.append(first_rows, len(self))
        return Lists(self.ids[first_rows].to_list(), offsets, self.text, self.columns, refs)


def are_scattered(id_blocks: Iterable[Spans]) -> bool:
    """Say whether the rows of some id are not all together."""
    seen = SeenIds()
    last_id = None
    for ids in filter(len, id_blocks):
        runs = ids[ids.changes()].to_list()
        if seen.first_repeat(runs[1:] if runs[0] == last_id else runs) is not None:
            return True
        last_id = runs[-1]
    return False


def whole_lists(blocks: Iterable[HypothesisRows]) -> Iterator[Lists]:
    """Yield batches of whole lists, though the last list of a block may go on in the next."""
    batches = whole_records(
        blocks, _before_last_list, size=len, part=HypothesisRows.part, join=HypothesisRows.concatenate
    )
    return map(HypothesisRows.as_lists, batches)


def _before_last_list(rows: HypothesisRows) -> list[int]:
    """Return the row where the last list starts, unless that is the first, which may go on from before."""
    first_rows = np.flatnonzero(rows.ids.changes())
    return [int(first_rows[-1])] if len(first_rows) > 1 else []
