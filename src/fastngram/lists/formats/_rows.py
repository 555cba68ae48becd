"""The shared reader for formats that have a row for each hypothesis, with the id of its utterance."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.lists.lists import Lists
from fastngram.lists.seen_ids import SeenIds
from fastngram.records.blocks import whole_records
from fastngram.strings.packed import PackedStrings
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern


@dataclass(frozen=True)
class HypothesisRows:
    """A batch of hypotheses, each with the id and perhaps the reference of its utterance."""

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
        """Return the rows grouped by id, with the ids in order of first appearance."""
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
        """Return a list for each run of rows with the same id, with the reference of the run's first row."""
        first_rows = np.flatnonzero(self.ids.changes())
        refs = () if self.refs is None else PackedStrings(self.refs[first_rows])
        offsets = np.append(first_rows, len(self))
        return Lists(PackedStrings(self.ids[first_rows]), offsets, self.text, self.columns, refs)


def are_scattered(id_blocks: Iterable[Spans]) -> bool:
    """Say whether the rows of any id are not consecutive."""
    seen = SeenIds()
    last_id = None
    for ids in filter(len, id_blocks):
        run_ids = ids[ids.changes()]
        continues_last_run = run_ids.text(0) == last_id
        new_ids = run_ids[1:] if continues_last_run else run_ids
        if seen.first_repeat(new_ids) is not None:
            return True
        last_id = run_ids.text(-1)
    return False


def whole_lists(blocks: Iterable[HypothesisRows]) -> Iterator[Lists]:
    """Return an iterator over batches of whole lists, from blocks that may end in the middle of a list."""
    batches = whole_records(
        blocks, _before_last_list, size=len, part=HypothesisRows.part, join=HypothesisRows.concatenate
    )
    return map(HypothesisRows.as_lists, batches)


def _before_last_list(rows: HypothesisRows) -> list[int]:
    """Return the row at which the block's last list starts, as the only cut.

    There is no cut if the block has just one list, since that list may have started in an earlier block.

    """
    first_rows = np.flatnonzero(rows.ids.changes())
    return [int(first_rows[-1])] if len(first_rows) > 1 else []
