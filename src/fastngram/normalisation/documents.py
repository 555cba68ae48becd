"""Gathering the lines of a file into documents, for the steps that look across line breaks."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np

from fastngram.files.signatures import WEB_PAGE
from fastngram.strings.spans import Spans

_MOST_BLOCKS = 8  # in one document; a text without any blank line is cut at a line's end
_CLOSER_BY_OPENER = {b"<!--": b"-->", b"<pre": b"</pre", b"<script": b"</script", b"<style": b"</style"}


def as_documents(blocks: Iterable[Spans]) -> Iterator[Spans]:
    """Yield a file's text in parts, each an array of one string. A small file is one part.

    A large file is cut at blank lines outside blocks of code, so that its parts can go to several threads.
    """
    pending: list[Spans] = []
    for block in blocks:
        if pending:
            lines = Spans.concatenate(pending)
            cut = len(lines) if len(pending) >= _MOST_BLOCKS else _last_cut(lines)
            if cut:
                yield _joined(lines[:cut])
                pending = [lines[cut:].compact()]
        pending.append(block)
    if pending:
        yield _joined(Spans.concatenate(pending))


def _joined(lines: Spans) -> Spans:
    return lines.join(np.array([0, len(lines)], np.int64), b"\n")


def _last_cut(lines: Spans) -> int:
    """Return the last row that starts a block of Markdown at the top level, or else 0."""
    if re.match(WEB_PAGE, lines[:100].to_lines()):
        return 0
    stripped = lines.strip()
    is_fence = stripped.starts_with(b"```") | (stripped.starts_with(b"~~~") & ~stripped.starts_with(b"~~~~"))
    is_gap = (stripped.lengths == 0) & (np.cumsum(is_fence) % 2 == 0)
    for opener, closer in _CLOSER_BY_OPENER.items():
        is_gap &= np.cumsum(lines.cut(opener).found) <= np.cumsum(lines.cut(closer).found)
    is_flush_left = (stripped.starts == lines.starts) & (stripped.lengths > 0)
    return int(np.flatnonzero(is_gap[:-1] & is_flush_left[1:]).max(initial=-1)) + 1
