"""Tables and columns of pandas, Polars and Arrow, recognised without importing those libraries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from fastngram.base.arrays import chunks
from fastngram.base.errors import InputError, some_of
from fastngram.records.base import find_field

_BATCH = 8192  # the number of values that are converted to Python objects at a time


def column_names(source: Any) -> list[str] | None:
    """Return the names of a table's columns, or None for anything else, including a stream of rows."""
    if hasattr(type(source), "collect_schema"):
        return list(source.collect_schema().names())
    for attribute in ("column_names", "columns"):
        if hasattr(type(source), attribute) and hasattr(type(source), "__len__"):
            return [name for name in getattr(source, attribute) if isinstance(name, str)]
    return None


def column_named(table: Any, wanted: Sequence[str], advice: str) -> Any:
    """Return the column that matches the earliest wanted name, or raise an error that ends with `advice`."""
    names = column_names(table) or []
    name = find_field(names, wanted)
    if name is None:
        raise InputError(f"the table has the columns {some_of(names)}; {advice}")
    return column_of(table, name)


def column_of(table: Any, name: str) -> Any:
    """Return the named column of a table. For a lazy Polars frame, only that column is computed."""
    is_lazy = hasattr(type(table), "collect") and hasattr(type(table), "collect_schema")
    return (table.select(name).collect() if is_lazy else table)[name]


def field_of_rows(rows: Iterable[Mapping[str, Any]], wanted: Sequence[str], advice: str) -> Iterator[Any]:
    """Yield each row's value for the earliest wanted name, or raise an error that ends with `advice`."""
    name = None
    for row in rows:
        if name not in row:
            name = find_field([key for key in row if isinstance(key, str)], wanted)
        if name is None:
            raise InputError(f"a row has the fields {some_of(list(map(str, row)))}; {advice}")
        yield row[name]


def values_of(column: Any) -> Any:
    """Return the values of an Arrow or Polars column as Python objects. Anything else is returned as is."""
    kind = type(column)
    if hasattr(kind, "to_pylist"):
        return chain.from_iterable(column[part].to_pylist() for part in chunks(len(column), _BATCH))
    if hasattr(kind, "to_list") and hasattr(kind, "n_chunks"):
        return chain.from_iterable(column[part].to_list() for part in chunks(len(column), _BATCH))
    return column
