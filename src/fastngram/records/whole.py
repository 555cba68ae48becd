"""Records as their file has them, to be written again with one more field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.strings.spans import Spans


class RecordSchema(NamedTuple):
    """What all files must share for their records to go into one."""

    kind: str  # as messages call it
    opening: bytes = b""  # what stands before the first record
    between: bytes = b""  # what stands before each later one
    closing: bytes = b""
    schema: Any = None  # Arrow's, with the new field


@dataclass(frozen=True)
class TextRecords:
    """A record with its new field is `before`, the `key`, the number and `after`."""

    layout: RecordSchema
    before: Spans
    key: str | None = None  # None for plain lines, which get no number
    after: Spans | str = ""
    null: str = ""

    def written(self, values: F64, is_kept: Bools) -> bytes:
        """Return the records that are kept, each after the layout's `between`."""
        parts: list[Spans | str] = [self.layout.between.decode(), self.before[is_kept]]
        if self.key is not None:
            after = self.after[is_kept] if isinstance(self.after, Spans) else self.after
            parts += [self.key, _spelled(values[is_kept], self.null), after]
        return Spans.paste(*parts).to_lines()


def _spelled(values: F64, null: str) -> Spans:
    """Return the numbers, of which none is negative. JSON has no word for infinity, but reads 1e999 as it."""
    known = values[~np.isnan(values)]
    numbers = Spans.from_numbers(known[known < np.inf]).spread(known < np.inf, "1e999")
    return numbers.spread(~np.isnan(values), null)


@dataclass(frozen=True)
class ArrowRecords:
    layout: RecordSchema
    batch: Any

    def written(self, values: F64, is_kept: Bools) -> Any:
        """Return the records that are kept, as a batch of Arrow's."""
        import pyarrow

        columns = [*self.batch.columns, pyarrow.array(values, mask=np.isnan(values))]
        return pyarrow.RecordBatch.from_arrays(columns, schema=self.layout.schema).filter(is_kept)


WholeRecords: TypeAlias = TextRecords | ArrowRecords


class Documents(NamedTuple):
    """The texts of some records, with their line ends."""

    name: str  # of their file
    texts: Spans
    records: WholeRecords | None  # if they were asked for
