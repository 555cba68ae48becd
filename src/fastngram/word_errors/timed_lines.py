"""NIST's transcripts with times.

CTM   file channel start duration word [confidence [type speaker]]
STM   file channel speaker start end [<labels>] words
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of
from fastngram.base.errors import warn
from fastngram.files.skipping import BadRecords
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern
from fastngram.word_errors.sides import Recordings, Transcripts

_CTM_LAYOUT = "`file channel start duration word`, and perhaps a confidence"
_STM_LAYOUT = "`file channel speaker start end words`"


class _CtmFields(NamedTuple):
    """The columns of a CTM."""

    files: Spans
    channels: Spans
    start: F64
    duration: F64
    words: Spans
    confidence: F64  # NaN where a line has none


class _StmFields(NamedTuple):
    """The columns of an STM."""

    files: Spans
    channels: Spans
    ids: Spans  # the first five fields of each line, as they are written
    start: F64
    end: F64
    text: Spans  # the labels, if any, and the words


def read_ctm(name: str, lines: Spans, bad_records: BadRecords) -> Transcripts:
    """Return an utterance for each channel of each file, with its words in order of time."""
    ctm = bad_records.parsed(_ctm_fields, lines)
    recordings, order = _by_recording(ctm.files, ctm.channels, ctm.start, ctm.start + ctm.duration / 2)
    confidence = None
    if not np.isnan(ctm.confidence).all():
        if ((ctm.confidence >= 0) & (ctm.confidence <= 1)).all():
            confidence = ctm.confidence[order]
        else:
            warn(f"{name}: some words have no confidence from 0 to 1, so the confidences are not judged")
    text = ctm.words[order].join(recordings.offsets)
    return Transcripts(name, recordings.ids(), text, ctm=recordings, confidence=confidence)


def _ctm_fields(lines: Spans) -> _CtmFields:
    (files, channels, starts, durations, words, confidences), _ = _first_fields(lines, 6)
    lines.require(
        ~words.starts_with(b"<ALT"), "this CTM has alternatives; give it as it was before it was filtered"
    )
    lines.require(words.lengths > 0, f"expected {_CTM_LAYOUT}")
    start = _seconds(starts, _CTM_LAYOUT)
    duration = _seconds(durations, _CTM_LAYOUT)
    has_confidence = (confidences.lengths > 0) & ~confidences.equals(b"NA")
    confidence = np.full(len(lines), np.nan)
    confidence[has_confidence] = confidences[has_confidence].require_numbers(_CTM_LAYOUT)
    return _CtmFields(files, channels, start, duration, words, confidence)


def read_stm(name: str, lines: Spans, bad_records: BadRecords) -> Transcripts:
    """Return an utterance for each segment, in order of time within each channel of each file."""
    stm = bad_records.parsed(_stm_fields, lines)
    recordings, order = _by_recording(stm.files, stm.channels, stm.start, stm.end)
    return Transcripts(name, stm.ids[order].to_list(), _without_labels(stm.text)[order], stm=recordings)


def _stm_fields(lines: Spans) -> _StmFields:
    (files, channels, speakers, starts, ends), text = _first_fields(lines, 5)
    start = _seconds(starts, _STM_LAYOUT)
    end = _seconds(ends, _STM_LAYOUT)
    lines.require(start <= end, f"the segment ends before it starts; expected {_STM_LAYOUT}")
    ids = Spans.paste(files, " ", channels, " ", speakers, " ", starts, " ", ends)
    return _StmFields(files, channels, ids, start, end, text)


def _without_labels(text: Spans) -> Spans:
    """Return each segment's words, without a leading field of labels such as `<O,F0,male>`."""
    first, rest, _ = text.cut()
    is_label = first.starts_with(b"<") & first.ends_with(b">")
    may_be_word = is_label & ~first.cut(b",").found
    if may_be_word.any() and not is_label[text.lengths > 0].all():
        row = int(may_be_word.argmax())
        warn(
            f"{text.place(row)}: {first.text(row)} was taken for the segment's labels, as in sclite; "
            "if it is a word, put <> before it"
        )
    return text.between(np.where(is_label, rest.starts, text.starts), text.ends)


def _first_fields(lines: Spans, count: int) -> tuple[list[Spans], Spans]:
    """Return the first `count` fields of each line, and the rest of the line. A missing field is empty."""
    fields = []
    for _ in range(count):
        field, lines, _ = lines.cut()
        fields.append(field)
    return fields, lines


def _seconds(fields: Spans, layout: str) -> F64:
    seconds = fields.require_numbers(layout)
    fields.require(
        np.isfinite(seconds) & (seconds >= 0), f"a time is negative or infinite; expected {layout}"
    )
    return seconds


def _by_recording(files: Spans, channels: Spans, start: F64, times: F64) -> tuple[Recordings, I64]:
    """Return the recordings in order of first appearance, and the rows sorted by recording and start."""
    _, recording = intern(Spans.paste(files, " ", channels))
    order = np.lexsort((start, recording)).astype(np.int64)
    _, rows_per_recording = np.unique(recording, return_counts=True)
    offsets = offsets_of(rows_per_recording)
    first_rows = order[offsets[:-1]]
    names = list(zip(files[first_rows].to_list(), channels[first_rows].to_list(), strict=True))
    return Recordings(names, offsets, times[order]), order
