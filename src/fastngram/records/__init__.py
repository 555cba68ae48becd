"""Files of records with named fields: CSV, TSV, JSON Lines, JSON arrays and Parquet.

The readers of corpora, transcripts and N-best lists all call `open_records`, and only choose which fields to
read.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from fastngram.files.input import Input
from fastngram.files.signatures import PARQUET_MAGIC
from fastngram.records.base import (
    HYPOTHESIS_FIELDS,
    ID_FIELDS,
    REFERENCE_FIELDS,
    TEXT_FIELDS,
    Records,
    find_field,
)

__all__ = [
    "FORMATS",
    "HYPOTHESIS_FIELDS",
    "ID_FIELDS",
    "REFERENCE_FIELDS",
    "TEXT_FIELDS",
    "Records",
    "find_field",
    "open_records",
]
FORMATS = ("jsonl", "csv", "tsv", "parquet")


def open_records(
    source: Input, format: str | None = None, wanted: Sequence[str] = TEXT_FIELDS, *, is_named: bool = False
) -> Records | None:
    """Return the file's records, or None if no format is given and none is detected.

    Each format's reader is imported only when it is needed, since a program that only scores text needs none.

    Args:
        source: The file.
        format: One of FORMATS, if the user has stated the format.
        wanted: The field names that the caller looks for. A header with such a name is evidence of a table.
        is_named: Whether the user gave those names, which is also evidence that the file has records.

    """
    if not format:
        _refuse_markdown_fence(source)
    starts_as_parquet = source.bytes.head.startswith(PARQUET_MAGIC)
    if format == "parquet" or (not format and starts_as_parquet):
        from fastngram.records.parquet import Parquet

        return Parquet(source)
    if format == "jsonl" or (not format and _may_be_json(source.head)):
        from fastngram.records.json_table import open_json

        if records := open_json(source, is_stated=format == "jsonl", is_named=is_named):
            return records
    from fastngram.records.sniffing import open_delimited

    return open_delimited(source, format, wanted, is_named)


def _refuse_markdown_fence(source: Input) -> None:
    if re.match(rb"(?i)\s*```(csv|tsv|jsonl?)\s", source.head):
        raise source.error(
            "the records are inside a Markdown fence; take out the lines that start with ```", 1
        )


def _may_be_json(head: bytes) -> bool:
    """Say whether the file starts with a bracket, or one of its first lines with a brace."""
    return re.search(rb"(?m)\A\s*\[|^\s*\{", head[:4096]) is not None
