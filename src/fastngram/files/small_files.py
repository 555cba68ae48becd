"""Reading thousands of small files together as one block of lines.

An `Input` takes about 200 microseconds for each file, and this module about 10. So an ordinary file, which is
UTF-8 with LF line ends and perhaps gzipped, is read here. Every other file goes through an `Input`, and so
does the first file, which the caller has already opened.
"""

from __future__ import annotations

import codecs
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

import numpy as np

from fastngram.base.arrays import I64, offsets_of, ranges
from fastngram.files._whole_files import read_files
from fastngram.files.input import BLOCK_BYTES, File, Input, in_turn, name_of
from fastngram.files.skipping import BadRecords
from fastngram.strings.spans import Origin, Spans

_FILES_AT_ONCE = 128
_FILES_TO_MEASURE = 32
_GZIP_MAGIC = b"\x1f\x8b"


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
    files: Iterable[File],
    encoding: str | None,
    open_input: Callable[[File], Input],
    scale: int,
    bad_records: BadRecords,
) -> Iterator[FileLines]:
    """Yield batches of whole files, each of about `scale` times BLOCK_BYTES."""
    names: list[str] = []
    texts: list[bytes] = []
    size = 0
    for file, content in _with_contents(files, encoding):
        text = None if content is None else _ordinary_text(content)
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


def groups_of_files(files: Sequence[File], group_bytes: int) -> Iterator[list[File]]:
    """Yield the files in groups of about this size on disk, going by the size of a few of them."""
    sample = files[:: 1 + len(files) // _FILES_TO_MEASURE]
    sizes = [os.path.getsize(file) for file in sample if type(file) is str and os.path.isfile(file)]
    count = 1 + group_bytes * len(sizes) // (1 + sum(sizes))
    rest = iter(in_turn(files))
    while group := list(islice(rest, count)):
        yield group


def _joined(names: list[str], texts: list[bytes]) -> FileLines:
    """Return the lines of the files' texts, each of which must end in a newline."""
    first_bytes = offsets_of(np.fromiter(map(len, texts), np.int64, len(texts)))
    origins = [Origin(byte, name, 1) for byte, name in zip(first_bytes.tolist(), names, strict=False)]
    lines = Spans.from_lines(b"".join(texts), origins)
    return FileLines(names, lines, lines.starts.searchsorted(first_bytes))


def _with_contents(files: Iterable[File], encoding: str | None) -> Iterator[tuple[File, bytes | None]]:
    """Yield each file with its bytes, or with None if it has to go through an `Input`."""
    rest = iter(files)
    while group := list(islice(rest, _FILES_AT_ONCE)):
        paths = [_path_for_c(file) if encoding is None else b"" for file in group]
        yield from zip(group, read_files(paths), strict=True)


def _path_for_c(file: File) -> bytes:
    """Return the path for C's `fopen`, or else an empty path, which opens nothing."""
    if type(file) is not str or file == "-" or "\0" in file:
        return b""
    if os.name == "nt" and not file.isascii():  # there, C takes a path in the local code page
        return b""
    return os.fsencode(file)


def _ordinary_text(content: bytes) -> bytes | None:
    """Return a file's text, gunzipped if necessary, or None if the file has to go through an `Input`."""
    text = _gunzipped(content) if content.startswith(_GZIP_MAGIC) else content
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
