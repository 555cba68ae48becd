"""An array of strings without a Python object for each string. Every reader and writer is built on it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import F64, I64, U8, Array, Bools
from fastngram.base.errors import InputError
from fastngram.base.limits import PADDING
from fastngram.strings import _spans, _strings


class Origin(NamedTuple):
    """The source of part of a buffer: from offset `byte` on, it holds the file `name` from line `line` on."""

    byte: int
    name: str
    line: int

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("Origin", *self)


class Partition(NamedTuple):
    """The parts of each string before and after a separator, and whether the separator was found."""

    before: Spans
    after: Spans
    found: Bools


class Spans:
    """Strings as byte ranges of one UTF-8 buffer.

    Attributes:
        data: The buffer. It ends in PADDING spare bytes, so that kernels may read past the end of a string.
        starts, ends: String i is `data[starts[i] : ends[i]]`.
        origins: The files that the buffer was read from, in order, for error messages.
    """

    def __init__(self, data: U8, starts: I64, ends: I64, origins: Sequence[Origin] = ()) -> None:
        self.data = data
        self.starts = np.ascontiguousarray(starts)
        self.ends = np.ascontiguousarray(ends)
        self.origins = origins

    @classmethod
    def from_line_ends(cls, data: U8, ends: I64, origins: Sequence[Origin] = ()) -> Spans:
        """Return the lines of a buffer, given their ends. Each line starts after the previous newline."""
        starts = np.zeros_like(ends)
        starts[1:] = ends[:-1] + 1
        return cls(data, starts, ends, origins)

    @classmethod
    def from_lines(cls, text: bytes, origins: Sequence[Origin] = ()) -> Spans:
        """Return the lines of a text, without their newlines."""
        return cls.from_padded_lines(text + bytes(PADDING), origins)

    @classmethod
    def from_padded_lines(cls, text: bytes | U8, origins: Sequence[Origin] = ()) -> Spans:
        """Return the lines of a text that already ends in PADDING spare bytes, without copying the text."""
        data = np.frombuffer(text, np.uint8)
        return cls.from_line_ends(data, _spans.line_ends(data, len(text) - PADDING), origins)

    @classmethod
    def from_strings(cls, strings: Sequence[str | Sequence[str]], part: slice = slice(None)) -> Spans:
        """Return strings[part] as spans. A list of tokens becomes one string, with spaces between them."""
        listed = strings if type(strings) is list else list(strings)
        start, stop, _ = part.indices(len(listed))
        try:
            return cls.from_line_ends(*_strings.pack(listed, start, stop - start))
        except UnicodeEncodeError as error:
            raise InputError(
                f"{error.object[:60]!r} holds a lone surrogate; decode the text with its real encoding"
            ) from None

    @classmethod
    def from_numbers(cls, numbers: Array) -> Spans:
        """Return the numbers as strings that parse back to exactly the same values."""
        return cls.from_line_ends(*_spans.write_numbers(np.ascontiguousarray(numbers, np.float64)))

    @classmethod
    def concatenate(cls, parts: Sequence[Spans]) -> Spans:
        """Return the strings of all parts, one part after another, in one buffer."""
        if not parts:
            return cls.from_strings([])
        if len(parts) == 1:
            return parts[0]
        starts = []
        ends = []
        origins = []
        shift = 0  # where the part's buffer begins in the new one
        for part in parts:
            starts.append(part.starts + shift)
            ends.append(part.ends + shift)
            origins += [origin._replace(byte=origin.byte + shift) for origin in part.origins]
            shift += len(part.data)
        data = np.concatenate([part.data for part in parts])
        return cls(data, np.concatenate(starts), np.concatenate(ends), origins)

    @classmethod
    def paste(cls, *columns: Spans | str) -> Spans:
        """Return the columns concatenated row by row. A column that is a `str` is repeated in every row."""
        rows = next(len(column) for column in columns if isinstance(column, Spans))
        parts = [cls.from_strings([column]) if isinstance(column, str) else column for column in columns]
        return cls.from_line_ends(*_spans.paste([part.arrays for part in parts], rows))

    def __reduce__(self) -> tuple[Any, ...]:
        # Do not send a large buffer to another process for the sake of a few strings.
        needed_bytes = self.lengths.sum() + len(self)
        sent = self.compact() if len(self.data) > 2 * needed_bytes + 4096 else self
        return pickles.as_call("Spans", *sent.arrays, sent.origins)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Array) -> Spans:
        return Spans(self.data, self.starts[rows], self.ends[rows], self.origins)

    def between(self, starts: I64, ends: I64) -> Spans:
        """Return other ranges of the same buffer. A range that would end before it starts is empty."""
        return Spans(self.data, np.minimum(starts, ends), ends, self.origins)

    @property
    def arrays(self) -> tuple[U8, I64, I64]:
        """Return the buffer, the starts and the ends, which kernels take as three arguments."""
        return self.data, self.starts, self.ends

    @property
    def lengths(self) -> I64:
        """Return the length of each string in bytes."""
        return self.ends - self.starts

    def text(self, row: int) -> str:
        """Return one string as a `str`, with U+FFFD in place of invalid UTF-8."""
        return self.data[self.starts[row] : self.ends[row]].tobytes().decode(errors="replace")

    def to_list(self) -> list[str]:
        """Return all strings as a list of `str`, with U+FFFD in place of invalid UTF-8."""
        return _strings.unpack(*self.arrays)

    def to_lines(self) -> bytes:
        """Return the strings as one text, with a newline after each."""
        return self.compact().data[:-PADDING].tobytes()

    def compact(self) -> Spans:
        """Return the same strings in a buffer that holds nothing else."""
        return self.join(np.arange(len(self) + 1, dtype=np.int64))

    def join(self, offsets: I64, separator: bytes = b" ") -> Spans:
        """Return the strings of each group of `offsets` joined by `separator`, in a new buffer."""
        return self.from_line_ends(*_spans.join(*self.arrays, offsets, separator))

    def spread(self, chosen: Bools, otherwise: str) -> Spans:
        """Return a longer array that has these strings where `chosen` is true, and `otherwise` elsewhere."""
        filler_and_strings = Spans.concatenate([Spans.from_strings([otherwise]), self])
        rows = np.cumsum(chosen) * chosen  # 0, which is the filler, where nothing is chosen
        return filler_and_strings[rows]

    def words(self) -> tuple[Spans, I64]:
        """Return all words, and the offsets that group them by string."""
        starts, ends, offsets = _spans.split_words(*self.arrays)
        return Spans(self.data, starts, ends, self.origins), offsets

    def lines(self) -> tuple[Spans, I64]:
        """Return all lines, and the offsets that group them by string."""
        compact = self.compact()
        line_ends = _spans.line_ends(compact.data, len(compact.data) - PADDING)
        lines = self.from_line_ends(compact.data, line_ends)
        first_lines = lines.starts.searchsorted(compact.starts)
        return lines, np.append(first_lines, len(lines)).astype(np.int64)

    def characters(self, space: str = "") -> Spans:
        """Return the strings with each code point as a separate word.

        If `space` is given, the white space between two words of a string becomes that word.
        """
        gap = f" {space}".encode() if space else b""
        return self.from_line_ends(*_spans.split_characters(*self.arrays, gap))

    def rewritten(self, change: Callable[[str], str]) -> Spans:
        """Return the strings as transformed by `change`.

        `change` is called once, on a text with a line for each string, and must keep the newlines.
        """
        words, offsets = self.words()
        lines = words.join(offsets).to_lines()  # with single spaces, because a string may hold newlines
        changed = change(lines.decode(errors="replace"))
        return self.from_lines(changed.encode())

    def strip(self) -> Spans:
        """Return the strings without white space at either end."""
        stripped = Spans(self.data, self.starts.copy(), self.ends.copy(), self.origins)
        _spans.strip(*stripped.arrays)
        return stripped

    def filled(self) -> Spans:
        """Return the strings that are not blank, stripped."""
        stripped = self.strip()
        has_text = stripped.starts < stripped.ends
        return stripped if has_text.all() else stripped[has_text]

    def cut(self, separator: bytes = b"", *, last: bool = False) -> Partition:
        """Return the stripped parts that str.partition would give, or str.rpartition if `last`.

        The default separator is any white space.
        """
        before_edges, after_edges, found = _spans.cut(*self.arrays, separator, last)
        before = Spans(self.data, before_edges[0], before_edges[1], self.origins)
        after = Spans(self.data, after_edges[0], after_edges[1], self.origins)
        return Partition(before, after, found)

    def buffer_holds(self, text: bytes) -> bool:
        """Say whether the text occurs anywhere in the buffer, including the bytes between the strings."""
        whole = self.between(np.zeros(1, np.int64), np.array([len(self.data) - PADDING], np.int64))
        return bool(whole.cut(text).found[0])

    def starts_with(self, prefix: bytes) -> Bools:
        prefix_ends = np.minimum(self.starts + len(prefix), self.ends)
        return _spans.equal(self.data, self.starts, prefix_ends, prefix)

    def ends_with(self, suffix: bytes) -> Bools:
        suffix_starts = np.maximum(self.ends - len(suffix), self.starts)
        return _spans.equal(self.data, suffix_starts, self.ends, suffix)

    def equals(self, text: bytes) -> Bools:
        return _spans.equal(*self.arrays, text)

    def trim(self, left: int | Array, right: int | Array = 0) -> Spans:
        """Return the strings without their first `left` and their last `right` bytes."""
        return self.between(self.starts + left, np.maximum(self.ends - right, self.starts))

    def changes(self) -> Bools:
        """Return whether each string differs from the previous string. This is true for the first string."""
        return _spans.changes(*self.arrays)

    def numbers(self) -> F64:
        """Return each string parsed as a number, or NaN where it is not a number."""
        return _spans.read_numbers(*self.arrays)

    def require_numbers(self, expected: str) -> F64:
        """Return each string parsed as a number. Raise InputError for the first that is not a number."""
        numbers = self.numbers()
        is_bad = np.isnan(numbers)
        if is_bad.any():
            row = int(is_bad.argmax())
            raise self.error(row, f"{not_a_number(self.text(row))}; expected {expected}")
        return numbers

    def require(self, good: Bools, complaint: str) -> None:
        """Raise InputError for the first string that is not `good`."""
        if not good.all():
            raise self.error(int(good.argmin()), complaint)

    def error(self, row: int, complaint: str) -> InputError:
        """Return an error that names the file and line that a string came from, and quotes that line."""
        return self.error_at(int(self.starts[row]), complaint)

    def error_at(self, byte: int, complaint: str) -> InputError:
        """Return an error that names the file and line of an offset in the buffer, and quotes that line."""
        origin = self._origin_of(byte)
        line_start = origin.byte + self.data[origin.byte : byte].tobytes().rfind(b"\n") + 1
        excerpt = self.data[line_start : line_start + 200].tobytes()
        line = excerpt.partition(b"\n")[0].rstrip(b"\0")  # the last line runs into the padding
        return InputError(f"{self._place_of(byte)}: {complaint}. The line is {shorten(line)}")

    def place(self, row: int) -> str:
        """Return the file and line that a string came from, for a message."""
        return self._place_of(int(self.starts[row]))

    def _place_of(self, byte: int) -> str:
        origin = self._origin_of(byte)
        lines_before = np.count_nonzero(self.data[origin.byte : byte] == ord("\n"))
        return f"{origin.name}, line {origin.line + lines_before}"

    def _origin_of(self, byte: int) -> Origin:
        for origin in reversed(self.origins):
            if origin.byte <= byte:
                return origin
        return Origin(byte=0, name="input", line=1)


def shorten(text: bytes | str) -> str:
    """Return the text in quotes for a message, cut to 80 characters."""
    decoded = text if isinstance(text, str) else text.decode(errors="replace")
    return repr(decoded if len(decoded) <= 80 else decoded[:77] + "...")


def not_a_number(text: str) -> str:
    """Return the reason why a field could not be read as a number."""
    if not text:
        return "a number is missing"
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        return f"{shorten(text)} has a decimal comma (write it with a point, as in the C locale)"
    if text.lower().lstrip("+-") == "nan":
        return "a value is NaN (the program that wrote it went wrong)"
    return f"{shorten(text)} is not a number"
