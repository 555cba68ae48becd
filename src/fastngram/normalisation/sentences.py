"""The step that gives each sentence a line. It joins wrapped lines, and sentencex splits them."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import I64, Array, Bools, kept_offsets
from fastngram.normalisation._characters import have_any
from fastngram.normalisation.steps import ABOVE_ASCII, Step, library, with_texts_changed
from fastngram.strings.spans import Spans

_END_MARKS = ".!?\u2026\u3002\uff01\uff1f\u061f\u06d4\u0964"
_INNER_ENDS = (b". ", b"! ", b"? ", "\u3002".encode())
# sentencex panics on such a space beside an initial. Between two digits it groups them, and has to stay.
_WIDE_SPACE = re.compile(r"[^\S\0-\x7f](?:(?<!\d.)|(?!\d))")
_CLOSERS = "\"')]\u2019\u201d\u00bb"
_FULL_LINE_BYTES = range(60, 250)  # of a line that may have been wrapped for its length
_LINES_IN_SENTENCE = 6  # the most that a wrapped sentence is expected to have
_CHARACTER_BYTES = 4  # at most


@dataclass(frozen=True)
class SplitSentences(Step):
    """Writes a line break after each sentence, and nowhere else."""

    language: str

    works_word_by_word = False

    def apply(self, texts: Spans) -> Spans:
        lines, offsets = texts.lines()
        lines = lines.strip()
        starts_anew = ~_continue_last_line(lines, offsets)
        unwrapped = lines.join(np.append(np.flatnonzero(starts_anew), len(lines)))
        may_have_several = have_any(*_before_end_mark(unwrapped).arrays, b".!?;" + ABOVE_ASCII)
        split = with_texts_changed(unwrapped, may_have_several, self._split)
        return split.join(kept_offsets(offsets, starts_anew), b"\n")

    def _split(self, line: str) -> str:
        if not line.isascii():
            line = _WIDE_SPACE.sub(" ", line)
        return "\n".join(library("sentencex", "sentences").segment(self.language, line))


def _continue_last_line(lines: Spans, offsets: I64) -> Bools:
    """Return which lines go on with the sentence of the line before.

    A heading, or a command on a line of its own, has no end mark either. So a line is joined only on
    evidence: an end mark follows soon, or the sentence started with a capital and this line does not.
    """
    rows = np.arange(len(lines))
    initials = _initials(lines)
    starts_lower = np.char.islower(initials)
    has_end_mark = _before_end_mark(lines).ends < lines.ends
    is_full = (lines.lengths >= _FULL_LINE_BYTES.start) & (lines.lengths < _FULL_LINE_BYTES.stop)
    is_open = (lines.lengths > 0) & ~has_end_mark & ~lines.ends_with(b":")

    follows_full = np.roll(is_full, 1)
    may_continue = starts_lower | follows_full | np.roll(lines.ends_with(b","), 1)
    may_continue &= np.roll(is_open, 1) & (lines.lengths > 0)
    may_continue[offsets[:-1]] = False

    # A run is a line with the lines that may continue it.
    run_start = np.maximum.accumulate(np.where(may_continue, 0, rows))
    ends_sentence = np.logical_or.reduce([has_end_mark, *(lines.cut(end).found for end in _INNER_ENDS)])
    next_end = np.minimum.accumulate(np.where(ends_sentence, rows, len(lines) - 1)[::-1])[::-1]
    ends_soon = ends_sentence[next_end] & (run_start[next_end] == run_start)
    ends_soon &= next_end - rows < _LINES_IN_SENTENCE
    started_upper = np.char.isupper(initials)[run_start] & (rows - run_start < _LINES_IN_SENTENCE)
    has_evidence = (ends_soon & (follows_full | ~starts_lower[run_start])) | (started_upper & starts_lower)
    continues: Bools = may_continue & has_evidence
    return continues


def _initials(lines: Spans) -> Array:
    """Return the first character of each line, as NumPy's strings."""
    code_points = lines.data[lines.starts].astype(np.uint32)
    is_ascii = code_points < 0x80
    starts = lines.starts[~is_ascii]
    first_bytes = lines.between(starts, starts + _CHARACTER_BYTES)
    initials = code_points.view("U1")
    initials[~is_ascii] = first_bytes.to_list()  # of which each keeps one character
    return initials


def _before_end_mark(lines: Spans) -> Spans:
    """Return the lines without a last mark that ends a sentence, and any quote mark or bracket after that."""
    before_closer = _without_last(lines, _CLOSERS)
    before_mark = _without_last(before_closer, _END_MARKS)
    return lines.between(
        lines.starts, np.where(before_mark.ends < before_closer.ends, before_mark.ends, lines.ends)
    )


def _without_last(lines: Spans, characters: str) -> Spans:
    """Return the lines without their last character, where it is one of these."""
    last_bytes = lines.data[lines.ends - 1]
    sizes = np.zeros(len(lines), np.int64)
    for character in map(str.encode, characters):
        rows = np.flatnonzero(last_bytes == character[-1])
        sizes[rows] += len(character) * lines[rows].ends_with(character)
    return lines.trim(0, sizes)
