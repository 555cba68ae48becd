"""Reading a pipe as its lines arrive, for a writer that waits for the answer to each line."""

from __future__ import annotations

import errno
import io
import threading
from collections.abc import Callable, Iterable, Iterator
from queue import Queue
from typing import TypeVar

from fastngram.files.streams import HEAD_BYTES

T = TypeVar("T")

_CHUNK_BYTES = 1 << 20
_CHUNKS_AHEAD = 64
_PAUSE_SECONDS = 0.1  # after a pause this long, the format is detected from the lines received so far


class LivePipe:
    """A pipe that a thread reads, because Windows has no other way to find out whether a read would block.

    Args:
        raw: The pipe or terminal, unbuffered.
        name: Its name in messages.
        can_judge: A function that says whether the first lines are enough to detect the format, in case the
            writer pauses after them.

    Attributes:
        start: The first bytes that were read. It stops growing once it has HEAD_BYTES.
        was_judged_early: Whether the format was detected from fewer bytes than a file would have provided.
    """

    def __init__(self, raw: io.RawIOBase, name: str, can_judge: Callable[[bytes], bool]) -> None:
        self.name = name
        self.start = b""
        self.was_judged_early = False
        self._can_detect_format = can_judge
        self._has_ended = False
        self._chunks: Queue[bytes | OSError] = Queue(_CHUNKS_AHEAD)
        self._has_more = threading.Event()
        threading.Thread(target=self._receive, args=(raw,), daemon=True).start()

    def _receive(self, raw: io.RawIOBase) -> None:
        """Queue the pipe's data in chunks of whole lines. An empty chunk marks the end of the data."""
        unfinished = b""
        try:
            while data := raw.read(_CHUNK_BYTES):
                data = unfinished + data
                is_full = len(data) >= _CHUNK_BYTES
                end = len(data) if is_full else data.rfind(b"\n") + 1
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

    def _put(self, chunk: bytes | OSError) -> None:
        self._chunks.put(chunk)
        self._has_more.set()

    def read(self, size: int) -> bytes:
        """Wait for data, and return all that has arrived, up to about `size` bytes."""
        data = bytearray()
        while not self._has_ended and len(data) < size:
            if data and self._chunks.empty():
                break
            chunk = self._chunks.get()
            if isinstance(chunk, OSError):
                chunk.filename = self.name
                raise chunk
            data += chunk
            self._has_ended = not chunk
        if len(self.start) < HEAD_BYTES:
            self.start += data[:HEAD_BYTES]
        return bytes(data)

    def is_enough(self, head: bytes) -> bool:
        """Say whether the format must be detected from this head alone, because the writer has paused."""
        if self._has_ended or not self._can_detect_format(head):
            return False
        self._has_more.clear()
        self.was_judged_early = self._chunks.empty() and not self._has_more.wait(_PAUSE_SECONDS)
        return self.was_judged_early

    def bursts(self, blocks: Iterable[T]) -> Iterator[Iterator[T]]:
        """Return the blocks read from this pipe in groups. A group ends where the next read would block."""
        rest = iter(blocks)

        def burst(first: T) -> Iterator[T]:
            yield first
            while not self._chunks.empty() and (block := next(rest, None)) is not None:
                yield block

        return map(burst, rest)
