"""The one way in for users' files: a path, a pipe or an open file becomes blocks of lines."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeVar

from fastngram.base import progress
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError, one_of, warn
from fastngram.base.flags import is_on_command_line
from fastngram.base.limits import MAX_LINE_BYTES, PADDING
from fastngram.files import decisions, signatures
from fastngram.files.decoding import Decoder, codec_name
from fastngram.files.pipes import LivePipe
from fastngram.files.skipping import BadRecords
from fastngram.files.streams import PeekedStream, compression_of, open_decompressed
from fastngram.strings.spans import Origin, Spans

if TYPE_CHECKING:
    from typing_extensions import TypeIs

T = TypeVar("T")
PathName: TypeAlias = str | os.PathLike[str]
File: TypeAlias = "str | os.PathLike[str] | IO[Any] | Input"
Files: TypeAlias = "File | Iterable[File]"

BLOCK_BYTES = 1 << 20
_EXTENSIONS = re.compile(r"\.[A-Za-z]{2,}\d?(\.[A-Za-z]{2,}\d?)*$")
_ERROR_HANDLING = ("strict", "replace")


class Input:
    """A path, `-` or open file, to be read once as UTF-8 lines. Its start can be inspected first.

    Args:
        file: What to read. Only a file that is opened here is closed here.
        encoding: What `with_errors` returns.

    Attributes:
        name: What messages call the file.
        first_line: The number that messages give to its first line.
        path: Its path, if it is a regular file that can be opened again.
        stream: The open file.
        live: The same, if it is a pipe whose lines are wanted as they come.
        compression: Its compression, if any.
        bytes: Its bytes, decompressed but not decoded.
        reading: How far the reading is, for the progress display.
        takes_any_bytes: A reader sets this to keep bytes that are not valid, with a warning.
        bad_records: Where a reader sends the error of a single record. Its caller may set one that skips.
        lacks_last_line_end: Whether the last line was not ended. This is known once all are read.
    """

    def __init__(self, file: PathName | IO[Any], encoding: str | None = None) -> None:
        if isinstance(file, os.PathLike):
            file = os.fspath(file)
        codec, _, errors = (encoding or "").partition(":")
        codec = codec_name(codec)

        self.name = name_of(file)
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
            self.live = self.stream if isinstance(self.stream, LivePipe) else None
            self.bytes = PeekedStream(self._read_stream, self.live.is_enough if self.live else None)
            self.compression = compression_of(self.bytes.head)
            if self.compression:
                decompressed = opened.enter_context(open_decompressed(self.bytes, self.compression))
                self.bytes = PeekedStream(partial(self._read_decompressed, decompressed))
            if self._is_open_as_text:
                codec = "utf-8"
            self._decoder = Decoder(self.bytes.head, codec, errors == "replace", self.error)
            self._opened = opened.pop_all()

    def __enter__(self) -> Input:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    def _read_stream(self, size: int) -> bytes:
        """Return the next bytes. Those of a file that is open as text are UTF-8."""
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
        except Exception as error:  # each compression library has its own kinds
            raise self.error(f"the compressed data is cut short or damaged ({error}); copy it anew") from None

    def error(self, complaint: str, line: int | None = None) -> InputError:
        """Return an error that names the file, and the line if one is given."""
        place = f"{self.name}, line {line}" if line else self.name
        return InputError(f"{place}: {complaint}")

    def warn(self, complaint: str, line: int | None = None) -> None:
        """Give a warning that names the file, and the line if one is given."""
        warn(str(self.error(complaint, line)))

    def read_as(self, description: str) -> None:
        """Say what the file was taken for, for the report."""
        decisions.read_as(self.name, description)

    @cached_property
    def head(self) -> bytes:
        """Return the first whole lines as UTF-8, for telling formats apart."""
        return self._decoder.first_whole_lines()

    @property
    def is_plain(self) -> bool:
        """Say whether the bytes on disk are the text, so that the file can be split at any line."""
        return self.path is not None and not self.compression and self._decoder.is_strict_utf8_with_lf

    def model_kind(self) -> str | None:
        """Return what to call the file if it is a language model that can be loaded."""
        return signatures.binary_model_kind(self.bytes.head) or signatures.text_model_kind(self.head)

    def refuse_model(self, wanted: str) -> None:
        """Raise an error if the file is a model, or of a foreign format, and so is not what is wanted."""
        if kind := self.model_kind():
            raise self.error(f"this is {kind}, where {wanted} was expected; check the order of the arguments")
        self.refuse_foreign()

    def refuse_foreign(self) -> None:
        """Raise an error, with the way out, if the file has a known format that no reader takes."""
        kind = signatures.foreign_kind(self.bytes.head) or signatures.foreign_kind(self.head)
        if kind:
            raise self.error(f"this is {kind}")

    def refuse_foreign_hypotheses(self) -> None:
        """Do the same for the formats that only count where lists or lattices are expected."""
        if kind := signatures.foreign_kind_of_hypotheses(self.head):
            raise self.error(f"this is {kind}")

    def keep_inner_marks(self) -> None:
        """Keep a U+FEFF that starts a line, for files whose lines start inside a sentence."""
        self._decoder.keep_inner_marks()

    def keep_carriage_returns(self) -> None:
        """Leave each CR where it is, if lines end in LF. It is white space to all that splits words."""
        self._decoder.keeps_carriage_returns = True

    @property
    def mends(self) -> bool:
        """Say whether what is no valid text becomes U+FFFD, with a warning, and not an error."""
        return self._decoder.replaces

    def lines(self) -> Spans:
        """Return all lines at once."""
        return Spans.concatenate(list(self.blocks()))

    def blocks(self, scale: int = 1) -> Iterator[Spans]:
        """Yield the lines, about `scale` times BLOCK_BYTES at a time."""
        with self.reading:
            yield from self._blocks(scale * BLOCK_BYTES)
            if self._decoder.first_bad_line:
                self.warn(self._decoder.bad_bytes_warning(), self._decoder.first_bad_line)

    def _blocks(self, size: int) -> Iterator[Spans]:
        line = self.first_line
        unfinished = bytearray()  # what has been read of that line
        while data := self.bytes.read(size):
            text = self._decoder.to_utf8(data, line)
            end = self._decoder.end_of_whole_lines(text)
            if end:
                lines = self._to_lines(line, unfinished, memoryview(text)[:end])
                unfinished.clear()
                line += len(lines)
                yield lines
            rest = text[end:]
            self._decoder.refuse_nul(rest, line, len(rest))  # binary data may never end its line
            unfinished += rest
            if len(unfinished) > MAX_LINE_BYTES:
                raise self.error(f"the line is longer than {MAX_LINE_BYTES:,} bytes; split it", line)

        unfinished += self._decoder.to_utf8(b"", line)
        if unfinished:
            self.lacks_last_line_end = not unfinished.endswith((b"\r", b"\n"))
            lines = self._to_lines(line, unfinished)
            if len(lines):  # a byte-order mark alone is no line
                yield lines

    def _to_lines(self, first_line: int, *parts: bytearray | memoryview) -> Spans:
        padded = b"".join([*parts, bytes(PADDING)])
        padded = self._decoder.clean(padded, first_line, self.takes_any_bytes)
        return Spans.from_padded_lines(padded, [Origin(0, self.name, first_line)])


def _is_regular_file(path: str) -> bool:
    return path != "-" and os.path.isfile(path)


def _open_stream(file: str | IO[Any], opened: contextlib.ExitStack) -> IO[Any]:
    """Return the open file. One that had to be opened is added to `opened`."""
    if not isinstance(file, str):
        return file
    if file == "-":
        return sys.stdin.buffer
    return opened.enter_context(open(file, "rb"))


def is_file(source: object) -> TypeIs[File]:
    """Say whether the source is a path or an open file, as opposed to data in memory."""
    return isinstance(source, (str, os.PathLike, Input)) or hasattr(source, "read")


def refuse_bare_sentence(source: object) -> None:
    """Raise an error with the way out if a Python program has given a string that names no file."""
    if isinstance(source, str) and source != "-" and not os.path.lexists(source) and not is_on_command_line():
        cure = "A bare string is a path; to give sentences, put them in a list"
        raise FileNotFoundError(errno.ENOENT, f"No such file or directory. {cure}", source)


def name_of(file: File) -> str:
    """Return what to call the file in a message."""
    if not isinstance(file, (str, os.PathLike)):
        return str(getattr(file, "name", "input"))
    path = os.fspath(file)
    return "standard input" if path == "-" else path


def utterance_id(path: str) -> str:
    """Return the file's name without its extensions. The channel in `sw2001.A.gz` stays."""
    name = os.path.basename(path)
    extensions = _EXTENSIONS.search(name, 1)
    return name if extensions is None else name[: extensions.start()]


def with_errors(encoding: str | None, errors: str | None) -> str | None:
    """Return the two as one string, `encoding:errors` as in PYTHONIOENCODING, which `Input` takes."""
    if errors is None:
        return encoding
    one_of("encoding_errors", errors, _ERROR_HANDLING)
    return f"{encoding or ''}:{errors}"


def in_turn(files: Sequence[T]) -> Iterable[T]:
    """Return the files to loop over. If there are several, the progress display counts them."""
    if len(files) > 1:
        return progress.tracked(f"reading {len(files):,} files", files)
    return files


def open_input(file: File, encoding: str | None = None) -> Input:
    """Return the file as an `Input`, which it may be already."""
    return file if isinstance(file, Input) else Input(file, encoding)


def read_lines(file: File, encoding: str | None, wanted: str) -> Spans:
    """Return all lines of a file that must hold something. `wanted` says what, for messages."""
    with open_input(file, encoding) as source:
        source.refuse_model(wanted)
        source.read_as(wanted)
        lines = source.lines()
        if not len(lines.filled()):
            raise source.error(f"the file is empty; expected {wanted}")
        return lines
