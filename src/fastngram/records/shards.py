"""Sharing out many files. A worker takes small files whole, and a large file is cut for several."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TypeAlias, TypeVar

from fastngram.base.parallel import in_groups
from fastngram.base.pipeline import Task
from fastngram.files import input as files
from fastngram.files.input import File, in_turn, name_of
from fastngram.files.skipping import BadRecords

T = TypeVar("T")

# This opens a file, and yields the tasks that parse it. Any thread may call it.
TasksOfFile: TypeAlias = Callable[[File, BadRecords], Iterable[Task[T]]]

_SMALL_FILE_BLOCKS = 4  # on disk, and perhaps ten times as many in memory
_GROUP_BYTES = 1 << 18


def shard_tasks(
    shards: Sequence[File], tasks_of: TasksOfFile[T], bad_records: BadRecords
) -> Iterator[Task[T]]:
    """Yield tasks that read all files."""
    for is_small, run in groupby(in_turn(shards), lambda file: len(shards) > 1 and _is_small(file)):
        if is_small:
            for group in in_groups(run, _size_on_disk, _GROUP_BYTES):
                yield bad_records.task(partial(_read_whole, group, tasks_of))
        else:
            for file in run:
                yield from tasks_of(file, bad_records)


def _is_small(file: File) -> bool:
    is_regular = isinstance(file, (str, os.PathLike)) and file != "-" and os.path.isfile(file)
    return is_regular and _size_on_disk(file) <= _SMALL_FILE_BLOCKS * files.BLOCK_BYTES


def _size_on_disk(file: File) -> int:
    return os.path.getsize(name_of(file))


def _read_whole(group: list[File], tasks_of: TasksOfFile[T], bad_records: BadRecords) -> list[T]:
    tasks = (task for file in group for task in tasks_of(file, bad_records))
    return [value for task in tasks for value in task.finish(task.start())]
