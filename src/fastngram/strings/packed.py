"""Spans as a sequence of `str`, so that the ids of a large file pass through without a Python object each.

The functions here take any sequence of strings, and are quick for a packed one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, overload

from fastngram.base.arrays import I64
from fastngram.base.errors import InputError
from fastngram.strings.spans import Spans

T = TypeVar("T")


class PackedStrings(Sequence[str]):
    """A read-only list of strings, which makes a `str` only when one is asked for."""

    def __init__(self, spans: Spans) -> None:
        self.spans = spans

    def __len__(self) -> int:
        return len(self.spans)

    @overload
    def __getitem__(self, rows: int) -> str: ...
    @overload
    def __getitem__(self, rows: slice) -> PackedStrings: ...
    def __getitem__(self, rows: int | slice) -> str | PackedStrings:
        return PackedStrings(self.spans[rows]) if isinstance(rows, slice) else self.spans.text(rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self.spans.to_list())

    def __contains__(self, text: object) -> bool:
        return text in self.spans.to_list()


def spans_of(strings: Sequence[str]) -> Spans:
    """Return the strings as spans. A lone surrogate, which a file's name may have, is escaped."""
    if isinstance(strings, PackedStrings):
        return strings.spans
    try:
        return Spans.from_strings(strings)
    except InputError:
        return Spans.from_strings([text.encode(errors="backslashreplace").decode() for text in strings])


def at_rows(strings: Sequence[T], rows: I64) -> Sequence[T]:
    """Return the strings at these positions, in the given order."""
    if isinstance(strings, PackedStrings):
        chosen: Sequence[Any] = PackedStrings(strings.spans[rows])
        return chosen
    return [strings[row] for row in rows.tolist()]
