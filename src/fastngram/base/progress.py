"""Readers say here how far they are; the command line listens if it has a terminal to show it on."""

from collections.abc import Callable

listeners: list[Callable[[str, int], None]] = []


def advance(name: str, size: int) -> None:
    """So many more bytes of the named file were read."""
    for listener in listeners:
        listener(name, size)
