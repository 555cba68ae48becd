"""Splitting an uncompressed file into ranges of lines, which workers can read independently."""

from __future__ import annotations

import io
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fastngram.base.errors import InputError
from fastngram.base.limits import PADDING
from fastngram.files.input import BLOCK_BYTES, Input
from fastngram.strings.spans import Spans

T = TypeVar("T")

_FIRST_WINDOW_BYTES = 1 << 13  # in which a cut is looked for


@dataclass(frozen=True)
class LineRange:
    """The whole lines of a file from the byte `start` up to the byte `end`."""

    path: str
    start: int
    end: int

    def lines(self, source: Input, first_line: int) -> Spans:
        """Return the lines as `source`, which is the whole file, would give them."""
        size = self.end - self.start
        data = np.empty(size + PADDING, np.uint8)
        with open(self.path, "rb") as file:
            file.seek(self.start)
            if file.readinto(data.data[:size]) < size:
                raise source.error("the file became shorter while it was read; run it again")
        return source.lines_in(data, size, first_line)

    def read(self, parse: Callable[[Input], Iterable[T]]) -> list[T]:
        """Return all that `parse` yields for these lines. Errors give line numbers in the whole file."""
        with open(self.path, "rb") as file:
            file.seek(self.start)
            data = file.read(self.end - self.start)
        try:
            return self._parse(data, parse, first_line=1)
        except InputError:
            # Finding the true line number means reading all that comes before, so only an error does it.
            return self._parse(data, parse, first_line=1 + LineCounter(self.path).lines_before(self.start))

    def _parse(self, data: bytes, parse: Callable[[Input], Iterable[T]], first_line: int) -> list[T]:
        with Input(io.BytesIO(data), name=self.path) as source:
            source.first_line = first_line
            return list(parse(source))


class LineCounter:
    """The line numbers at offsets of a file. Threads may share it, and it reads the file only once."""

    def __init__(self, path: str) -> None:
        self._path = os.path.abspath(path)
        self._lines_before_block = [0]
        self._lock = threading.Lock()

    def lines_before(self, offset: int) -> int:
        """Return the number of line ends before an offset."""
        block, rest = divmod(offset, BLOCK_BYTES)
        counts = self._lines_before_block
        with self._lock, open(self._path, "rb") as file:
            file.seek(min(block, len(counts) - 1) * BLOCK_BYTES)
            while len(counts) <= block:
                counts.append(counts[-1] + file.read(BLOCK_BYTES).count(b"\n"))
            return counts[block] + file.read(rest).count(b"\n")


def line_ranges(
    path: str, size: int, find_cut: Callable[[Spans], int | None] | None = None
) -> Iterator[LineRange]:
    """Yield consecutive ranges of whole lines, each of about `size` bytes.

    `find_cut` takes some consecutive lines, and returns a row where a range may start, or None.
    """
    path = os.path.abspath(path)
    with open(path, "rb") as file:
        file_size = os.fstat(file.fileno()).st_size
        start = 0
        while start < file_size:
            file.seek(start + size)
            file.readline()
            end = min(file.tell() if find_cut is None else _next_cut(file, find_cut), file_size)
            yield LineRange(path, start, end)
            start = end


def _next_cut(file: io.BufferedReader, find_cut: Callable[[Spans], int | None]) -> int:
    """Return the offset of a cut after the file's position, which is the start of a line; or else its end."""
    start = file.tell()
    window = b""
    while more := file.read(max(len(window), _FIRST_WINDOW_BYTES)):
        window += more + file.readline()
        lines = Spans.from_lines(window)
        row = find_cut(lines)
        if row is not None:
            return start + int(lines.starts[row])
    return file.tell()
