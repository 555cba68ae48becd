"""A pipeline in which one worker carries an item through all stages, as in TBB's parallel_pipeline.

Most stages run side by side. A stage that keeps state, such as the ids seen so far, runs on one item at a
time and in the order of the items, so it has to be short. The calling thread only makes the items and takes
the results, with any warnings. So the number of threads never changes a result, or the order of messages.
"""

from __future__ import annotations

import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import partial
from itertools import count, islice
from typing import Any, Generic, NamedTuple, TypeVar

from fastngram.base.errors import Message, holding, tell
from fastngram.base.parallel import drained, ordered_map

T = TypeVar("T", covariant=True)
R = TypeVar("R")


class Task(NamedTuple, Generic[T]):
    """Work in two steps: `start` runs beside other tasks, and `finish` takes its result, in order."""

    start: Callable[[], Any]
    finish: Callable[[Any], Iterable[T]]

    @staticmethod
    def giving(*values: R) -> Task[R]:
        """Return a task whose values are already known."""
        return Task(lambda: values, lambda known: known)

    @staticmethod
    def in_turn(action: Callable[[], None]) -> Task[Any]:
        """Return a task without values, which calls `action` once all earlier tasks have finished."""

        def finish(_: None) -> tuple[()]:
            action()
            return ()

        return Task(lambda: None, finish)

    def then(self, change: Callable[[T], R]) -> Task[R]:
        """Return a task that also applies `change` to each value, as part of `finish`."""
        return Task(self.start, lambda started: map(change, self.finish(started)))

    def gathered(self) -> Task[list[T]]:
        """Return a task that gives all values as one list."""
        return Task(self.start, lambda started: [list(self.finish(started))])


class _Stage(NamedTuple):
    work: Callable[[Any], Iterable[Any]]
    is_in_order: bool = False
    at_end: Callable[[], None] | None = None


class _Item(NamedTuple):
    number: int
    value: Any
    messages: list[Message]  # from making the item, and from its stages


class _Messages:
    """The messages of each item that is under way, oldest first."""

    def __init__(self) -> None:
        self._by_item: deque[list[Message]] = deque()

    def items_of(self, values: Iterable[Any]) -> Iterator[_Item]:
        """Yield an item for each value. The end of the values, or an error, has a list of messages too."""
        rest = iter(values)
        for number in count():
            messages: list[Message] = []
            self._by_item.append(messages)
            with holding(messages):
                taken = list(islice(rest, 1))
            if not taken:
                return
            yield _Item(number, taken.pop(), messages)

    def tell_oldest(self) -> None:
        for message in drained(self._by_item[0]):
            tell(message)
        self._by_item.popleft()


class _Turns:
    """Whose turn it is at each stage. Items and stages are numbered from 0."""

    def __init__(self, stages: int) -> None:
        self._next_item = [0] * stages
        self._last_wanted = math.inf
        self._changed = threading.Condition()

    def wait(self, stage: int, item: int) -> bool:
        """Wait for an item's turn. Return False if it will never come, since the item is no longer wanted."""
        with self._changed:
            self._changed.wait_for(lambda: self._next_item[stage] == item or item > self._last_wanted)
            return item <= self._last_wanted

    def pass_on(self, stage: int) -> None:
        with self._changed:
            self._next_item[stage] += 1
            self._changed.notify_all()

    def stop_after(self, item: int = -1) -> None:
        """Give up on all later items, or by default on all items."""
        with self._changed:
            self._last_wanted = min(self._last_wanted, item)
            self._changed.notify_all()


class Pipeline(Generic[T]):
    """Some items, and the stages that they are to go through. Nothing runs before run() is iterated."""

    def __init__(self, items: Iterable[T], stages: Sequence[_Stage] = ()) -> None:
        self._items = items
        self._stages = stages

    @staticmethod
    def of_tasks(tasks: Iterable[Task[R]]) -> Pipeline[R]:
        """Return a pipeline of the values of some tasks."""
        started = Pipeline(tasks).map(lambda task: partial(task.finish, task.start()))
        return started.in_order(lambda finish: finish())

    def map(self, work: Callable[[T], R]) -> Pipeline[R]:
        """Return the pipeline with one more stage, which may run on several values at once."""
        return self._with(_Stage(lambda value: (work(value),)))

    def in_order(
        self, work: Callable[[T], Iterable[R]], at_end: Callable[[], None] | None = None
    ) -> Pipeline[R]:
        """Return the pipeline with one more stage, which runs on one value at a time, in their order.

        Args:
            work: Returns any number of values for the next stage.
            at_end: Called once all values have passed, and before the last result is given out.
        """
        return self._with(_Stage(work, is_in_order=True, at_end=at_end))

    def _with(self, stage: _Stage) -> Pipeline[Any]:
        return Pipeline(self._items, [*self._stages, stage])

    def run(self, threads: int | None) -> Generator[T]:
        """Yield the results in order."""
        if not self._stages:
            yield from self._items
            return
        turns = _Turns(len(self._stages))
        carry = partial(self._carry, turns)
        messages = _Messages()
        items = messages.items_of(self._items)
        # The latest result is held back, so that a short input gives no result if a check at its end fails.
        held_back: list[T] = []
        try:
            for results in ordered_map(carry, items, threads, on_stop=turns.stop_after):
                messages.tell_oldest()
                for result in results:
                    yield from held_back
                    held_back = [result]
        except Exception:
            messages.tell_oldest()
            yield from held_back  # it comes before the item that failed
            raise
        messages.tell_oldest()
        for stage in self._stages:
            if stage.at_end is not None:
                stage.at_end()
        yield from held_back

    def _carry(self, turns: _Turns, item: _Item) -> list[Any]:
        """Return the results of one item. Workers start in order, so the item before is under way or done."""
        values = [item.value]
        try:
            for place, stage in enumerate(self._stages):
                if stage.is_in_order and not turns.wait(place, item.number):
                    return []
                with holding(item.messages):
                    values = [result for value in values for result in stage.work(value)]
                if stage.is_in_order:
                    turns.pass_on(place)
        except BaseException:
            turns.stop_after(item.number)  # this error comes before their results
            raise
        return values


class Stream(Iterator[R], Generic[R, T]):
    """An iterator for users. Until it has started, our own workers can take a pipeline in its place.

    Args:
        items: What the user gets.
        pipeline: The same content, in the form that workers want.
    """

    def __init__(self, items: Generator[R], pipeline: Pipeline[T]) -> None:
        self._items = items
        self._unread: Pipeline[T] | None = pipeline

    def __next__(self) -> R:
        self._unread = None
        return next(self._items)

    def close(self) -> None:
        """Stop reading."""
        self._unread = None
        self._items.close()

    def take_pipeline(self) -> Pipeline[T] | None:
        """Return the pipeline, and end this stream. Return None if the stream has already started."""
        unread = self._unread
        if unread is not None:
            self.close()
        return unread
