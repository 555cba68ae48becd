"""Sentence markers in a text: `<s>` and `</s>` around a line, or astray in the middle of it."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from fastngram.base.errors import warn
from fastngram.pickles import PickledByName
from fastngram.strings.spans import Spans, shorten

_ENCLOSING_MARKERS = re.compile(r"^\s*(<s>\s+)*|(\s+</s>)*\s*$", re.ASCII)
_MARKER = re.compile(r"(?<!\S)</?s>(?!\S)", re.ASCII)


def without_markers(lines: Spans) -> Spans:
    """Return the lines without a `<s>` before them or a `</s>` after them, which must not be spelled out."""
    stripped = lines.strip()
    has_start = stripped.starts_with(b"<s> ")
    has_end = stripped.ends_with(b" </s>")
    has_marker = has_start | has_end
    if not has_marker.any():
        return lines
    inner = stripped.trim(len("<s>") * has_start, len("</s>") * has_end).strip()
    return lines.between(
        np.where(has_marker, inner.starts, lines.starts), np.where(has_marker, inner.ends, lines.ends)
    )


@dataclass(frozen=True)
class StrayMarkers(PickledByName):
    """How often `<s>` or `</s>` occurred inside a line, and where first. Blocks are combined with `+`."""

    count: int = 0
    first_place: str = ""

    @staticmethod
    def found_in(lines: Spans, count: int) -> StrayMarkers:
        """Return the record for lines in which the tokeniser has counted `count` stray markers."""
        if not count:
            return StrayMarkers()
        for row in np.flatnonzero(lines.cut(b"s>").found).tolist():
            inner = _ENCLOSING_MARKERS.sub("", lines.text(row))
            if _MARKER.search(inner) and _MARKER.sub("", inner).strip():
                place = lines.place(row) if lines.origins else shorten(lines.text(row))
                return StrayMarkers(count, place)
        return StrayMarkers(count, "the text")

    def __bool__(self) -> bool:
        return self.count > 0

    def __add__(self, other: StrayMarkers) -> StrayMarkers:
        return StrayMarkers(self.count + other.count, self.first_place or other.first_place)

    def warn(self) -> None:
        if self:
            warn(
                f"{self.first_place}: <s> or </s> stands inside a line {self.count:,} time(s) from here on, "
                "and was read as the unknown word; give each sentence a line of its own"
            )
