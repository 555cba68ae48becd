"""The best hypotheses word by word: as CTM, and as a field of JSON."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, group_of
from fastngram.base.errors import InputError
from fastngram.lists.words import CONFIDENCE_DECIMALS, BestWords
from fastngram.strings.spans import Spans
from fastngram.text.rewriting import json_escaped

_CHANNEL = "1"  # as Kaldi writes it
_CTM_DECIMALS = 3
_LATEST = 1e12  # seconds that still have their decimals in a double


def ctm_lines(ids: Spans, best: BestWords) -> bytes:
    """Return a line of `id channel start duration word confidence` for each word."""
    times = best.times
    owners = group_of(times.offsets)
    has_times = (times.start >= 0) & (times.start <= times.end) & (times.end < _LATEST)
    if not has_times.all():
        name = ids.text(owners[has_times.argmin()])
        raise InputError(
            f"a CTM needs times, and utterance {name} has none; they come with lattices, emissions and "
            "SRILM's NBestList2.0. JSON Lines has the confidences without them"
        )
    start = times.start.round(_CTM_DECIMALS)
    duration = times.end.round(_CTM_DECIMALS) - start
    numbers = Spans.paste(_fixed_point(start, _CTM_DECIMALS), " ", _fixed_point(duration, _CTM_DECIMALS))
    confidence = _fixed_point(best.confidence, CONFIDENCE_DECIMALS)
    return Spans.paste(ids[owners], f" {_CHANNEL} ", numbers, " ", best.words, " ", confidence).to_lines()


def json_fields(best: BestWords) -> Spans:
    """Return `, "words": [...]` for each utterance."""
    objects = Spans.paste(
        '{"word": "',
        json_escaped(best.words),
        '", "start": ',
        _numbers_or_null(best.times.start),
        ', "end": ',
        _numbers_or_null(best.times.end),
        ', "confidence": ',
        _fixed_point(best.confidence, CONFIDENCE_DECIMALS),
        "}",
    )
    return Spans.paste(', "words": [', objects.join(best.times.offsets, b", "), "]")


def _fixed_point(values: F64, decimals: int) -> Spans:
    """Return non-negative numbers as text, with a fixed number of decimals."""
    whole, fraction = np.divmod(np.rint(values * 10**decimals), 10**decimals)
    digits = Spans.from_numbers(10**decimals + fraction).trim(1)  # the leading 1 kept the zeros after it
    return Spans.paste(Spans.from_numbers(whole), ".", digits)


def _numbers_or_null(values: F64) -> Spans:
    is_known = np.isfinite(values)
    return Spans.from_numbers(values[is_known]).spread(is_known, "null")
