"""Reading Parquet files through PyArrow."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import FastNgramError, InputError
from fastngram.base.flags import flag
from fastngram.base.limits import PADDING
from fastngram.base.parallel import ahead, in_groups
from fastngram.base.pipeline import Task
from fastngram.files.input import Input
from fastngram.files.skipping import BadRecords
from fastngram.records.base import Columns, Records, WantedFields
from fastngram.records.blocks import whole_records
from fastngram.records.whole import ArrowRecords, Documents, RecordSchema
from fastngram.strings.spans import Origin, Spans

T = TypeVar("T")

_ROWS_AT_FIRST = 128  # at the end of a batch, among which a cut is looked for
_BLOCK_RECORDS = 8192
_DOCUMENT_BYTES = 1 << 21  # the approximate size of a block of documents


class _Batch(NamedTuple):
    records: Any  # an Arrow batch
    first: int  # the number of its first record in the file, from 1

    def part(self, rows: slice) -> _Batch:
        return _Batch(self.records[rows], self.first + rows.start)


def _joined(parts: Sequence[_Batch]) -> _Batch:
    import pyarrow

    (records,) = pyarrow.Table.from_batches([part.records for part in parts]).combine_chunks().to_batches()
    return _Batch(records, parts[0].first)


def _start_of_last_run(column: Any) -> list[int]:
    """Return the last row whose value differs from the one before, or no row."""
    start = len(column)
    count = _ROWS_AT_FIRST
    while start:
        start = max(len(column) - count, 0)
        values = column[start:].to_pylist()
        for row in reversed(range(1, len(values))):
            if values[row] != values[row - 1]:
                return [start + row]
        count *= 4
    return []


def _distinct(wanted: WantedFields) -> list[str]:
    return list(dict.fromkeys([*wanted.texts, *wanted.numbers]))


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
        return (list(columns.texts) for columns in self.typed_blocks(WantedFields(fields), scale))

    def typed_blocks(self, wanted: WantedFields, scale: int = 1) -> Iterator[Columns]:
        for batch in self._batches(scale * _BLOCK_RECORDS, _distinct(wanted)):
            columns = self._columns(batch, wanted, self.source.bad_records)
            if len(columns.texts[0]):
                yield columns

    @property
    def can_be_cut(self) -> bool:
        return True

    def chunk_tasks(
        self,
        source: Input,
        wanted: WantedFields,
        parse: Callable[[Columns], Sequence[T]],
        scale: int,
        threads: int | None,
    ) -> Iterator[Task[T]]:
        """Yield the tasks. A row group may be huge, so one thread decodes all, and workers do the rest."""

        def parse_chunk(parts: Sequence[_Batch], bad_records: BadRecords) -> Sequence[T]:
            return parse(self._columns(_joined(parts), wanted, bad_records))

        batches = ahead(self._batches(scale * _BLOCK_RECORDS, _distinct(wanted)), threads)
        chunks = whole_records(
            batches,
            lambda batch: _start_of_last_run(batch.records.column(wanted.texts[0])),
            size=lambda batch: len(batch.records),
            part=_Batch.part,
            join=list,  # the worker joins them
        )
        return (source.bad_records.task(partial(parse_chunk, parts)) for parts in chunks)

    def _columns(self, batch: _Batch, wanted: WantedFields, bad_records: BadRecords) -> Columns:
        with self._reading():
            complete = self._without_nulls(batch, _distinct(wanted), bad_records)
            texts = [self._as_text(complete.column(name), name, batch.first) for name in wanted.texts]
            numbers = [self._as_numbers(complete.column(name), name, batch.first) for name in wanted.numbers]
        return Columns(texts, numbers, bad_records)

    def documents(self, field: str, new_field: str | None, threads: int | None) -> Iterator[Task[Documents]]:
        import pyarrow

        if new_field in self.names:
            raise self.source.error(self.field_exists_message(new_field))
        schema = self._file.schema_arrow.append(pyarrow.field(new_field or "", pyarrow.float64()))
        layout = RecordSchema(self.kind, schema=schema)

        def documents_of(batch: _Batch, bad_records: BadRecords) -> list[Documents]:
            with self._reading():
                complete = self._without_nulls(batch, [field], bad_records)
                texts = self._as_text(complete.column(field), field, batch.first, to_spaces=b"\0")
            return [Documents(self.source.name, texts, ArrowRecords(layout, complete) if new_field else None)]

        fields_to_read = None if new_field else [field]  # None reads all fields
        for batch in self._batches(self._documents_in_block(), fields_to_read):
            yield self.source.bad_records.task(partial(documents_of, batch))

    def _documents_in_block(self) -> int:
        """Return the number of records that make about _DOCUMENT_BYTES."""
        metadata = self._file.metadata
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        return int(np.clip(_DOCUMENT_BYTES * metadata.num_rows // max(size, 1), 1, _BLOCK_RECORDS))

    def _batches(self, size: int, fields: list[str] | None) -> Iterator[_Batch]:
        """Yield batches of up to `size` records.

        This asks for a few row groups at a time, because PyArrow keeps all that one request has read.
        """
        metadata = self._file.metadata
        first = 1
        with self._reading():
            for groups in in_groups(
                range(metadata.num_row_groups), lambda group: metadata.row_group(group).num_rows, size
            ):
                for records in self._file.iter_batches(size, groups, fields, use_threads=False):
                    yield _Batch(records, first)
                    first += len(records)

    def _without_nulls(self, batch: _Batch, fields: list[str], bad_records: BadRecords) -> Any:
        """Return the records of a batch that have a value in every field. The rest count as bad records."""
        records = batch.records
        if not any(records.column(name).null_count for name in fields):
            return records
        is_null = {name: records.column(name).is_null().to_numpy(zero_copy_only=False) for name in fields}
        is_bad = np.any(list(is_null.values()), axis=0)
        for row in np.flatnonzero(is_bad).tolist():
            name = next(name for name in fields if is_null[name][row])
            bad_records.add(self._missing_value_error(batch.first + row, name))
        return records.filter(~is_bad)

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
