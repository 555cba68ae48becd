"""A cached property without a lock.

In Python 3.11, `functools.cached_property` has one lock for all instances of a class. A child process that is
forked while another thread holds that lock would deadlock. Without the lock, two threads may both compute a
value, which is harmless.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached_property(Generic[T]):
    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            raise AttributeError(self._name)
        value = self._compute(instance)
        vars(instance)[self._name] = value
        return value
