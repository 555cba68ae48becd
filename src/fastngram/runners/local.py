"""The runner for one machine: threads, and temporary files."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np

from fastngram.base.arrays import I64
from fastngram.base.flags import flag, for_caller
from fastngram.base.parallel import ordered_map, thread_count
from fastngram.files.input import PathName
from fastngram.runners.interface import (
    SHARES_OF_BUDGET,
    Argument,
    Parts,
    R,
    Task,
    parse_size,
    task_memory_within,
)

_RESERVED_BYTES = 80 << 20  # for Python, NumPy and a usual vocabulary


@contextlib.contextmanager
def in_temporary_folder(folder: PathName | None) -> Iterator[None]:
    """Name the temporary folder in any OSError, since an error on an anonymous file has no file name."""
    try:
        yield
    except OSError as error:
        option = for_caller(flag("--temp-dir"))
        error.filename = f"temporary files in {folder or tempfile.gettempdir()} (see {option})"
        raise


class _Spool:
    """An anonymous file of pickles, which the system removes even if the process is killed."""

    def __init__(self, folder: PathName | None) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        with in_temporary_folder(folder):
            self._file: IO[bytes] = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, _discard, self._file)

    def write(self, parts: Parts) -> _Spooled:
        """Append the parts of one result, and return where they are."""
        offsets = []
        with self._lock, in_temporary_folder(self._folder):
            self._file.seek(0, os.SEEK_END)
            for part in parts:
                offsets.append(self._file.tell())
                pickle.dump(part, self._file, protocol=5)
            self._file.flush()
        return _Spooled(self, np.array(offsets, np.int64))

    def read(self, offset: int) -> object:
        """Return the part that starts at this offset."""
        with self._lock:
            self._file.seek(offset)
            return pickle.load(self._file)


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # a full disk has been reported already
        file.close()


class _Spooled(NamedTuple):
    """A persisted result. Its spool stays open for as long as any of the spool's results is alive."""

    spool: _Spool
    offsets: I64  # of the parts

    def read(self, index: int) -> object:
        """Return one of the parts."""
        return self.spool.read(int(self.offsets[index]))


class _Deferred(NamedTuple):
    """An argument that is loaded only when its task runs."""

    load: Callable[[], object]


def _run(work: Callable[..., R], task: Task) -> R:
    values = [argument.load() if isinstance(argument, _Deferred) else argument for argument in task]
    return work(*values)


class LocalRunner:
    """A Runner whose threads each have a share of the budget, and which keeps results in temporary files."""

    fan_out = 256

    def __init__(self, memory: str | int, folder: PathName | None, threads: int | None) -> None:
        budget = parse_size(memory)
        budget_for_tasks = max(budget - _RESERVED_BYTES, budget // 2)
        self.task_memory = task_memory_within(budget_for_tasks)
        self._folder = folder
        self._threads = min(thread_count(threads), SHARES_OF_BUDGET)

    def can_read(self, path: str) -> bool:
        return False

    def stage_input(self, value: object) -> Argument:
        return value

    def broadcast(self, value: object) -> Argument:
        return value

    def persist(self, work: Callable[..., Parts], tasks: Iterable[Task]) -> list[_Spooled]:
        spool = _Spool(self._folder)
        return list(ordered_map(lambda task: spool.write(_run(work, task)), tasks, self._threads))

    def part(self, result: _Spooled, index: int) -> Argument:
        return _Deferred(lambda: result.read(index))

    def gather_part(self, results: Sequence[_Spooled], index: int) -> Argument:
        return _Deferred(lambda: (result.read(index) for result in results))

    def fetch(self, work: Callable[..., R], tasks: Iterable[Task]) -> Iterator[R]:
        return ordered_map(lambda task: _run(work, task), tasks, self._threads)
