"""The pairs of utterances that `wer` compares: by id, in order, or by the times of a CTM and an STM."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, offsets_of, ranges
from fastngram.base.errors import InputError, some_of, warn
from fastngram.base.flags import flag
from fastngram.strings.packed import at_rows
from fastngram.strings.spans import Spans
from fastngram.word_errors.pairing import Matcher, are_blank
from fastngram.word_errors.sides import Recordings, Transcripts

_IGNORED_SEGMENT = "ignore_time_segment_in_scoring"
_NO_SEGMENT = -1


class Pairs(NamedTuple):
    """The utterances that are on both sides, row by row."""

    ids: list[str]
    refs: Spans
    hyps: Spans
    confidence: F64 | None  # the confidence of each hypothesis word


def pair_up(refs: Transcripts, hyps: Transcripts, allow_missing: bool, ignore_case: bool) -> Pairs:
    """Return the hypotheses with their references."""
    if hyps.stm is not None:
        raise InputError(f"{hyps.name}: this is STM, which holds references; the references go first")
    if refs.stm is None:
        pairs = _by_id_or_order(refs, hyps, allow_missing, ignore_case)
    else:
        pairs = _by_time(refs, hyps, allow_missing, str.casefold if ignore_case else str)
    if not pairs.ids:
        raise InputError("there are no utterances to compare")
    return pairs


def _by_id_or_order(refs: Transcripts, hyps: Transcripts, allow_missing: bool, ignore_case: bool) -> Pairs:
    """Return the pairs, by id if both sides have ids. Hypotheses without ids are numbered from 1."""
    hyp_text = hyps.text
    if hyps.ids is None and are_blank(hyp_text[len(refs.text) :]):
        hyp_text = hyp_text[: len(refs.text)]
    ids = hyps.ids or [str(number) for number in range(1, len(hyp_text) + 1)]

    matcher = Matcher(refs, allow_missing, ignore_case)
    ref_rows = matcher.rows(ids, named=hyps.ids is not None)
    rows_without_words = matcher.pair_the_rest() if hyps.ctm is not None and not allow_missing else []
    matcher.finish("hypotheses")
    hyp_rows = np.flatnonzero(ref_rows >= 0)
    ids_without_words = [(refs.ids or [])[row] for row in rows_without_words]
    _warn_of_missing_words(hyps, ids_without_words)

    confidence = None
    if hyps.ctm is not None and hyps.confidence is not None:
        offsets = hyps.ctm.offsets
        confidence = hyps.confidence[ranges(offsets[hyp_rows], np.diff(offsets)[hyp_rows])]
    return Pairs(
        ids=[*at_rows(ids, hyp_rows), *ids_without_words],
        refs=refs.text[np.append(ref_rows[hyp_rows], np.array(rows_without_words, np.int64))],
        hyps=Spans.concatenate([hyp_text[hyp_rows], Spans.from_strings([""] * len(rows_without_words))]),
        confidence=confidence,
    )


def _warn_of_missing_words(hyps: Transcripts, names: list[str]) -> None:
    """Warn of recordings that a CTM has no line for. They may be silent, or may have been left out."""
    if names:
        warn(
            f"{hyps.name} has no words for {some_of(names)}, so theirs count as deleted; "
            f"{flag('--allow-missing', True)} leaves them out"
        )


def _by_time(refs: Transcripts, hyps: Transcripts, allow_missing: bool, key: Callable[[str], str]) -> Pairs:
    """Return a pair for each scored segment of an STM, with the words of the CTM that belong to it."""
    stm, ctm = refs.stm, hyps.ctm
    assert stm is not None
    if ctm is None:
        raise InputError(f"{refs.name}: this is STM, whose segments need hypotheses with times; give a CTM")
    stm_rows = _stm_rows(refs, hyps, key, allow_missing)
    segment_of_word = np.full(len(ctm.times), _NO_SEGMENT, np.int64)
    for ctm_row, stm_row in enumerate(stm_rows):
        if stm_row is not None:
            segment_of_word[ctm.rows(ctm_row)] = _segments_of_words(stm, stm_row, ctm, ctm_row)

    is_scored = ~refs.text.rewritten(str.lower).cut(_IGNORED_SEGMENT.encode()).found
    is_in_ctm = np.isin(np.arange(len(stm.names)), [row for row in stm_rows if row is not None])
    missing_from_ctm = [" ".join(stm.names[row]) for row in np.flatnonzero(~is_in_ctm)]
    if allow_missing and missing_from_ctm:
        warn(f"left out of the WER: no hypotheses for {some_of(missing_from_ctm)}")
        is_scored &= np.repeat(is_in_ctm, np.diff(stm.offsets))
    else:
        _warn_of_missing_words(hyps, missing_from_ctm)
    return _scored_segments(refs, hyps, segment_of_word, is_scored)


def _stm_rows(
    refs: Transcripts, hyps: Transcripts, key: Callable[[str], str], allow_missing: bool
) -> list[int | None]:
    """Return, for each recording of the CTM, the index of that recording in the STM, or None."""
    assert refs.stm is not None and hyps.ctm is not None
    ref_names = [" ".join(name) for name in refs.stm.names]
    hyp_names = [" ".join(name) for name in hyps.ctm.names]
    if any(len(set(map(key, names))) < len(names) for names in (ref_names, hyp_names)):
        key = str  # some names differ only in case, so case cannot be ignored
    row_of_key = {key(name): row for row, name in enumerate(ref_names)}
    rows = [row_of_key.get(key(name)) for name in hyp_names]
    missing_from_stm = [name for name, row in zip(hyp_names, rows, strict=True) if row is None]
    if missing_from_stm and (not allow_missing or len(missing_from_stm) == len(rows)):
        raise InputError(
            f"{refs.name} has no segments for the file and channel {some_of(missing_from_stm, 3)} "
            f"of {hyps.name}, but for {some_of(ref_names, 3)}; name them alike, "
            f"or give {flag('--ignore-case', True)} or {flag('--allow-missing', True)}"
        )
    if missing_from_stm:
        warn(f"left out of the WER: no reference for {some_of(missing_from_stm)}")
    return rows


def _segments_of_words(stm: Recordings, stm_row: int, ctm: Recordings, ctm_row: int) -> I64:
    """Return each word's segment. As in sclite, it is the first to end after the word's midpoint.

    A word after the end of all segments belongs to the last segment.
    """
    segments = stm.rows(stm_row)
    midpoints = np.maximum.accumulate(ctm.times[ctm.rows(ctm_row)])
    # sclite keeps the ends in single precision, which matters when a word's midpoint is exactly on an end.
    with np.errstate(over="ignore"):
        ends = np.maximum.accumulate(stm.times[segments].astype(np.float32))
    found: I64 = segments.start + ends[:-1].searchsorted(midpoints, "right").astype(np.int64)
    return found


def _scored_segments(refs: Transcripts, hyps: Transcripts, segment_of_word: I64, is_scored: Bools) -> Pairs:
    assert refs.ids is not None
    kept = np.flatnonzero((segment_of_word != _NO_SEGMENT) & is_scored[segment_of_word])
    kept = kept[np.argsort(segment_of_word[kept], kind="stable")]
    word_counts = np.bincount(segment_of_word[kept], minlength=len(is_scored))[is_scored]
    words, _ = hyps.text.words()
    return Pairs(
        ids=list(at_rows(refs.ids, np.flatnonzero(is_scored))),
        refs=refs.text[is_scored],
        hyps=words[kept].join(offsets_of(word_counts)),
        confidence=None if hyps.confidence is None else hyps.confidence[kept],
    )
