"""Mapping a function over many batches, on threads or on a Dask cluster."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any

from fastngram.base.pipeline import Pipeline
from fastngram.runners.interface import R, Task


def mapped(work: Callable[..., R], tasks: Pipeline[Task], threads: int | None, client: Any) -> Iterator[R]:
    """Return `work(*task)` for each task, in order."""
    if client is None:
        return tasks.map(lambda task: work(*task)).run(threads)

    from fastngram.runners.cluster import DaskRunner  # Dask is slow to import

    runner = DaskRunner(client)
    shared = runner.broadcast(work)  # it is sent once to each worker, which memory-maps its models
    return runner.fetch(operator.call, ((shared, *task) for task in tasks.run(threads)))
