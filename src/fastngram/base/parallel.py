"""Work on threads. Chunks are fixed and reduced in order, so the number of threads never changes a result."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from fastngram.base.arrays import U32, Array, chunks
from fastngram.base.errors import whole_number
from fastngram.base.gathering import gather

T = TypeVar("T")
R = TypeVar("R")


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use. None means one for each core that this process may run on."""
    if threads is not None:
        return whole_number("threads", threads, 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    work: Callable[[T], R],
    items: Iterable[T],
    threads: int | None,
    on_stop: Callable[[], None] | None = None,
) -> Iterator[R]:
    """Yield work(item) for each item, in order, from a pool that runs only a few items ahead.

    The pool lives for one call, so fork is safe. One worker or one item needs no pool. An error in making an
    item comes after the results and errors of all earlier items, as it would on one thread. `on_stop` is
    called before the items that have not started are cancelled, to wake any worker that waits for one of
    them.
    """
    workers = thread_count(threads)
    errors: list[Exception] = []
    rest = _until_error(items, errors)
    first = list(islice(rest, 2)) if workers > 1 else []
    if len(first) < 2:
        yield from map(work, chain(first, rest))
        if errors:
            raise errors.pop()
        return

    from concurrent.futures import ThreadPoolExecutor  # it is slow to import, and small jobs skip it

    pool = ThreadPoolExecutor(workers)
    try:
        pending = deque(pool.submit(work, item) for item in first)
        first.clear()  # an item may be large, and should be freed when its work is done
        for item in rest:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
        if errors:
            raise errors.pop()
    finally:
        if on_stop is not None:
            on_stop()
        pool.shutdown(cancel_futures=True)


def _until_error(items: Iterable[T], errors: list[Exception]) -> Iterator[T]:
    """Yield the items. If making an item raises an error, add that to `errors` and stop."""
    try:
        yield from items
    except Exception as error:
        errors.append(error)


def for_each(work: Callable[[T], object], items: Iterable[T], threads: int | None) -> None:
    """Call `work` on every item, on threads, and wait for all."""
    for _ in ordered_map(work, items, threads):
        pass


def ahead(items: Iterable[T], threads: int | None) -> Iterator[T]:
    """Yield the items, while a thread prefetches the next item. With one thread, nothing is prefetched."""
    if thread_count(threads) == 1:
        yield from items
        return

    from concurrent.futures import ThreadPoolExecutor

    rest = iter(items)

    def fetch_next() -> list[T]:
        """Return a list of the next item, or an empty list at the end."""
        return list(islice(rest, 1))

    with ThreadPoolExecutor(1) as pool:
        fetched = fetch_next()
        while fetched:
            prefetch = pool.submit(fetch_next)
            yield fetched.pop()  # popped, so that no reference here keeps the item in memory
            fetched = prefetch.result()


def in_groups(items: Iterable[T], size_of: Callable[[T], int], group_size: int) -> Iterator[list[T]]:
    """Yield the items in groups of at least this size, but for the last, so that each repays a task.

    An error in making an item is raised after the earlier items have been yielded.
    """
    errors: list[Exception] = []
    group: list[T] = []
    size = 0
    for item in _until_error(items, errors):
        group.append(item)
        size += size_of(item)
        if size >= group_size:
            yield group
            group = []
            size = 0
    if group:
        yield group
    if errors:
        raise errors.pop()


def drained(items: list[T]) -> Iterator[T]:
    """Yield the items and remove them from the list, so that each is freed as soon as it has been used."""
    while items:
        yield items.pop(0)


def taken(values: Array, places: U32, threads: int | None = 1) -> Array:
    """Return values[places], gathered on threads. A row of `values` has 1, 4 or 8 bytes."""
    result = np.empty((len(places), *values.shape[1:]), values.dtype)
    if not len(values):
        return values[places]
    row_as_integer = f"u{values[:1].nbytes}"
    source = np.ascontiguousarray(values).view(row_as_integer).ravel()
    target = result.view(row_as_integer).ravel()
    places = np.ascontiguousarray(places)
    for_each(lambda part: gather(source, places[part], target[part]), chunks(len(places)), threads)
    return result
