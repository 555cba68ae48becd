"""Passing over the records that cannot be read, if the user has asked for that."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, Self, TypeVar

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.errors import InputError, warn


class RowSequence(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, rows: I64, /) -> Self: ...


Batch = TypeVar("Batch", bound=RowSequence)
T = TypeVar("T")


class BadRecords:
    """The errors of single records, in all files of one source. Unless it `skips`, the first is raised."""

    def __init__(self, skips: bool = False) -> None:
        self.skips = skips
        self._errors: list[InputError | None] = []  # only the first is kept; any thread may append

    @property
    def first(self) -> InputError | None:
        return self._errors[0] if self._errors else None

    def add(self, error: InputError) -> None:
        if not self.skips:
            raise error
        self._errors.append(None if self._errors else error)

    @contextlib.contextmanager
    def one_record(self) -> Iterator[None]:
        """Take an error inside the block for that of one record."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def parsed(self, parse: Callable[[Batch], T], batch: Batch) -> T:
        """Return what `parse` gives for those records of a batch that it takes."""
        try:
            return parse(batch)
        except InputError:
            if not self.skips:
                raise
        rows = np.arange(len(batch), dtype=np.int64)
        runs = self._good_runs(lambda some: parse(batch[some]), rows)

        # A record may be sound alone, but unlike the others. One of the longest run speaks for those.
        typical = max(runs, key=len, default=rows[:0])[:1]
        kept = [rows[:0]]
        for run in runs:
            kept += self._good_runs(lambda some: parse(batch[np.union1d(typical, some)]), run)
        return parse(batch[np.concatenate(kept)])

    def _good_runs(self, parse: Callable[[I64], object], rows: I64) -> list[I64]:
        """Find the bad records by halving, so that the good ones are still read many at a time."""
        try:
            parse(rows)
        except InputError as error:
            if len(rows) > 1:
                return [run for half in np.array_split(rows, 2) for run in self._good_runs(parse, half)]
            self.add(error)
            return []
        return [rows]

    def then_warn(self, items: Iterable[T]) -> Iterator[T]:
        """Yield the items, and then give the one warning."""
        yield from items
        self.warn()

    def warn(self) -> None:
        if self._errors:
            warn(
                f"{len(self._errors):,} record(s) could not be read, and were left out. "
                f"The first: {self.first}"
            )
            self._errors.clear()
