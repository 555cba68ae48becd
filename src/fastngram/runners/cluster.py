"""The runner for a Dask cluster. It runs the shards' tasks, and batches of rescoring."""

from __future__ import annotations

import os
import pickle
import tempfile
import uuid
import warnings
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeAlias, TypeVar

from fastngram.base.caching import cached_property
from fastngram.files.input import PathName
from fastngram.runners.interface import Argument, Parts, R, Task, identity, parse_size, task_memory_within
from fastngram.runners.local import in_temporary_folder
from fastngram.runners.watch import Watch

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")
_DEFAULT_TASK_MEMORY = 1 << 29


class _Opaque(Generic[T]):
    """A wrapper that keeps Dask from looking into a value.

    Dask would take tuples apart, read strings as task keys, and deliver arrays at unaligned addresses.
    """

    def __init__(self, value: T) -> None:
        self.value = value

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle_opaque, (pickle.dumps(self.value, protocol=5),)

    def __sizeof__(self) -> int:
        """Return the size of the value, by which Dask decides what to spill to disk."""
        from dask.sizeof import sizeof

        return int(sizeof(self.value))


def _unpickle_opaque(pickled: bytes) -> _Opaque[object]:
    return _Opaque(pickle.loads(pickled))


class _Pending(NamedTuple):
    """An argument that other tasks compute."""

    futures: object  # a future, or a list of futures


class _ResultSlot(NamedTuple):
    """The placeholder for a _Pending in a task. Its futures are passed separately, where Dask sees them."""

    position: int  # among the task's pending arguments


class _OnDisk(NamedTuple):
    """An argument that waits in a file, as a pickle."""

    path: str


_Result: TypeAlias = _Opaque[object] | list[_Opaque[object]]  # the values of the futures of one _Pending


def _call(work: Callable[..., R], task: _Opaque[Task], *results: _Result) -> _Opaque[R]:
    """Run a task on a worker, and return its result."""
    values = [_value_of(argument, results) for argument in task.value]
    return _Opaque(work(*values))


def _value_of(argument: Argument, results: Sequence[_Result]) -> object:
    """Return the value that an argument refers to."""
    if isinstance(argument, _ResultSlot):
        result = results[argument.position]
        if isinstance(result, list):
            return [opaque.value for opaque in result]
        return result.value
    if isinstance(argument, _OnDisk):
        with open(argument.path, "rb") as file:
            return pickle.load(file)
    return argument


def _part(result: _Opaque[Parts], index: int) -> _Opaque[object]:
    return _Opaque(result.value[index])


def _size_of(path: str) -> int | None:
    """Return the size of a file, or None if this machine cannot read it."""
    if os.path.isfile(path) and os.access(path, os.R_OK):
        return os.path.getsize(path)
    return None


class DaskRunner:
    """A Runner on Dask. It never scatters data, so the scheduler can recompute any value if a worker dies."""

    fan_out = 64  # lower than the local runner's, since loading each part is a Dask task

    def __init__(
        self, client: Client, memory: str | int | None = None, folder: PathName | None = None
    ) -> None:
        if not hasattr(client, "submit") or not hasattr(client, "nthreads"):
            raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
        self._client = client
        self._watch = Watch(client)
        self._folder = folder
        self._is_readable: dict[str, bool] = {}  # by folder
        self.task_memory = _DEFAULT_TASK_MEMORY if memory is None else task_memory_within(parse_size(memory))
        self.ahead = 2 * self._watch.threads()  # how many tasks to start before their results are needed

    def can_read(self, path: str) -> bool:
        """Say whether all workers see this file, with the same size. The answer is cached for its folder."""
        path = os.path.abspath(path)
        folder = os.path.dirname(path)
        if folder not in self._is_readable:
            with self._watch.translating_errors():
                size_by_worker = self._client.run(_size_of, path)
                self._is_readable[folder] = set(size_by_worker.values()) == {_size_of(path)}
        return self._is_readable[folder]

    @cached_property
    def _spool_folder(self) -> str:
        """Return a temporary folder that lasts as long as the runner."""
        with in_temporary_folder(self._folder):
            spool = tempfile.TemporaryDirectory(
                prefix="fastngram-", dir=self._folder, ignore_cleanup_errors=True
            )
        weakref.finalize(self, spool.cleanup)
        return os.path.abspath(spool.name)

    def stage_input(self, value: object) -> Argument:
        """Write the value to a file if the workers can read that. Otherwise send it through the scheduler."""
        is_known_unreadable = self._is_readable.get(self._spool_folder) is False
        if is_known_unreadable:
            return value
        path = os.path.join(self._spool_folder, uuid.uuid4().hex)
        with in_temporary_folder(self._folder), open(path, "wb") as file:
            pickle.dump(value, file, protocol=5)
        return _OnDisk(path) if self.can_read(path) else value

    def broadcast(self, value: object) -> Argument:
        return _Pending(self._submit(identity, (value,)))

    def persist(self, work: Callable[..., Parts], tasks: Iterable[Task]) -> list[Future[_Opaque[Parts]]]:
        return [self._submit(work, task) for task in tasks]

    def part(self, result: Future[_Opaque[Parts]], index: int) -> Argument:
        with self._watch.translating_errors():
            return _Pending(self._client.submit(_part, result, index))

    def gather_part(self, results: Sequence[Future[_Opaque[Parts]]], index: int) -> Argument:
        if not results:
            return _Pending([])
        with self._watch.translating_errors():
            return _Pending(self._client.map(_part, results, [index] * len(results)))

    def fetch(self, work: Callable[..., R], tasks: Iterable[Task]) -> Iterator[R]:
        futures = (self._submit(work, task) for task in tasks)
        return (self._watch.result(future).value for future in _read_ahead(futures, self.ahead))

    def _submit(self, work: Callable[..., R], task: Task) -> Future[_Opaque[R]]:
        """Start a task, and return its future."""
        arguments: list[Argument] = []
        futures: list[object] = []
        for argument in task:
            if isinstance(argument, _Pending):
                arguments.append(_ResultSlot(position=len(futures)))
                futures.append(argument.futures)
            else:
                arguments.append(argument)
        name = getattr(work, "__name__", "work").strip("_")
        key = f"{name}-{uuid.uuid4().hex}"
        with self._watch.translating_errors(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_call, work, _Opaque(tuple(arguments)), *futures, key=key)


def _read_ahead(tasks: Iterable[T], ahead: int) -> Iterator[T]:
    """Yield the items in order, staying `ahead` items ahead, so that lazily submitted tasks overlap."""
    pending: deque[T] = deque()
    for task in tasks:
        pending.append(task)
        if len(pending) > ahead:
            yield pending.popleft()
    while pending:
        yield pending.popleft()
