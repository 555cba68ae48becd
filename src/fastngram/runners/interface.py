"""The interface of a runner, which runs the shards' tasks and holds their results until they are needed."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

from fastngram.base.errors import OptionError

R = TypeVar("R")

Argument: TypeAlias = object  # a value, or a runner's reference that is resolved before the task runs
Task: TypeAlias = tuple[Argument, ...]
Parts: TypeAlias = Sequence[object]  # a task's result, whose parts later tasks can load separately
Handle: TypeAlias = Any  # a runner's handle on a persisted result; each runner has its own type

SHARES_OF_BUDGET = 8  # fixed, so that the thread count does not change the order of the output
_MIN_TASK_MEMORY = 1 << 18
_MIN_BUDGET = 1024
_BYTES_BY_SUFFIX = {"": 1, "K": 2**10, "M": 2**20, "G": 2**30, "T": 2**40}


class Runner(Protocol):
    """An executor of functions on tasks. A task is the tuple of a function's arguments."""

    task_memory: int  # the most bytes that one task should need
    fan_out: int  # the most parts that one task should write

    def can_read(self, path: str) -> bool:
        """Say whether tasks should open this file themselves, instead of being sent its lines."""

    def stage_input(self, value: object) -> Argument:
        """Return an argument for input that this process has read, and that a single task needs."""

    def broadcast(self, value: object) -> Argument:
        """Return an argument for a large value that many tasks need."""

    def persist(self, work: Callable[..., Parts], tasks: Iterable[Task]) -> list[Handle]:
        """Run the tasks, and return handles on their results, which stay out of this process's memory."""

    def part(self, result: Handle, index: int) -> Argument:
        """Return an argument that refers to one part of a persisted result."""

    def gather_part(self, results: Sequence[Handle], index: int) -> Argument:
        """Return an argument that refers to an iterable of the same part of several persisted results."""

    def fetch(self, work: Callable[..., R], tasks: Iterable[Task]) -> Iterator[R]:
        """Run the tasks, only a few ahead of the consumer, and return their results in order."""


def identity(value: R) -> R:
    """Return the value. A task runs this function only to load its argument."""
    return value


def fetch_parts(runner: Runner, results: Iterable[Handle], index: int) -> Iterator[Any]:
    """Load the same part of several persisted results into this process, and return the parts in order."""
    tasks = ((runner.part(result, index),) for result in results)
    return runner.fetch(identity, tasks)


def parse_size(size: str | int) -> int:
    """Return the bytes of a memory budget such as "400M"."""
    match = re.fullmatch(r"(?P<number>\d+\.?\d*)\s*(?P<suffix>[KMGT]?)(?:I?B)?", str(size).strip().upper())
    budget = int(float(match["number"]) * _BYTES_BY_SUFFIX[match["suffix"]]) if match else 0
    if budget < _MIN_BUDGET:
        raise OptionError(f"memory must be a size such as 400M or 2G, not {size!r}")
    return budget


def task_memory_within(budget: int) -> int:
    """Return the bytes that one task may use, out of a memory budget."""
    return max(budget // SHARES_OF_BUDGET, _MIN_TASK_MEMORY)
