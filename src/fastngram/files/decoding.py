"""From a file's bytes, in any encoding and with any line ends, to valid UTF-8 with LF."""

from __future__ import annotations

import codecs
from collections.abc import Callable

from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError, OptionError
from fastngram.base.limits import PADDING
from fastngram.files.streams import HEAD_BYTES
from fastngram.strings.spans import is_plain_ascii, without_carriage_returns

_BYTE_ORDER_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}

# What another codec cannot read becomes a byte that UTF-8 lacks, so that one place deals with all bad bytes.
_MARK_BAD = "fastngram-mark"
codecs.register_error(_MARK_BAD, lambda error: ("\udcff", getattr(error, "end", 1)))


def codec_name(encoding: str) -> str:
    """Return Python's name for an encoding of text. An empty name stands for UTF-8."""
    try:
        b"a".decode(encoding or "utf-8", "replace")  # `lookup` alone would accept base64 and its like
    except (LookupError, ValueError):
        raise OptionError(f"unknown encoding {encoding!r}; try utf-8, cp1252, latin-1 or utf-16") from None
    return codecs.lookup(encoding or "utf-8").name


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    return None


class Decoder:
    """Decodes one file. Its bytes go through `to_utf8` in order, and then whole lines go through `clean`.

    Args:
        head: The file's first bytes.
        encoding: The name of its codec. A byte-order mark overrides this.
        replaces: Whether bytes that are not valid become U+FFFD, and not an error.
        error: Returns the error for a complaint about a line.

    Attributes:
        first_bad_line: The first line with bytes that were not valid and were let through, or 0.
    """

    def __init__(
        self, head: bytes, encoding: str, replaces: bool, error: Callable[[str, int], InputError]
    ) -> None:
        self._head = head
        self._encoding = _marked_encoding(head) or encoding
        self.replaces = replaces
        self._error = error
        self._codec = codecs.getincrementaldecoder(self._encoding)(_MARK_BAD if replaces else "strict")
        self._keeps_inner_marks = False
        self.keeps_carriage_returns = False
        self._bad_sequences = 0
        self.first_bad_line = 0

    @cached_property
    def _head_as_utf8(self) -> bytes:
        return self._head.decode(self._encoding, "replace").encode(errors="replace")

    @cached_property
    def _lines_end_in_cr(self) -> bool:
        """Say whether a lone CR ends a line. Where more lines end in LF, it is only white space."""
        head = self._head_as_utf8
        if b"\r" not in head:
            return False
        lone_crs = head.count(b"\r") - head.count(b"\r\n")
        return lone_crs > head.count(b"\n")

    @property
    def is_strict_utf8_with_lf(self) -> bool:
        return self._encoding == "utf-8" and not self.replaces and not self._lines_end_in_cr

    def keep_inner_marks(self) -> None:
        """Make a U+FEFF at the start of a line part of its word, unless the file starts with a mark."""
        self._keeps_inner_marks = _marked_encoding(self._head) is None

    def first_whole_lines(self) -> bytes:
        """Return the head as UTF-8, without a line that its end cuts, unless that is its only one."""
        text = self._tidied(self._head_as_utf8)
        is_whole_file = len(self._head) < HEAD_BYTES
        if is_whole_file or b"\n" not in text:
            return text
        return text[: text.rfind(b"\n") + 1]

    def to_utf8(self, data: bytes, line: int) -> bytes:
        """Return the next bytes, which start in `line`, as unchecked UTF-8. No bytes mean the end."""
        if self._encoding == "utf-8":
            return data
        try:
            text = self._codec.decode(data, final=not data)
            return text.encode(errors="surrogateescape" if self.replaces else "strict")
        except UnicodeError as error:
            bad_byte = getattr(error, "start", 0)
            raise self._error(
                f"not valid {self._encoding}; name the real encoding with --encoding, "
                "or give --encoding-errors replace",
                line + data.count(b"\n", 0, bad_byte),
            ) from None

    def end_of_whole_lines(self, text: bytes) -> int:
        """Return the offset after the text's last line end, or 0 if it has none."""
        last = text.rfind(b"\n")
        if self._lines_end_in_cr:
            last = max(last, text.rfind(b"\r", 0, -1))  # a final CR waits for the LF that may follow it
        return last + 1

    def clean(self, padded: bytes, line: int, keeps_bad_bytes: bool) -> bytes:
        """Return whole lines, tidied and checked.

        Args:
            padded: The lines as UTF-8, and then PADDING zeros, which stay.
            line: The number of the first.
            keeps_bad_bytes: Whether bytes that are not valid stay, where they would be an error.
        """
        # One pass in place of the four below makes the reading of ASCII 1.2 times as fast.
        if is_plain_ascii(padded, len(padded) - PADDING):
            return padded
        text = self._tidied(padded)
        self.refuse_nul(text, line, len(text) - PADDING)
        if text.isascii():
            return text
        try:
            text.decode()
        except UnicodeDecodeError as error:
            bad_line = line + text.count(b"\n", 0, error.start)
            if not self.replaces and not keeps_bad_bytes:
                raise self._not_utf8(text[error.start], bad_line) from None
            return self._let_bad_bytes_through(text, bad_line)
        return text

    def refuse_nul(self, text: bytes, line: int, end: int) -> None:
        """Raise an error if `text[:end]`, which starts in `line`, holds a NUL."""
        nul = text.find(b"\0", 0, end)
        if nul >= 0:
            raise self._error(f"a NUL byte: {self._cause_of_nuls()}", line + text.count(b"\n", 0, nul))

    def _cause_of_nuls(self) -> str:
        """Return the likely cause. In UTF-16, the spaces and line ends have NULs on one side of them only."""
        head = self._head
        for encoding, nuls, others in (
            ("utf-16-le", head[1::2], head[::2]),
            ("utf-16-be", head[::2], head[1::2]),
        ):
            if 20 * nuls.count(0) > len(nuls) and nuls.count(0) > 10 * others.count(0):
                return f"this looks like UTF-16 without a byte-order mark; give --encoding {encoding}"
        return "this is binary data of no format that we know, or a damaged text; check the path"

    def _tidied(self, text: bytes) -> bytes:
        """Return the text with LF line ends and without byte-order marks."""
        if b"\r" in text and (self._lines_end_in_cr or not self.keeps_carriage_returns):
            text = without_carriage_returns(text, ord("\n" if self._lines_end_in_cr else " "))
        if codecs.BOM_UTF8[:1] in text and not self._keeps_inner_marks:
            text = text.removeprefix(codecs.BOM_UTF8)
            text = text.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # where files were concatenated
        return text

    def _not_utf8(self, byte: int, line: int) -> InputError:
        return self._error(
            f"byte 0x{byte:02X} is not valid UTF-8; if the file has another encoding, name it, as in "
            "`--encoding cp1252`; for stray bytes in UTF-8, give `--encoding-errors replace`",
            line,
        )

    def _let_bad_bytes_through(self, text: bytes, bad_line: int) -> bytes:
        """Count the bad sequences, and return the text with them replaced if that was asked for."""
        replaced = text.decode(errors="replace")
        self._bad_sequences += replaced.count("\ufffd") - text.count("\ufffd".encode())
        if not self.first_bad_line:
            self.first_bad_line = bad_line
        return replaced.encode() if self.replaces else text

    def bad_bytes_warning(self) -> str:
        """Return what to tell the user about `first_bad_line`."""
        outcome = "read as U+FFFD" if self.replaces else "kept, so that no text can match their words"
        return (
            f"{self._bad_sequences:,} byte sequence(s), from this line on, are not valid {self._encoding} "
            f"and were {outcome}; if the file has another encoding, name it with --encoding (for a "
            "model, in `fastngram convert`)"
        )
