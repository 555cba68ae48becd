"""A pipe that is read as its lines come, for a writer that waits for each answer."""

from __future__ import annotations

import errno
import io
import threading
from collections.abc import Callable, Iterable, Iterator
from queue import Queue
from typing import TypeVar

from fastngram.files.streams import HEAD_BYTES

T = TypeVar("T")

_PIECE_BYTES = 1 << 20
_PIECES_AHEAD = 64
_PAUSE_SECONDS = 0.1  # after which a format is told from the lines that have come so far


class LivePipe:
    """A thread reads the pipe, because on Windows nothing else can tell whether reading would wait.

    Args:
        raw: The pipe or terminal, unbuffered.
        name: What messages call it.
        can_judge: Says whether some first lines are enough to tell the format, if no more come for now.

    Attributes:
        start: What has been read of the first HEAD_BYTES.
        was_judged_early: Whether the format was told from fewer bytes than a file would have given.
    """

    def __init__(self, raw: io.RawIOBase, name: str, can_judge: Callable[[bytes], bool]) -> None:
        self.name = name
        self.start = b""
        self.was_judged_early = False
        self._can_judge = can_judge
        self._has_ended = False
        self._pieces: Queue[bytes | OSError] = Queue(_PIECES_AHEAD)
        self._has_more = threading.Event()
        threading.Thread(target=self._receive, args=(raw,), daemon=True).start()

    def _receive(self, raw: io.RawIOBase) -> None:
        """Queue the pipe's whole lines, and at its end an empty piece."""
        unfinished = b""
        try:
            while data := raw.read(_PIECE_BYTES):
                data = unfinished + data
                end = len(data) if len(data) >= _PIECE_BYTES else data.rfind(b"\n") + 1
                unfinished = data[end:]
                if end:
                    self._put(data[:end])
            if data is None:
                raise BlockingIOError(errno.EAGAIN, "it is set not to wait for data; pipe it through `cat`")
            if unfinished:
                self._put(unfinished)
            self._put(b"")
        except OSError as error:
            self._put(error)

    def _put(self, piece: bytes | OSError) -> None:
        self._pieces.put(piece)
        self._has_more.set()

    def read(self, size: int) -> bytes:
        """Wait for some bytes, and return them with all else that has come, up to about `size`."""
        data = bytearray()
        while not self._has_ended and len(data) < size and not (data and self._pieces.empty()):
            piece = self._pieces.get()
            if isinstance(piece, OSError):
                piece.filename = self.name
                raise piece
            data += piece
            self._has_ended = not piece
        if len(self.start) < HEAD_BYTES:
            self.start += data[:HEAD_BYTES]
        return bytes(data)

    def is_enough(self, head: bytes) -> bool:
        """Say whether the format has to be told from this head, because the writer has paused."""
        if self._has_ended or not self._can_judge(head):
            return False
        self._has_more.clear()
        self.was_judged_early = self._pieces.empty() and not self._has_more.wait(_PAUSE_SECONDS)
        return self.was_judged_early

    def bursts(self, blocks: Iterable[T]) -> Iterator[Iterator[T]]:
        """Yield the blocks that are made of this pipe, in runs that each end where reading would wait."""
        rest = iter(blocks)

        def burst(first: T) -> Iterator[T]:
            yield first
            while not self._pieces.empty() and (block := next(rest, None)) is not None:
                yield block

        return map(burst, rest)
