"""Reading a user's path, pipe or open file as blocks of lines. All input goes through this module."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Final, TypeAlias, TypeVar

import numpy as np

from fastngram.base import progress
from fastngram.base.arrays import U8
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError, warn
from fastngram.base.flags import is_on_command_line
from fastngram.base.limits import MAX_LINE_BYTES, PADDING
from fastngram.files import decisions, signatures
from fastngram.files.decoding import Decoder, codec_name
from fastngram.files.skipping import BadRecords
from fastngram.files.streams import PeekedStream, compression_of, open_decompressed
from fastngram.strings.spans import Origin, Spans

if TYPE_CHECKING:
    from typing_extensions import TypeIs

    from fastngram.files.pipes import LivePipe

T = TypeVar("T")
PathName: TypeAlias = str | os.PathLike[str]
File: TypeAlias = "str | os.PathLike[str] | IO[Any] | Input"
Files: TypeAlias = "File | Iterable[File]"

BLOCK_BYTES = 1 << 20
_EXTENSIONS = re.compile(r"\.[A-Za-z]{2,}\d?(\.[A-Za-z]{2,}\d?)*$")


class Input:
    """A path, `-` or open file, to be read once as UTF-8 lines. Its first lines can be inspected beforehand.

    Args:
        file: The file to read. It is closed here only if it was opened here.
        encoding: The encoding and the error handling, as `EncodingOptions` combines them.
        name: What messages call it, if that is not its own name.

    Attributes:
        name: The file's name in messages.
        first_line: The number of its first line in messages.
        path: Its path if it is a regular file, which can be opened again; otherwise None.
        stream: The open file.
        live: The open file if it is a pipe whose lines are processed as they arrive; otherwise None.
        compression: The file's compression, if any.
        bytes: The stream of its bytes, decompressed but not decoded.
        reading: The progress of reading, for the progress display.
        takes_any_bytes: A reader sets this to keep invalid bytes, with a warning, instead of failing.
        bad_records: The collector for the errors of single records. The default raises the first error, and a
            caller may replace it with a collector that skips such records.
        lacks_last_line_end: Whether the last line has no line end. This is set once all lines are read.
    """

    def __init__(
        self, file: PathName | IO[Any], encoding: str | None = None, name: str | None = None
    ) -> None:
        if isinstance(file, os.PathLike):
            file = os.fspath(file)
        codec, _, errors = (encoding or "").partition(":")
        codec = codec_name(codec)

        self.name: Final = name or name_of(file)
        self.first_line = 1
        self.path = file if isinstance(file, str) and _is_regular_file(file) else None
        self.takes_any_bytes = False
        self.bad_records = BadRecords()
        self.lacks_last_line_end = False
        size = os.path.getsize(self.path) if self.path else None
        self.reading = progress.Phase(f"reading {os.path.basename(self.name)}", size)

        self._is_open_as_text = False
        with contextlib.ExitStack() as opened:
            self.stream = _open_stream(file, opened)
            self.live = self.stream if _is_live(self.stream) else None
            self.bytes = PeekedStream(self._read_stream, self.live.is_enough if self.live else None)
            opened.enter_context(self.bytes)
            self.compression = compression_of(self.bytes.head)
            if self.compression:
                decompressed = opened.enter_context(open_decompressed(self.bytes, self.compression))
                self.bytes = PeekedStream(partial(self._read_decompressed, decompressed))
                opened.enter_context(self.bytes)
            if self._is_open_as_text:
                codec = "utf-8"
            error = partial(_error_in, self.name)  # with self.error, a cycle would keep the file's head alive
            self._decoder = Decoder(self.bytes.head, codec, errors == "replace", error)
            self._opened = opened.pop_all()

    def __enter__(self) -> Input:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _read_stream(self, size: int) -> bytes:
        """Return the next bytes of the stream. If it was opened in text mode, encode its text as UTF-8."""
        try:
            data: str | bytes = self.stream.read(size)
        except UnicodeDecodeError as error:
            raise self.error(f"not valid {error.encoding}; open it with its real encoding") from None
        self.reading.done += len(data)
        if isinstance(data, bytes):
            return data
        self._is_open_as_text = True
        return data.encode(errors="surrogatepass")

    def _read_decompressed(self, decompressed: IO[bytes], size: int) -> bytes:
        try:
            return decompressed.read(size)
        except MemoryError:
            raise
        except Exception as error:  # each compression library has its own exception types
            raise self.error(f"the compressed data is cut short or damaged ({error}); copy it anew") from None

    def error(self, complaint: str, line: int | None = None) -> InputError:
        """Return an error that names the file, and the line if one is given."""
        return _error_in(self.name, complaint, line)

    def warn(self, complaint: str, line: int | None = None) -> None:
        """Issue a warning that names the file, and the line if one is given."""
        warn(str(self.error(complaint, line)))

    def read_as(self, description: str) -> None:
        """Record how the file was interpreted, for the command's report."""
        decisions.read_as(self.name, description)

    @cached_property
    def head(self) -> bytes:
        """Return the first whole lines as UTF-8, for format detection."""
        return self._decoder.first_whole_lines()

    @property
    def is_plain(self) -> bool:
        """Say whether this is an uncompressed UTF-8 file on disk, which can be split at any LF."""
        return self.path is not None and not self.compression and self._decoder.is_strict_utf8_with_lf

    def model_kind(self) -> str | None:
        """Return a description of the file if it is a language model that we can load, or else None."""
        return signatures.binary_model_kind(self.bytes.head) or signatures.text_model_kind(self.head)

    def refuse_model(self, wanted: str) -> None:
        """Raise an error if the file is a model or has an unsupported format, instead of being `wanted`."""
        if kind := self.model_kind():
            raise self.error(f"this is {kind}, where {wanted} was expected; check the order of the arguments")
        self.refuse_foreign()

    def refuse_foreign(self) -> None:
        """Raise an error that says how to convert the file, if it has a known but unsupported format."""
        kind = signatures.foreign_kind(self.bytes.head) or signatures.foreign_kind(self.head)
        if kind:
            raise self.error(f"this is {kind}")

    def refuse_foreign_hypotheses(self) -> None:
        """Raise an error with advice, if the file holds lists or lattices in an unsupported format."""
        if kind := signatures.foreign_kind_of_hypotheses(self.head):
            raise self.error(f"this is {kind}")

    def keep_inner_marks(self) -> None:
        """Keep a U+FEFF that starts a line, for files such as counts, whose lines start inside a sentence."""
        self._decoder.keep_inner_marks()

    def keep_carriage_returns(self) -> None:
        """Keep each CR if lines end in LF. All code that splits words treats a CR as white space."""
        self._decoder.keeps_carriage_returns = True

    @property
    def replaces_invalid_text(self) -> bool:
        """Say whether invalid text is replaced by U+FFFD with a warning, instead of raising an error."""
        return self._decoder.replaces

    def lines(self) -> Spans:
        """Return all lines at once."""
        return Spans.concatenate(list(self.blocks()))

    def blocks(self, scale: int = 1) -> Iterator[Spans]:
        """Yield the lines in blocks of about `scale` times BLOCK_BYTES."""
        with self.reading:
            yield from self._blocks(scale * BLOCK_BYTES)
            if self._decoder.first_bad_line:
                self.warn(self._decoder.bad_bytes_warning(), self._decoder.first_bad_line)

    def _blocks(self, size: int) -> Iterator[Spans]:
        line = self.first_line
        unfinished = bytearray()  # the part of that line that has been read so far
        while data := self.bytes.read(size):
            text = self._decoder.to_utf8(data, line)
            end = self._decoder.end_of_whole_lines(text)
            if end:
                lines = self._to_lines(line, unfinished, memoryview(text)[:end])
                unfinished.clear()
                line += len(lines)
                yield lines
            rest = text[end:]
            self._decoder.refuse_nul(rest, line, len(rest))  # binary data may contain no line end at all
            unfinished += rest
            if len(unfinished) > MAX_LINE_BYTES:
                raise self.error(f"the line is longer than {MAX_LINE_BYTES:,} bytes; split it", line)

        unfinished += self._decoder.to_utf8(b"", line)
        if unfinished:
            self.lacks_last_line_end = not unfinished.endswith((b"\r", b"\n"))
            lines = self._to_lines(line, unfinished)
            if len(lines):  # a byte-order mark alone is not a line
                yield lines

    def _to_lines(self, first_line: int, *parts: bytearray | memoryview) -> Spans:
        size = sum(map(len, parts))
        data = np.empty(size + PADDING, np.uint8)
        np.concatenate([np.frombuffer(part, np.uint8) for part in parts], out=data[:size])
        return self.lines_in(data, size, first_line)

    def lines_in(self, data: U8, size: int, first_line: int) -> Spans:
        """Return the lines of data[:size], which are whole lines of this file as UTF-8 that is not validated.

        `data` has PADDING more bytes, and is overwritten. If the file `is_plain`, any thread may call this.
        """
        data = self._decoder.clean(data, size, first_line, self.takes_any_bytes)
        return Spans.from_padded_lines(data, [Origin(0, self.name, first_line)])


def _is_live(stream: object) -> TypeIs[LivePipe]:
    return hasattr(stream, "is_enough")  # so that only the commands that make a LivePipe import it


def _error_in(name: str, complaint: str, line: int | None = None) -> InputError:
    place = f"{name}, line {line}" if line else name
    return InputError(f"{place}: {complaint}")


def _is_regular_file(path: str) -> bool:
    return path != "-" and os.path.isfile(path)


def _open_stream(file: str | IO[Any], opened: contextlib.ExitStack) -> IO[Any]:
    """Return the open file. If it has to be opened here, add it to `opened`, which will close it."""
    if not isinstance(file, str):
        return file
    if file == "-":
        return sys.stdin.buffer
    return opened.enter_context(open(file, "rb"))


def is_file(source: object) -> TypeIs[File]:
    """Say whether the source is a path or an open file, as opposed to data in memory."""
    return isinstance(source, (str, os.PathLike, Input)) or hasattr(source, "read")


def refuse_bare_sentence(source: object, items: str = "sentences") -> None:
    """Raise a helpful error if a Python caller passed a string that is not a path, and may be a sentence."""
    if isinstance(source, str) and source != "-" and not os.path.lexists(source) and not is_on_command_line():
        advice = f"A bare string is a path; to give {items}, put them in a list"
        raise FileNotFoundError(errno.ENOENT, f"No such file or directory. {advice}", source)


def name_of(file: File) -> str:
    """Return the file's name for use in messages."""
    if not isinstance(file, (str, os.PathLike)):
        return str(getattr(file, "name", "input"))
    path = os.fspath(file)
    return "standard input" if path == "-" else path


def utterance_id(path: str) -> str:
    """Return the file's name without its extensions. A channel is kept: `sw2001.A.gz` gives `sw2001.A`."""
    name = os.path.basename(path)
    extensions = _EXTENSIONS.search(name, 1)
    return name if extensions is None else name[: extensions.start()]


def in_turn(files: Sequence[T]) -> Iterable[T]:
    """Return an iterable over the files, which the progress display counts if there are several."""
    if len(files) > 1:
        return progress.tracked(f"reading {len(files):,} files", files)
    return files


def open_input(file: File, encoding: str | None = None) -> Input:
    """Return the file as an `Input`. If it already is an `Input`, return it unchanged."""
    return file if isinstance(file, Input) else Input(file, encoding)


def read_lines(file: File, encoding: str | None, wanted: str) -> Spans:
    """Return all lines of a file, which must not be empty. `wanted` describes its content, for messages."""
    with open_input(file, encoding) as source:
        source.refuse_model(wanted)
        source.read_as(wanted)
        lines = source.lines()
        if not len(lines.filled()):
            raise source.error(f"the file is empty; expected {wanted}")
        return lines
