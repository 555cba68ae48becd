"""NIST's transcripts with times.

CTM   file channel start duration word [confidence [type speaker]]
STM   file channel speaker start end [<labels>] words
"""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, I64, offsets_of
from fastngram.base.errors import warn
from fastngram.files.skipping import BadRecords
from fastngram.strings.spans import Spans
from fastngram.text.symbols import intern
from fastngram.word_errors.sides import Recordings, Transcripts

_CTM_SHAPE = "`file channel start duration word`, and perhaps a confidence"
_STM_SHAPE = "`file channel speaker start end words`"


def read_ctm(name: str, lines: Spans, bad_records: BadRecords) -> Transcripts:
    """Return an utterance for each channel of each file, with its words in order of time."""
    files, channels, start, duration, words, confidence = bad_records.parsed(_ctm_fields, lines)
    recordings, order = _by_recording(files, channels, start, start + duration / 2)
    if not np.isnan(confidence).all() and not ((confidence >= 0) & (confidence <= 1)).all():
        warn(f"{name}: some words have no confidence from 0 to 1, so the confidences are not judged")
        confidence[:] = np.nan
    return Transcripts(
        name,
        recordings.ids(),
        words[order].join(recordings.offsets),
        ctm=recordings,
        confidence=None if np.isnan(confidence).all() else confidence[order],
    )


def _ctm_fields(lines: Spans) -> tuple[Spans, Spans, F64, F64, Spans, F64]:
    """Return the files, channels, starts, durations, words and confidences."""
    (files, channels, starts, durations, words, confidences), _ = _first_fields(lines, 6)
    lines.require(
        ~words.starts_with(b"<ALT"), "this CTM has alternatives; give it as it was before it was filtered"
    )
    lines.require(words.lengths > 0, f"expected {_CTM_SHAPE}")
    start = _seconds(starts, _CTM_SHAPE)
    duration = _seconds(durations, _CTM_SHAPE)
    has_confidence = (confidences.lengths > 0) & ~confidences.equals(b"NA")
    confidence = np.full(len(lines), np.nan)
    confidence[has_confidence] = confidences[has_confidence].require_numbers(_CTM_SHAPE)
    return files, channels, start, duration, words, confidence


def read_stm(name: str, lines: Spans, bad_records: BadRecords) -> Transcripts:
    """Return an utterance for each segment, in order of time within each channel of each file."""
    fields, start, end, text = bad_records.parsed(_stm_fields, lines)
    files, channels, speakers, starts, ends = fields
    recordings, order = _by_recording(files, channels, start, end)
    ids = Spans.paste(files, " ", channels, " ", speakers, " ", starts, " ", ends)
    return Transcripts(name, ids[order].to_list(), _without_labels(text)[order], stm=recordings)


def _stm_fields(lines: Spans) -> tuple[list[Spans], F64, F64, Spans]:
    """Return the first five fields, the starts and the ends as numbers, and the rest of each line."""
    fields, text = _first_fields(lines, 5)
    start = _seconds(fields[3], _STM_SHAPE)
    end = _seconds(fields[4], _STM_SHAPE)
    lines.require(start <= end, f"the segment ends before it starts; expected {_STM_SHAPE}")
    return fields, start, end, text


def _without_labels(text: Spans) -> Spans:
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
    """Return so many fields of each line, which are empty where it has fewer, and the rest."""
    fields = []
    for _ in range(count):
        field, lines, _ = lines.cut()
        fields.append(field)
    return fields, lines


def _seconds(fields: Spans, shape: str) -> F64:
    seconds = fields.require_numbers(shape)
    fields.require(np.isfinite(seconds) & (seconds >= 0), f"a time is negative or infinite; expected {shape}")
    return seconds


def _by_recording(files: Spans, channels: Spans, start: F64, times: F64) -> tuple[Recordings, I64]:
    """Return the recordings in order of first appearance, and the rows in order of those and of start."""
    _, recording = intern(Spans.paste(files, " ", channels))
    order = np.lexsort((start, recording)).astype(np.int64)
    offsets = offsets_of(np.unique(recording, return_counts=True)[1])
    first_rows = order[offsets[:-1]]
    names = list(zip(files[first_rows].to_list(), channels[first_rows].to_list(), strict=True))
    return Recordings(names, offsets, times[order]), order
