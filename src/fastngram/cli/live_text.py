"""Standard input for `score`, which answers each line as it comes, and so must detect the format early."""

from __future__ import annotations

import contextlib
import io
import os
import re
import stat
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import IO, cast

from fastngram.files import decisions
from fastngram.files.input import Input, name_of
from fastngram.files.pipes import LivePipe
from fastngram.files.streams import compression_of
from fastngram.records import TEXT_FIELDS
from fastngram.text.options import TextOptions
from fastngram.text.text_file import TextFile

_OPENS_JSON_DOCUMENT = rb"\s*(\[\s*(\{|\Z)|\{\s*\n)"
_SEPARATORS = r"[,;\t|]"


def _can_detect_format(options: TextOptions, head: bytes) -> bool:
    """Say whether the first lines suffice to detect text or JSON Lines. A table needs more of its rows."""
    if compression_of(head) or b"\0" in head:
        return False
    if options.insists_on_lines:
        return True
    if re.match(_OPENS_JSON_DOCUMENT, head):
        return False
    if head.lstrip().startswith(b"{"):
        return True
    first_line = head.partition(b"\n")[0].decode("utf-8-sig", "replace").lower()
    cells = [cell.strip('" \r') for cell in re.split(_SEPARATORS, first_line)]
    is_header = len(cells) > 1 and any(cell in TEXT_FIELDS for cell in cells)
    return not (is_header or options.column or options.input_format)


def _is_stdin_a_stream() -> bool:
    """Say whether standard input is a pipe or a terminal. A redirected file needs no early detection."""
    with contextlib.suppress(OSError):
        return not stat.S_ISREG(os.fstat(sys.stdin.fileno()).st_mode)
    return False


@contextlib.contextmanager
def opened(path: str, options: TextOptions) -> Iterator[str | Input]:
    """Yield the source to score. At the end, warn if a pipe's later lines contradict the detected format."""
    if path != "-" or not _is_stdin_a_stream():
        yield path
        return
    raw = cast("io.BufferedReader[io.RawIOBase]", sys.stdin.buffer).raw
    pipe = LivePipe(raw, name_of(path), partial(_can_detect_format, options))
    source = Input(cast("IO[bytes]", pipe), options.encoding)
    yield source
    if pipe.was_judged_early and decisions.so_far()[pipe.name] == "text":
        _warn_if_misdetected(source, pipe.start, options)


def _warn_if_misdetected(source: Input, start: bytes, options: TextOptions) -> None:
    """Detect the format again, from the longer `start` of the pipe, and warn unless it is plain text."""
    whole_lines = io.BytesIO(start[: start.rfind(b"\n") + 1])
    with (
        Input(whole_lines, options.encoding, source.name) as again,
        warnings.catch_warnings(record=True) as caught,
    ):
        holds_records = TextFile(again, replace(options, skip_bad=False)).holds_records
    if holds_records:
        source.warn(
            "its first lines came alone, so all were read as text, but this looks like a table or JSON; "
            "give --input-format"
        )
    else:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
