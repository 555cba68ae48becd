"""Records as their file has them, kept so that they can be written again with one more field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.strings.spans import Spans


class RecordSchema(NamedTuple):
    """The layout of a file of records. Files must have the same layout for their records to be merged."""

    kind: str  # the format's name in messages
    opening: bytes = b""  # the text before the first record
    between: bytes = b""  # the text before each later record
    closing: bytes = b""  # the text after the last record
    schema: Any = None  # for Parquet, the Arrow schema including the new field


@dataclass(frozen=True)
class TextRecords:
    """Records of a text format. Each is written as `before`, `key`, the new field's number, and `after`."""

    layout: RecordSchema
    before: Spans
    key: str | None = None  # None for plain lines, which get no number
    after: Spans | str = ""
    null: str = ""  # written in place of NaN

    def written(self, values: F64, is_kept: Bools) -> bytes:
        """Return the kept records with their new values, each record preceded by the layout's `between`."""
        parts: list[Spans | str] = [self.layout.between.decode(), self.before[is_kept]]
        if self.key is not None:
            after = self.after[is_kept] if isinstance(self.after, Spans) else self.after
            parts += [self.key, _formatted(values[is_kept], self.null), after]
        return Spans.paste(*parts).to_lines()


def _formatted(values: F64, null: str) -> Spans:
    """Return non-negative numbers as strings, with `null` for NaN.

    JSON has no literal for infinity, so that is written as 1e999, which parsers read as infinity.
    """
    is_known = ~np.isnan(values)
    known = values[is_known]
    is_finite = known < np.inf
    numbers = Spans.from_numbers(known[is_finite]).spread(is_finite, "1e999")
    return numbers.spread(is_known, null)


@dataclass(frozen=True)
class ArrowRecords:
    """Records of a Parquet file, as an Arrow batch."""

    layout: RecordSchema
    batch: Any

    def written(self, values: F64, is_kept: Bools) -> Any:
        """Return the kept records with their new values, as an Arrow batch."""
        import pyarrow

        columns = [*self.batch.columns, pyarrow.array(values, mask=np.isnan(values))]
        return pyarrow.RecordBatch.from_arrays(columns, schema=self.layout.schema).filter(is_kept)


WholeRecords: TypeAlias = TextRecords | ArrowRecords


class Documents(NamedTuple):
    """The texts of a batch of records. A text keeps the line ends inside it."""

    name: str  # the name of their file
    texts: Spans
    records: WholeRecords | None  # the whole records, if a field is to be added to them
