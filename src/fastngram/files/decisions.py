"""A record of how each input was interpreted. Readers add to it, and a command shows it in its report."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from functools import partial

from fastngram.base.errors import tell


class Decisions:
    """The readers' descriptions of some inputs. A file inside an input folder is listed under that folder."""

    def __init__(self, inputs: Sequence[str]) -> None:
        self._folders = [path for path in inputs if os.path.isdir(path)]
        self._by_input: dict[str, dict[str, None]] = {}  # each inner dict is an ordered set of descriptions

    def add(self, name: str, description: str) -> None:
        """Record a description of the named file, unless it is already recorded."""
        enclosing_folders = (folder for folder in self._folders if name.startswith(os.path.join(folder, "")))
        input_name = next(enclosing_folders, name)
        self._by_input.setdefault(input_name, {})[description] = None

    def by_input(self) -> dict[str, str]:
        """Return the descriptions of each input, joined into one string."""
        return {name: "; ".join(descriptions) for name, descriptions in self._by_input.items()}


_recording: list[Decisions] = []


@contextlib.contextmanager
def recorded(inputs: Sequence[str]) -> Iterator[None]:
    """Record the calls of `read_as` during the block. Outside such a block, they have no effect."""
    _recording.append(Decisions(inputs))
    try:
        yield
    finally:
        _recording.pop()


def read_as(name: str, description: str) -> None:
    """Record how an input was interpreted, such as "CSV, field text"."""
    if _recording:
        tell(partial(_recording[-1].add, name, description))


def so_far() -> dict[str, str]:
    """Return how each input has been interpreted so far, by its name."""
    return _recording[-1].by_input() if _recording else {}
