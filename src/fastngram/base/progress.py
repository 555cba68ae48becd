"""The progress of long operations, which the command line draws as bars if it has a terminal."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

under_way: list[Phase] = []  # the running phases, outermost first


class Phase:
    """A step of the work. It is under way inside a `with` block, where the work adds to `done`."""

    def __init__(self, name: str, total: int | None = None) -> None:
        self.name = name
        self.total = total
        self.done = 0
        self.started = 0.0

    def __enter__(self) -> Phase:
        self.started = time.monotonic()
        under_way.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        under_way.remove(self)


def tracked(name: str, items: Iterable[T], total: int | None = None) -> Iterator[T]:
    """Yield the items, tracking them as a phase. An item counts as done when the next is requested."""
    if isinstance(items, Collection):
        total = len(items)
    with Phase(name, total) as phase:
        for item in items:
            yield item
            phase.done += 1
