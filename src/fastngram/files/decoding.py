"""Converting a file's bytes, in any encoding and with any line ends, to valid UTF-8 with LF line ends."""

from __future__ import annotations

import codecs
from collections.abc import Callable

import numpy as np

from fastngram.base.arrays import U8
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError, OptionError
from fastngram.base.flags import flag
from fastngram.base.limits import PADDING
from fastngram.files._validation import drop_carriage_returns, inspect_text
from fastngram.files.streams import HEAD_BYTES

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# This error handler turns the input that another codec cannot decode into a byte that is invalid in UTF-8, so
# that `Decoder.clean` is the one place that handles invalid bytes.
_MARK_INVALID = "fastngram-mark"
codecs.register_error(_MARK_INVALID, lambda error: ("\udcff", getattr(error, "end", 1)))


def codec_name(encoding: str) -> str:
    """Return Python's canonical name for a text encoding. An empty name stands for UTF-8."""
    try:
        b"a".decode(encoding or "utf-8", "replace")  # `lookup` alone would accept base64 and similar codecs
    except (LookupError, ValueError):
        raise OptionError(f"unknown encoding {encoding!r}; try utf-8, cp1252, latin-1 or utf-16") from None
    return codecs.lookup(encoding or "utf-8").name


def _encoding_of_bom(head: bytes) -> str | None:
    """Return the encoding that the file's byte-order mark declares, or None if it has no such mark."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    return None


class Decoder:
    """The decoder of one file. Pass the bytes through `to_utf8` in order, then whole lines through `clean`.

    Args:
        head: The file's first bytes.
        encoding: The name of the file's codec. A byte-order mark overrides this.
        replaces: Whether invalid bytes are replaced by U+FFFD instead of raising an error.
        error: A function that makes an error from a message and a line number.

    Attributes:
        first_bad_line: The first line whose invalid bytes were kept or replaced, or 0 if there is none.
    """

    def __init__(
        self, head: bytes, encoding: str, replaces: bool, error: Callable[[str, int], InputError]
    ) -> None:
        self._head = head
        self._encoding = _encoding_of_bom(head) or encoding
        self.replaces = replaces
        self._error = error
        self._codec = codecs.getincrementaldecoder(self._encoding)(_MARK_INVALID if replaces else "strict")
        self._keeps_inner_marks = False
        self.keeps_carriage_returns = False
        self._bad_sequences = 0
        self.first_bad_line = 0

    @cached_property
    def _head_as_utf8(self) -> bytes:
        return self._head.decode(self._encoding, "replace").encode(errors="replace")

    @cached_property
    def _lines_end_in_cr(self) -> bool:
        """Say whether a lone CR ends a line. If more lines end in LF, a lone CR is only white space."""
        head = self._head_as_utf8
        if b"\r" not in head:
            return False
        lone_crs = head.count(b"\r") - head.count(b"\r\n")
        return lone_crs > head.count(b"\n")

    @property
    def _drops_carriage_returns(self) -> bool:
        return self._lines_end_in_cr or not self.keeps_carriage_returns

    @property
    def _lone_carriage_return(self) -> int:
        """Return the byte that a CR becomes if no LF follows it."""
        return ord("\n" if self._lines_end_in_cr else " ")

    @property
    def is_strict_utf8_with_lf(self) -> bool:
        return self._encoding == "utf-8" and not self.replaces and not self._lines_end_in_cr

    def keep_inner_marks(self) -> None:
        """Keep a U+FEFF that starts a line as part of its word, unless the file has a byte-order mark."""
        self._keeps_inner_marks = _encoding_of_bom(self._head) is None

    def first_whole_lines(self) -> bytes:
        """Return the head as UTF-8. An incomplete last line is dropped, unless it is the only line."""
        text = self._normalised(self._head_as_utf8)
        is_whole_file = len(self._head) < HEAD_BYTES
        if is_whole_file or b"\n" not in text:
            return text
        return text[: text.rfind(b"\n") + 1]

    def to_utf8(self, data: bytes, line: int) -> bytes:
        """Return the file's next bytes as UTF-8, which is not yet validated.

        Args:
            data: The next bytes. Empty data marks the end of the file.
            line: The number of the line in which the data starts, for error messages.
        """
        if self._encoding == "utf-8":
            return data
        try:
            text = self._codec.decode(data, final=not data)
            return text.encode(errors="surrogateescape" if self.replaces else "strict")
        except UnicodeError as error:
            bad_byte = getattr(error, "start", 0)
            raise self._error(
                f"not valid {self._encoding}; name the real encoding with {flag('--encoding')}, "
                f"or give {flag('--encoding-errors', 'replace')}",
                line + data.count(b"\n", 0, bad_byte),
            ) from None

    def end_of_whole_lines(self, text: bytes) -> int:
        """Return the offset after the text's last line end, or 0 if it has none."""
        last = text.rfind(b"\n")
        if self._lines_end_in_cr:
            last = max(last, text.rfind(b"\r", 0, -1))  # a final CR waits for the LF that may follow it
        return last + 1

    def clean(self, data: U8, size: int, line: int, keeps_bad_bytes: bool) -> U8:
        """Return whole lines as validated UTF-8, with LF line ends, no byte-order marks, and PADDING zeros.

        Args:
            data: The lines as UTF-8, and PADDING more bytes. They may be overwritten.
            size: The bytes of the lines.
            line: The number of the first line.
            keeps_bad_bytes: Whether to keep invalid bytes that would otherwise raise an error.
        """
        data[size:] = 0
        is_ordinary, has_carriage_returns = inspect_text(data, size)
        if not is_ordinary:
            return np.frombuffer(self._clean_unusual(data.tobytes(), line, keeps_bad_bytes), np.uint8)
        if has_carriage_returns and self._drops_carriage_returns:
            size = drop_carriage_returns(data, size, self._lone_carriage_return)
            data[size:] = 0
        return data[: size + PADDING]

    def _clean_unusual(self, padded: bytes, line: int, keeps_bad_bytes: bool) -> bytes:
        """Return what clean() does, for lines with a NUL, a byte-order mark or invalid UTF-8."""
        text = self._normalised(padded)
        self.refuse_nul(text, line, len(text) - PADDING)
        try:
            text.decode()
        except UnicodeDecodeError as error:
            bad_line = line + text.count(b"\n", 0, error.start)
            if not self.replaces and not keeps_bad_bytes:
                raise self._invalid_utf8_error(text[error.start], bad_line) from None
            return self._accept_invalid_bytes(text, bad_line)
        return text

    def refuse_nul(self, text: bytes, line: int, end: int) -> None:
        """Raise an error if `text[:end]` contains a NUL. `line` is the number of the text's first line."""
        nul = text.find(b"\0", 0, end)
        if nul >= 0:
            raise self._error(f"a NUL byte: {self._cause_of_nuls()}", line + text.count(b"\n", 0, nul))

    def _cause_of_nuls(self) -> str:
        """Return the likely reason why the file contains NULs, for an error message.

        In UTF-16 the high byte of every ASCII character is a NUL, so text in any script, with its spaces and
        line ends, has many NULs at the odd offsets or at the even offsets, but not at both.
        """
        even_bytes = self._head[::2]
        odd_bytes = self._head[1::2]
        for encoding, high_bytes, low_bytes in (
            ("utf-16-le", odd_bytes, even_bytes),
            ("utf-16-be", even_bytes, odd_bytes),
        ):
            high_nuls = high_bytes.count(0)
            if 20 * high_nuls > len(high_bytes) and high_nuls > 10 * low_bytes.count(0):
                advice = f"give {flag('--encoding', encoding)}"
                return f"this looks like UTF-16 without a byte-order mark; {advice}"
        return "this is binary data of no format that we know, or a damaged text; check the path"

    def _normalised(self, text: bytes) -> bytes:
        """Return the text with LF line ends and without byte-order marks."""
        if b"\r" in text and self._drops_carriage_returns:
            data = np.frombuffer(bytearray(text), np.uint8)
            text = data[: drop_carriage_returns(data, len(data), self._lone_carriage_return)].tobytes()
        if codecs.BOM_UTF8[:1] in text and not self._keeps_inner_marks:
            text = text.removeprefix(codecs.BOM_UTF8)
            text = text.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # where files were concatenated
        return text

    def _invalid_utf8_error(self, byte: int, line: int) -> InputError:
        return self._error(
            f"byte 0x{byte:02X} is not valid UTF-8; if the file has another encoding, name it, as in "
            f"`{flag('--encoding', 'cp1252')}`; for stray bytes in UTF-8, "
            f"give `{flag('--encoding-errors', 'replace')}`",
            line,
        )

    def _accept_invalid_bytes(self, text: bytes, bad_line: int) -> bytes:
        """Count the invalid byte sequences. Return the text, with U+FFFD for them if `replaces` is set."""
        replaced = text.decode(errors="replace")
        self._bad_sequences += replaced.count("\ufffd") - text.count("\ufffd".encode())
        if not self.first_bad_line:
            self.first_bad_line = bad_line
        return replaced.encode() if self.replaces else text

    def bad_bytes_warning(self) -> str:
        """Return the warning about the invalid bytes that were kept or replaced, from `first_bad_line` on."""
        outcome = "read as U+FFFD" if self.replaces else "kept, so that no text can match their words"
        return (
            f"{self._bad_sequences:,} byte sequence(s), from this line on, are not valid {self._encoding} "
            f"and were {outcome}; if the file has another encoding, name it with {flag('--encoding')} (for a "
            "model, in `fastngram convert`)"
        )
