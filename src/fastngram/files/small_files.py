"""Reading thousands of small files together as one block of lines.

An `Input` takes about 200 microseconds for each file, and this module about 10. So an ordinary file, which is
UTF-8 with LF line ends and perhaps gzipped, is read here. Every other file goes through an `Input`, and so
does the first file, which the caller has already opened.
"""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from fastngram.base.arrays import I64, offsets_of, ranges
from fastngram.files.input import BLOCK_BYTES, File, Input, in_turn, name_of
from fastngram.files.skipping import BadRecords
from fastngram.strings.spans import Origin, Spans

_READ_BYTES = 1 << 16  # for each call of os.read
_GZIP_MAGIC = b"\x1f\x8b"
_READ_ONLY = os.O_RDONLY | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True)
class FileLines:
    """The lines of several files. Indexing selects whole files."""

    names: list[str]
    lines: Spans
    offsets: I64  # file i has the lines from offsets[i] up to offsets[i + 1]

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, files: I64) -> FileLines:
        lengths = np.diff(self.offsets)[files]
        names = [self.names[file] for file in files.tolist()]
        return FileLines(names, self.lines[ranges(self.offsets[files], lengths)], offsets_of(lengths))


def lines_of_files(
    files: Sequence[File],
    encoding: str | None,
    open_input: Callable[[File], Input],
    scale: int,
    bad_records: BadRecords,
) -> Iterator[FileLines]:
    """Yield batches of whole files, each of about `scale` times BLOCK_BYTES."""
    names: list[str] = []
    texts: list[bytes] = []
    size = 0
    for file in in_turn(files):
        text = None
        if encoding is None and type(file) is str:
            text = _ordinary_text(file)
        if text is None:
            with bad_records.one_record(), open_input(file) as source:
                text = source.lines().to_lines()
        if text is None:  # the file was skipped as a bad record
            continue
        names.append(file if type(file) is str and file != "-" else name_of(file))
        texts.append(text if text.endswith(b"\n") else text + b"\n")
        size += len(text)
        if size >= scale * BLOCK_BYTES:
            yield _joined(names, texts)
            names = []
            texts = []
            size = 0
    if names:
        yield _joined(names, texts)


def _joined(names: list[str], texts: list[bytes]) -> FileLines:
    """Return the lines of the files' texts, each of which must end in a newline."""
    first_bytes = offsets_of(np.fromiter(map(len, texts), np.int64, len(texts)))
    origins = [Origin(byte, name, 1) for byte, name in zip(first_bytes.tolist(), names, strict=False)]
    lines = Spans.from_lines(b"".join(texts), origins)
    return FileLines(names, lines, lines.starts.searchsorted(first_bytes))


def _ordinary_text(path: str) -> bytes | None:
    """Return a file's text, gunzipped if necessary, or None if the file has to go through an `Input`."""
    text = _bytes_of(path)
    if text is not None and text.startswith(_GZIP_MAGIC):
        text = _gunzipped(text)
    if text is None or b"\r" in text or b"\0" in text:
        return None
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            return None
        if codecs.BOM_UTF8 in text:
            return None
    return text


def _bytes_of(path: str) -> bytes | None:
    """Return all bytes of a file, or None for standard input."""
    if path == "-":
        return None
    descriptor = os.open(path, _READ_ONLY)
    try:
        parts = [os.read(descriptor, _READ_BYTES)]
        while parts[-1]:
            parts.append(os.read(descriptor, _READ_BYTES))
    finally:
        os.close(descriptor)
    return b"".join(parts)


@cache
def _gzip_reader() -> Callable[[bytes], bytes]:
    try:
        from isal.igzip import decompress  # xopen installs it on common platforms
    except ImportError:
        from gzip import decompress
    return decompress


def _gunzipped(data: bytes) -> bytes | None:
    try:
        return _gzip_reader()(data)
    except Exception:  # each library has its own exception types; an `Input` will report the error
        return None
