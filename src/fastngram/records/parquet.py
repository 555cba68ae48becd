"""Parquet, through PyArrow."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import FastNgramError, InputError
from fastngram.base.limits import PADDING
from fastngram.files.input import Input
from fastngram.records.base import Records
from fastngram.records.whole import ArrowRecords, Documents, RecordSchema
from fastngram.strings.spans import Origin, Spans

_BLOCK = 8192  # records
_DOCUMENT_BYTES = 1 << 21  # in a block


class Parquet(Records):
    """A Parquet file. In messages, a record counts as a line."""

    def __init__(self, source: Input) -> None:
        try:
            import pyarrow.parquet
        except ImportError:
            raise FastNgramError(
                f"{source.name}: Parquet needs PyArrow; install it with `pip install 'fastngram[parquet]'`"
            ) from None
        self.source = source
        with self._reading():
            # The index is at the file's end, so what cannot seek has to be read whole.
            can_seek = source.path and not source.compression
            stream = source.stream if can_seek else io.BytesIO(source.bytes.readall())
            self._file = pyarrow.parquet.ParquetFile(stream)
            super().__init__(source, "Parquet", self._file.schema_arrow.names)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn PyArrow's errors into one that names the file."""
        import pyarrow

        try:
            yield
        except (pyarrow.ArrowException, OSError, UnicodeError) as error:
            raise self.source.error(
                f"not readable as Parquet ({error}); check the column, or copy it anew"
            ) from None

    def numeric_fields(self) -> list[str]:
        from pyarrow import types

        schema = self._file.schema_arrow
        return [
            field.name for field in schema if types.is_integer(field.type) or types.is_floating(field.type)
        ]

    def blocks(self, fields: Sequence[str], scale: int = 1) -> Iterator[list[Spans]]:
        return (texts for texts, _ in self.typed_blocks(fields, (), scale))

    def typed_blocks(
        self, text_fields: Sequence[str], number_fields: Sequence[str], scale: int = 1
    ) -> Iterator[tuple[list[Spans], Sequence[Spans | F64]]]:
        first_record = 1
        distinct_fields = list(dict.fromkeys([*text_fields, *number_fields]))
        with self._reading():
            for batch in self._batches(scale * _BLOCK, distinct_fields):
                whole = self._without_nulls(batch, distinct_fields, first_record)
                columns = {name: whole.column(name) for name in distinct_fields}
                if len(whole):
                    texts = [self._as_text(columns[name], name, first_record) for name in text_fields]
                    numbers = [self._as_numbers(columns[name], name, first_record) for name in number_fields]
                    yield texts, numbers
                first_record += len(batch)

    def documents(self, field: str, new_field: str | None) -> Iterator[Documents]:
        import pyarrow

        if new_field in self.names:
            raise self.source.error(self.has_already(new_field))
        schema = self._file.schema_arrow.append(pyarrow.field(new_field or "", pyarrow.float64()))
        first_record = 1
        with self._reading():
            for batch in self._batches(self._documents_in_block(), None if new_field else [field]):
                whole = self._without_nulls(batch, [field], first_record)
                texts = self._as_text(whole.column(field), field, first_record, spaced=b"\0")
                records = ArrowRecords(RecordSchema(self.kind, schema=schema), whole) if new_field else None
                yield Documents(self.source.name, texts, records)
                first_record += len(batch)

    def _documents_in_block(self) -> int:
        metadata = self._file.metadata
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        return int(np.clip(_DOCUMENT_BYTES * metadata.num_rows // max(size, 1), 1, _BLOCK))

    def _batches(self, size: int, fields: list[str] | None) -> Iterator[Any]:
        """Yield Arrow's batches. Asked for the whole file, PyArrow would keep all that it has read."""
        groups = []
        rows = 0
        for group in range(self._file.num_row_groups):
            groups.append(group)
            rows += self._file.metadata.row_group(group).num_rows
            if rows >= size or group == self._file.num_row_groups - 1:
                yield from self._file.iter_batches(size, groups, fields, use_threads=False)
                groups = []
                rows = 0

    def _without_nulls(self, batch: Any, fields: list[str], first_record: int) -> Any:
        """Return the records of a batch that have all the fields."""
        if not any(batch.column(name).null_count for name in fields):
            return batch
        is_null = {name: batch.column(name).is_null().to_numpy(zero_copy_only=False) for name in fields}
        is_bad = np.any(list(is_null.values()), axis=0)
        for row in np.flatnonzero(is_bad).tolist():
            name = next(name for name in fields if is_null[name][row])
            self.source.bad_records.add(self._lacks_value(first_record + row, name))
        return batch.filter(~is_bad)

    def _lacks_value(self, record: int, name: str) -> InputError:
        return self.source.error(f"record {record} has no {name!r}; fill it, or give --skip-bad")

    def _as_numbers(self, column: Any, name: str, first_record: int) -> Spans | F64:
        """Return doubles as they are, if they are all scores. Text tells what is wrong with any other."""
        import pyarrow

        if pyarrow.types.is_float64(column.type) and not column.null_count:
            _, buffer = column.buffers()
            numbers = np.frombuffer(buffer, np.float64, len(column), 8 * column.offset).copy()
            if (numbers < np.inf).all():
                return numbers
        return self._as_text(column, name, first_record)

    def _as_text(self, column: Any, name: str, first_record: int, spaced: bytes = b"\0\n\r") -> Spans:
        """Return an Arrow array of strings, numbers or lists of tokens as strings, with some bytes spaces."""
        import pyarrow

        if pyarrow.types.is_list(column.type) or pyarrow.types.is_large_list(column.type):
            from pyarrow import compute  # it is slow to import

            tokens = column.cast(pyarrow.list_(pyarrow.string()))
            column = compute.binary_join(tokens, " ")
        if column.null_count:
            record = first_record + column.is_null().to_pylist().index(True)
            raise self._lacks_value(record, name)
        if not pyarrow.types.is_string(column.type):
            column = column.cast(pyarrow.large_string())
        column.validate(full=True)  # the kernels trust the offsets

        _, offset_buffer, text_buffer = column.buffers()
        offset_type = np.int32 if pyarrow.types.is_string(column.type) else np.int64
        offsets = np.frombuffer(offset_buffer, offset_type)[column.offset :][: len(column) + 1].astype(
            np.int64
        )
        text = np.frombuffer(text_buffer or b"", np.uint8)
        padded = np.append(text, np.zeros(PADDING, np.uint8))
        if len(text) and text.min() < ord(" "):
            padded[: len(text)][np.isin(text, list(spaced))] = ord(" ")
        strings = Spans(padded, offsets[:-1], offsets[1:]).compact()
        strings.origins = [Origin(0, self.source.name, first_record)]
        return strings
