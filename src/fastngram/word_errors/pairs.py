"""The utterances that `wer` compares: by id, in order, or by the times of a CTM and an STM."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, Bools, offsets_of, ranges
from fastngram.base.errors import InputError, some_of, warn
from fastngram.strings.spans import Spans
from fastngram.word_errors.pairing import Matcher, are_blank
from fastngram.word_errors.sides import Recordings, Transcripts

_IGNORED = "ignore_time_segment_in_scoring"
_NO_SEGMENT = -1


class Pairs(NamedTuple):
    """The utterances that are on both sides, row by row."""

    ids: list[str]
    refs: Spans
    hyps: Spans
    confidence: F64 | None  # of each word of the hypotheses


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
    """Return the pairs. Hypotheses without ids are numbered from 1."""
    hyp_text = hyps.text
    if hyps.ids is None and are_blank(hyp_text[len(refs.text) :]):
        hyp_text = hyp_text[: len(refs.text)]
    ids = hyps.ids or [str(number) for number in range(1, len(hyp_text) + 1)]

    matcher = Matcher(refs, allow_missing, ignore_case)
    ref_rows = matcher.rows(ids, named=hyps.ids is not None)
    silent = matcher.pair_the_rest() if hyps.ctm is not None and not allow_missing else []
    matcher.finish("hypotheses")
    hyp_rows = np.flatnonzero(ref_rows >= 0)
    silent_ids = [(refs.ids or [])[row] for row in silent]
    _warn_of_silence(hyps, silent_ids)

    confidence = None
    if hyps.ctm is not None and hyps.confidence is not None:
        offsets = hyps.ctm.offsets
        confidence = hyps.confidence[ranges(offsets[hyp_rows], np.diff(offsets)[hyp_rows])]
    return Pairs(
        ids=[ids[row] for row in hyp_rows.tolist()] + silent_ids,
        refs=refs.text[np.append(ref_rows[hyp_rows], np.array(silent, np.int64))],
        hyps=Spans.concatenate([hyp_text[hyp_rows], Spans.from_strings([""] * len(silent))]),
        confidence=confidence,
    )


def _warn_of_silence(hyps: Transcripts, names: list[str]) -> None:
    """Warn of what a CTM has no line for. Nothing may have been heard there, or it may have been left out."""
    if names:
        warn(
            f"{hyps.name} has no words for {some_of(names)}, so theirs count as deleted; "
            "--allow-missing leaves them out"
        )


def _by_time(refs: Transcripts, hyps: Transcripts, allow_missing: bool, key: Callable[[str], str]) -> Pairs:
    """Return a pair for each segment of an STM that is scored, with the words of a CTM that fall to it."""
    stm, ctm = refs.stm, hyps.ctm
    assert stm is not None
    if ctm is None:
        raise InputError(f"{refs.name}: this is STM, whose segments need hypotheses with times; give a CTM")
    stm_rows = _stm_rows(refs, hyps, key, allow_missing)
    segment_of_word = np.full(len(ctm.times), _NO_SEGMENT, np.int64)
    for ctm_row, stm_row in enumerate(stm_rows):
        if stm_row is not None:
            segment_of_word[ctm.rows(ctm_row)] = _segments_of_words(stm, stm_row, ctm, ctm_row)

    is_scored = ~refs.text.rewritten(str.lower).cut(_IGNORED.encode()).found
    is_heard = np.isin(np.arange(len(stm.names)), [row for row in stm_rows if row is not None])
    unheard = [" ".join(stm.names[row]) for row in np.flatnonzero(~is_heard)]
    if allow_missing and unheard:
        warn(f"left out of the WER: no hypotheses for {some_of(unheard)}")
        is_scored &= np.repeat(is_heard, np.diff(stm.offsets))
    else:
        _warn_of_silence(hyps, unheard)
    return _scored_segments(refs, hyps, segment_of_word, is_scored)


def _stm_rows(
    refs: Transcripts, hyps: Transcripts, key: Callable[[str], str], allow_missing: bool
) -> list[int | None]:
    """Return the recording of the STM for each of the CTM."""
    assert refs.stm is not None and hyps.ctm is not None
    ref_names = [" ".join(name) for name in refs.stm.names]
    hyp_names = [" ".join(name) for name in hyps.ctm.names]
    if any(len(set(map(key, names))) < len(names) for names in (ref_names, hyp_names)):
        key = str  # their case tells some apart
    row_of_key = {key(name): row for row, name in enumerate(ref_names)}
    rows = [row_of_key.get(key(name)) for name in hyp_names]
    unknown = [name for name, row in zip(hyp_names, rows, strict=True) if row is None]
    if unknown and (not allow_missing or len(unknown) == len(rows)):
        raise InputError(
            f"{refs.name} has no segments for the file and channel {some_of(unknown, 3)} of {hyps.name}, but "
            f"for {some_of(ref_names, 3)}; name them alike, or give --ignore-case or --allow-missing"
        )
    if unknown:
        warn(f"left out of the WER: no reference for {some_of(unknown)}")
    return rows


def _segments_of_words(stm: Recordings, stm_row: int, ctm: Recordings, ctm_row: int) -> I64:
    """Return the segment of each word, as in sclite: the first that ends after its middle, or the last."""
    segments = stm.rows(stm_row)
    middles = np.maximum.accumulate(ctm.times[ctm.rows(ctm_row)])
    with np.errstate(over="ignore"):  # sclite's single precision decides where a middle is on an end
        ends = np.maximum.accumulate(stm.times[segments].astype(np.float32))
    found: I64 = segments.start + ends[:-1].searchsorted(middles, "right").astype(np.int64)
    return found


def _scored_segments(refs: Transcripts, hyps: Transcripts, segment_of_word: I64, is_scored: Bools) -> Pairs:
    assert refs.ids is not None
    kept = np.flatnonzero((segment_of_word != _NO_SEGMENT) & is_scored[segment_of_word])
    kept = kept[np.argsort(segment_of_word[kept], kind="stable")]
    word_counts = np.bincount(segment_of_word[kept], minlength=len(is_scored))[is_scored]
    words, _ = hyps.text.words()
    return Pairs(
        ids=[refs.ids[row] for row in np.flatnonzero(is_scored)],
        refs=refs.text[is_scored],
        hyps=words[kept].join(offsets_of(word_counts)),
        confidence=None if hyps.confidence is None else hyps.confidence[kept],
    )
