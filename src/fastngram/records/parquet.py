"""Reading Parquet files through PyArrow."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import FastNgramError, InputError
from fastngram.base.flags import flag
from fastngram.base.limits import PADDING
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.records.base import Records
from fastngram.records.whole import ArrowRecords, Documents, RecordSchema
from fastngram.strings.spans import Origin, Spans

_BLOCK_RECORDS = 8192
_DOCUMENT_BYTES = 1 << 21  # the approximate size of a block of documents


class Parquet(Records):
    """A Parquet file. Messages give a record's number as its line number."""

    def __init__(self, source: Input) -> None:
        try:
            import pyarrow.parquet
        except ImportError:
            raise FastNgramError(
                f"{source.name}: Parquet needs PyArrow; install it with `pip install 'fastngram[parquet]'`"
            ) from None
        self.source = source
        with self._reading():
            # The index is at the end of the file, so a stream that cannot seek has to be read into memory.
            can_seek = source.path and not source.compression
            stream = source.stream if can_seek else io.BytesIO(source.bytes.readall())
            self._file = pyarrow.parquet.ParquetFile(stream)
            super().__init__(source, "Parquet", self._file.schema_arrow.names)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """Convert PyArrow's errors during the block into an InputError that names the file."""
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
            for batch in self._batches(scale * _BLOCK_RECORDS, distinct_fields):
                complete = self._without_nulls(batch, distinct_fields, first_record)
                columns = {name: complete.column(name) for name in distinct_fields}
                if len(complete):
                    texts = [self._as_text(columns[name], name, first_record) for name in text_fields]
                    numbers = [self._as_numbers(columns[name], name, first_record) for name in number_fields]
                    yield texts, numbers
                first_record += len(batch)

    def documents(self, field: str, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        import pyarrow

        if new_field in self.names:
            raise self.source.error(self.field_exists_message(new_field))
        schema = self._file.schema_arrow.append(pyarrow.field(new_field or "", pyarrow.float64()))
        layout = RecordSchema(self.kind, schema=schema)
        first_record = 1
        with self._reading():
            fields_to_read = None if new_field else [field]  # None reads all fields
            for batch in self._batches(self._documents_in_block(), fields_to_read):
                complete = self._without_nulls(batch, [field], first_record)
                texts = self._as_text(complete.column(field), field, first_record, to_spaces=b"\0")
                records = ArrowRecords(layout, complete) if new_field else None
                yield Task.giving(Documents(self.source.name, texts, records))
                first_record += len(batch)

    def _documents_in_block(self) -> int:
        """Return the number of records that make about _DOCUMENT_BYTES."""
        metadata = self._file.metadata
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        return int(np.clip(_DOCUMENT_BYTES * metadata.num_rows // max(size, 1), 1, _BLOCK_RECORDS))

    def _batches(self, size: int, fields: list[str] | None) -> Iterator[Any]:
        """Yield Arrow batches of up to `size` records.

        This asks for a few row groups at a time, because PyArrow keeps all that one request has read.
        """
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
        """Return the records of a batch that have a value in every field. The rest count as bad records."""
        if not any(batch.column(name).null_count for name in fields):
            return batch
        is_null = {name: batch.column(name).is_null().to_numpy(zero_copy_only=False) for name in fields}
        is_bad = np.any(list(is_null.values()), axis=0)
        for row in np.flatnonzero(is_bad).tolist():
            name = next(name for name in fields if is_null[name][row])
            self.source.bad_records.add(self._missing_value_error(first_record + row, name))
        return batch.filter(~is_bad)

    def _missing_value_error(self, record: int, name: str) -> InputError:
        advice = f"fill it, or give {flag('--skip-bad', True)}"
        return self.source.error(f"record {record} has no {name!r}; {advice}")

    def _as_numbers(self, column: Any, name: str, first_record: int) -> Spans | F64:
        """Return a column of doubles as an array, if every value is a valid score.

        Any other column is returned as strings, so that parsing them gives the usual error messages.
        """
        import pyarrow

        if pyarrow.types.is_float64(column.type) and not column.null_count:
            _, buffer = column.buffers()
            numbers = np.frombuffer(buffer, np.float64, len(column), 8 * column.offset).copy()
            if (numbers < np.inf).all():
                return numbers
        return self._as_text(column, name, first_record)

    def _as_text(self, column: Any, name: str, first_record: int, to_spaces: bytes = b"\0\n\r") -> Spans:
        """Return an Arrow array of strings, numbers or token lists as strings.

        The control characters in `to_spaces` are replaced by spaces.
        """
        import pyarrow

        if pyarrow.types.is_list(column.type) or pyarrow.types.is_large_list(column.type):
            from pyarrow import compute  # it is slow to import

            tokens = column.cast(pyarrow.list_(pyarrow.string()))
            column = compute.binary_join(tokens, " ")
        if column.null_count:
            record = first_record + column.is_null().to_pylist().index(True)
            raise self._missing_value_error(record, name)
        if not pyarrow.types.is_string(column.type):
            column = column.cast(pyarrow.large_string())
        column.validate(full=True)  # the kernels trust the offsets

        _, offset_buffer, text_buffer = column.buffers()
        offset_type = np.int32 if pyarrow.types.is_string(column.type) else np.int64
        all_offsets = np.frombuffer(offset_buffer, offset_type)
        offsets = all_offsets[column.offset : column.offset + len(column) + 1].astype(np.int64)
        text = np.frombuffer(text_buffer or b"", np.uint8)
        padded = np.append(text, np.zeros(PADDING, np.uint8))
        if len(text) and text.min() < ord(" "):
            is_replaced = np.isin(text, list(to_spaces))
            padded[: len(text)][is_replaced] = ord(" ")
        strings = Spans(padded, offsets[:-1], offsets[1:]).compact()
        strings.origins = [Origin(0, self.source.name, first_record)]
        return strings
