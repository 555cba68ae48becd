"""Writing the records that are kept, in the format that they came in."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

from fastngram.base.errors import InputError, OptionError
from fastngram.files.evidence import extension_of
from fastngram.files.input import PathName
from fastngram.files.output import open_output
from fastngram.records.whole import RecordSchema

_KIND_BY_EXTENSION = {
    ".txt": "text",
    ".json": "JSON",
    ".jsonl": "JSON",
    ".ndjson": "JSON",
    ".csv": "CSV",
    ".tsv": "TSV",
    ".parquet": "Parquet",
}
_ROW_GROUP_BYTES = 1 << 25


class Written(NamedTuple):
    """Some records of one input, ready for the output."""

    name: str
    layout: RecordSchema
    records: Any  # bytes, or a batch of Arrow's


class _TextWriter:
    def __init__(self, file: IO[bytes], layout: RecordSchema) -> None:
        self._file = file
        self._layout = layout
        self._is_empty = True
        file.write(layout.opening)

    def write(self, records: bytes) -> None:
        if self._is_empty and records:
            records = records.removeprefix(self._layout.between)
            self._is_empty = False
        self._file.write(records)

    def close(self) -> None:
        self._file.write(self._layout.closing)


class _ParquetWriter:
    """It gathers batches, since a strict cut would leave a row group of a few records for each."""

    def __init__(self, file: IO[bytes], layout: RecordSchema) -> None:
        from pyarrow.parquet import ParquetWriter

        self._writer = ParquetWriter(file, layout.schema)
        self._batches: list[Any] = []
        self._bytes = 0

    def write(self, records: Any) -> None:
        if len(records):
            self._batches.append(records)
            self._bytes += records.nbytes
        if self._bytes >= _ROW_GROUP_BYTES:
            self._write_group()

    def _write_group(self) -> None:
        import pyarrow

        if self._batches:
            self._writer.write_table(pyarrow.Table.from_batches(self._batches))
        self._batches = []
        self._bytes = 0

    def close(self) -> None:
        self._write_group()
        self._writer.close()


def write_records(path: PathName, parts: Iterable[Written]) -> None:
    """Write the records of all inputs, which must have the layout of the first."""
    with open_output(path) as file, contextlib.ExitStack() as stack:
        first: Written | None = None
        for part in parts:
            if first is None:
                first = part
                _require_fitting_name(os.fspath(path), first)
                writer = (_TextWriter if first.layout.schema is None else _ParquetWriter)(file, first.layout)
                stack.callback(writer.close)
            elif part.layout != first.layout:
                raise InputError(
                    f"{part.name}: it has another format or other fields than {first.name}, "
                    "so their records cannot go into one file; select from each kind apart"
                )
            writer.write(part.records)


def _require_fitting_name(output: str, first: Written) -> None:
    extension = extension_of(output)
    kind = first.layout.kind
    if extension != extension_of(first.name) and _KIND_BY_EXTENSION.get(extension, kind) != kind:
        raise OptionError(
            f"records are written as they were read, and {first.name} is {kind}; "
            f"give the output another name than {extension}"
        )
