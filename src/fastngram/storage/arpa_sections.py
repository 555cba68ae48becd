"""The outline of an ARPA file: its header, its headings, and the runs of n-gram lines under them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastngram.base.limits import MAX_NGRAMS, MAX_ORDER
from fastngram.files.input import Input
from fastngram.strings.spans import Spans

_DATA = "\\data\\"
_END = "\\end\\"
_PAGE_BREAKS = (b"\v", b"\f")


class NgramLines(NamedTuple):
    """A run of consecutive n-gram lines of one order."""

    order: int
    lines: Spans


class _Run(NamedTuple):
    """Either a heading, which is a line that starts with a backslash, or a run of other lines."""

    lines: Spans
    heading: str | None = None  # the heading's text


def ngram_lines(source: Input, out_declared: list[int]) -> Iterator[NgramLines]:
    """Yield the file's n-gram lines, after appending the header's counts to `out_declared`."""
    runs = _runs(source)
    _skip_to_header(source, runs)
    order = 0  # while in the header
    run = None
    for run in runs:
        if run.heading == _END:
            if any(out_declared[order:]):
                raise run.lines.error(0, f"the {order + 1}-grams that the header promises are missing")
            for _ in runs:  # read to the end, where a compressed file's checksum is verified
                pass
            return
        if run.heading is not None:
            order = _order_of_heading(run.lines, previous=order, top=len(out_declared))
        elif order > 0:
            yield NgramLines(order, run.lines)
        else:
            for row in range(len(run.lines)):
                out_declared.append(_declared_count(run.lines, row, order=len(out_declared) + 1))

    complaint = f"the file stops without {_END}, so it is truncated; copy or build it anew"
    if run is None:
        raise source.error(complaint)
    raise run.lines.error(len(run.lines) - 1, complaint)


def _skip_to_header(source: Input, runs: Iterator[_Run]) -> None:
    for run in runs:
        if run.heading == _DATA:
            return
    raise source.error(
        f"not a model: no fastngram header and no {_DATA} line; "
        "check the order of the arguments, or make one with `fastngram train`"
    )


def _declared_count(lines: Spans, row: int, order: int) -> int:
    """Return the count in a line of the header, which must be for this order."""
    match = re.fullmatch(r"ngram\s+(?P<order>\d{1,9})\s*=\s*(?P<count>\d{1,99})", lines.text(row), re.ASCII)
    if not match or int(match["order"]) != order:
        raise lines.error(row, f"expected `ngram {order}=COUNT` or \\1-grams:")
    if order > MAX_ORDER:
        raise lines.error(row, f"the order is above the limit of {MAX_ORDER}")
    count = int(match["count"])
    if count > MAX_NGRAMS:
        raise lines.error(row, f"the count is above the limit of {MAX_NGRAMS:,} n-grams per order")
    return count


def _order_of_heading(line: Spans, previous: int, top: int) -> int:
    """Return the order that a heading opens. An order without n-grams may have been left out before it."""
    match = re.fullmatch(r"\\(\d{1,9})-grams:", line.text(0))
    if match and previous < int(match[1]) <= top:
        return int(match[1])
    if previous < top:
        raise line.error(0, f"expected \\{previous + 1}-grams:")
    if previous > 0:
        raise line.error(0, f"expected {_END}")
    raise line.error(0, "expected `ngram 1=N`")


def _runs(source: Input) -> Iterator[_Run]:
    """Yield all lines that are not blank, with each heading as a run by itself."""
    for block in source.blocks():
        lines = _non_blank_lines(block)
        is_heading = lines.data[lines.starts] == ord("\\")
        start = 0
        for row in np.flatnonzero(is_heading).tolist():
            if start < row:
                yield _Run(lines[start:row])
            yield _Run(lines[row : row + 1], heading=lines.text(row))
            start = row + 1
        if start < len(lines):
            yield _Run(lines[start:])


def _non_blank_lines(block: Spans) -> Spans:
    """Return the non-blank lines, stripped. A page break that ends a line's last word is kept."""
    lines = block.filled()
    if lines.lengths.sum() == block.lengths.sum():  # nothing was stripped
        return lines
    is_filled = block.strip().lengths > 0
    ends = with_page_breaks_masked(block)[is_filled].strip().ends
    return block.between(lines.starts, ends)


def with_page_breaks_masked(lines: Spans) -> Spans:
    """Return the same ranges over a buffer in which vertical tabs and form feeds are replaced by `_`.

    As in KenLM, only spaces and tabs separate the fields, because words of web text hold form feeds.
    """
    data = lines.data
    for page_break in _PAGE_BREAKS:
        if lines.buffer_holds(page_break):
            data = np.where(data == ord(page_break), np.uint8(ord("_")), data)
    return Spans(data, lines.starts, lines.ends)
