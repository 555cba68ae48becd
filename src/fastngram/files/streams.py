"""Byte streams: peeking at their first bytes, and decompressing them."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from functools import partial
from typing import IO, TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

Compression: TypeAlias = Literal["gz", "bz2", "xz", "zst"]

HEAD_BYTES = 1 << 16
_MAGIC_PATTERNS: dict[Compression, bytes] = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # a data frame or a skippable frame
}


class PeekedStream(io.RawIOBase):
    """A stream whose first bytes can be inspected before it is read, even if it is a pipe.

    Args:
        read: A function that returns the next bytes of the underlying stream, given a size.
        is_enough: A function that says whether to stop at a head that is shorter than HEAD_BYTES.

    Attributes:
        head: At least the first HEAD_BYTES, unless the stream is shorter or `is_enough` accepted less.
    """

    def __init__(
        self, read: Callable[[int], bytes], is_enough: Callable[[bytes], bool] | None = None
    ) -> None:
        self._read = read
        self.head = b""
        while len(self.head) < HEAD_BYTES:
            more = read(HEAD_BYTES)
            if not more:
                break
            self.head += more
            if is_enough and len(self.head) < HEAD_BYTES and is_enough(self.head):
                break
        self._unread = self.head

    def readable(self) -> bool:
        return True

    def close(self) -> None:
        """Let go of the underlying stream. isal's reader hides a cycle through it from the collector."""
        self._read = io.BytesIO().read
        super().close()

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self.readall()
        if not self._unread:
            self._unread = self._read(size)
        data = self._unread[:size]
        self._unread = self._unread[size:]
        return data

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)
        data = self.read(len(view))
        view[: len(data)] = data
        return len(data)


def compression_of(head: bytes) -> Compression | None:
    """Return the compression format that a stream's first bytes indicate, or None."""
    for compression, pattern in _MAGIC_PATTERNS.items():
        if re.match(pattern, head):
            return compression
    return None


class _ConcatenatedStreams(io.RawIOBase):
    """A reader of concatenated xz or bzip2 streams.

    Python's own readers stop silently if a stream is followed by anything but another stream. This reader
    skips zero padding, and raises an error for any other trailing data.
    """

    def __init__(self, stream: PeekedStream, compression: Compression) -> None:
        import bz2
        import lzma

        self._stream = stream
        self._new_decompressor = (
            partial(lzma.LZMADecompressor, lzma.FORMAT_XZ) if compression == "xz" else bz2.BZ2Decompressor
        )
        self._decompressor = self._new_decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        view = memoryview(buffer)
        data = b""
        while not data and len(view):
            compressed = b""
            if self._decompressor.eof:
                compressed = self._after_padding(self._decompressor.unused_data)
                if not compressed:
                    return 0
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input:
                compressed = self._stream.read(HEAD_BYTES)
                if not compressed:
                    raise EOFError("it ends inside a stream")
            data = self._decompressor.decompress(compressed, len(view))
        view[: len(data)] = data
        return len(data)

    def _after_padding(self, unused: bytes) -> bytes:
        """Return the first bytes of the next stream, or empty bytes at the end of the file."""
        while not unused.lstrip(b"\0"):
            unused = self._stream.read(HEAD_BYTES)
            if not unused:
                break
        return unused.lstrip(b"\0")


def open_decompressed(stream: PeekedStream, compression: Compression) -> IO[bytes]:
    """Return a binary file that decompresses the stream."""
    if compression in ("xz", "bz2"):
        return io.BufferedReader(_ConcatenatedStreams(stream, compression))

    from xopen import xopen

    return xopen(io.BufferedReader(stream), "rb", threads=0, format=compression)
