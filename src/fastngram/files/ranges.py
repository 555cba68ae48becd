"""Splitting an uncompressed file into ranges of lines, which workers can read independently."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from fastngram.base.arrays import chunks
from fastngram.base.errors import InputError
from fastngram.files.input import BLOCK_BYTES, Input

T = TypeVar("T")


@dataclass(frozen=True)
class LineRange:
    """The whole lines of a file from the byte `start` up to the byte `end`."""

    path: str
    start: int
    end: int

    def read(self, parse: Callable[[Input], Iterable[T]]) -> list[T]:
        """Return all that `parse` yields for these lines. Errors give line numbers in the whole file."""
        with open(self.path, "rb") as file:
            file.seek(self.start)
            data = file.read(self.end - self.start)
            try:
                return self._parse(data, parse, first_line=1)
            except InputError:
                # Finding the true line number means reading all that comes before, so only an error does it.
                return self._parse(data, parse, first_line=1 + self._lines_before(file))

    def _lines_before(self, file: io.BufferedReader) -> int:
        file.seek(0)
        count = 0
        for part in chunks(self.start, BLOCK_BYTES):
            count += file.read(part.stop - part.start).count(b"\n")
        return count

    def _parse(self, data: bytes, parse: Callable[[Input], Iterable[T]], first_line: int) -> list[T]:
        with Input(io.BytesIO(data)) as source:
            source.name = self.path
            source.first_line = first_line
            return list(parse(source))


def line_ranges(path: str, size: int) -> Iterator[LineRange]:
    """Yield consecutive ranges of whole lines, each of about `size` bytes."""
    path = os.path.abspath(path)
    with open(path, "rb") as file:
        file_size = os.fstat(file.fileno()).st_size
        start = 0
        while start < file_size:
            file.seek(start + size)
            file.readline()
            end = min(file.tell(), file_size)
            yield LineRange(path, start, end)
            start = end
