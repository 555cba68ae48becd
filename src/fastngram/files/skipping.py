"""Skipping the records that cannot be read, if the user has asked for that."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.errors import InputError, warn
from fastngram.base.pipeline import Task


class RowSequence(Protocol):
    """A batch of records, from which an array of row numbers selects a smaller batch."""

    def __len__(self) -> int: ...
    def __getitem__(self, rows: I64, /) -> Self: ...


Batch = TypeVar("Batch", bound=RowSequence)
T = TypeVar("T")


class BadRecords:
    """A collector for the errors of single records, over all files of one source.

    Args:
        skips: Whether to count the errors and go on. Otherwise the first error is raised.
    """

    def __init__(self, skips: bool = False) -> None:
        self.skips = skips
        # The first error, and then a None for each later error. Any thread may append.
        self._errors: list[InputError | None] = []

    @property
    def first(self) -> InputError | None:
        """Return the error of the first record that was skipped, or None."""
        return self._errors[0] if self._errors else None

    def add(self, error: InputError) -> None:
        """Count a record as skipped, or raise its error if records are not to be skipped."""
        if not self.skips:
            raise error
        self._errors.append(None if self._errors else error)

    def add_all(self, later: BadRecords) -> None:
        """Count the records that were skipped in a later part of the source."""
        self._errors += later._errors if not self._errors else [None] * len(later._errors)

    def task(self, read: Callable[[BadRecords], Sequence[T]]) -> Task[T]:
        """Return a task that calls `read` with a collector of its own, whose records count here in turn."""
        skipped = BadRecords(self.skips)

        def finish(values: Sequence[T]) -> Sequence[T]:
            self.add_all(skipped)
            return values

        return Task(partial(read, skipped), finish)

    def counting(self, skipped: BadRecords) -> list[Task[Any]]:
        """Return a task that counts in its turn what the calling thread has skipped, if anything."""
        return [Task.in_turn(partial(self.add_all, skipped))] if skipped.first else []

    @contextlib.contextmanager
    def one_record(self) -> Iterator[None]:
        """Treat an InputError inside the block as the error of a single record."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def parsed(self, parse: Callable[[Batch], T], batch: Batch) -> T:
        """Return `parse(batch)`. When skipping, leave out the records for which `parse` raises InputError."""
        try:
            return parse(batch)
        except InputError:
            if not self.skips:
                raise
        rows = np.arange(len(batch), dtype=np.int64)
        no_rows = rows[:0]
        runs = self._good_runs(lambda subset: parse(batch[subset]), rows)

        # A record may be valid alone but inconsistent with the others. So parse each run again, together with
        # a typical record: the first of the longest run.
        typical_row = max(runs, key=len, default=no_rows)[:1]
        kept = [no_rows]
        for run in runs:
            kept += self._good_runs(lambda subset: parse(batch[np.union1d(typical_row, subset)]), run)
        return parse(batch[np.concatenate(kept)])

    def _good_runs(self, parse: Callable[[I64], object], rows: I64) -> list[I64]:
        """Return the runs of rows that parse, and add an error for each row that does not.

        Bisection finds the bad rows, so that the good rows are still parsed many at a time.
        """
        try:
            parse(rows)
        except InputError as error:
            if len(rows) > 1:
                first_half, second_half = np.array_split(rows, 2)
                return self._good_runs(parse, first_half) + self._good_runs(parse, second_half)
            self.add(error)
            return []
        return [rows]

    def warn(self) -> None:
        """Issue one warning for all the records that were skipped, if any, and reset the count."""
        if self._errors:
            warn(
                f"{len(self._errors):,} record(s) could not be read, and were left out. "
                f"The first: {self.first}"
            )
            self._errors.clear()


class UniqueIds:
    """Takes an utterance id that has come before for a bad record. It serves one thread."""

    def __init__(self, bad_records: BadRecords) -> None:
        self.seen: set[str] = set()
        self._bad_records = bad_records
        self._repeats = BadRecords(bad_records.skips)  # apart, since the reading runs ahead of this check

    def admits(self, name: str, place: str, complaint: str) -> bool:
        """Say whether an id is new. If not, it is refused or skipped with the complaint."""
        if name in self.seen:
            self._repeats.add(InputError(f"{place}: utterance {name} {complaint}; give each id once"))
            return False
        self.seen.add(name)
        return True

    def warn(self) -> None:
        """Warn of all records that were skipped, with the repeats among them."""
        self._bad_records.add_all(self._repeats)
        self._bad_records.warn()
