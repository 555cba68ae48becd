"""Word confidences from an N-best list: the summed posterior of the hypotheses that agree with a word."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, I64, exp10
from fastngram.base.sums import segment_sums
from fastngram.text.sentences import Sentences
from fastngram.word_errors.matching import Matching


def list_confidences(hyps: Sentences, offsets: I64, totals: F64, best: I64, scale: float) -> F64:
    """Return the confidence of each word in the best hypothesis of each list, whose row is in `best`."""
    lengths = np.diff(offsets)
    highest = np.repeat(np.maximum.reduceat(totals, offsets[:-1]), lengths)
    # `where` avoids the NaN of -inf minus -inf, in a list whose hypotheses are all impossible.
    relative_totals = np.subtract(totals, highest, out=np.zeros(len(totals)), where=totals < highest)
    weights = exp10(scale * relative_totals)
    posteriors = weights / np.repeat(segment_sums(weights, offsets), lengths)
    return Matching().agreement(hyps.ids, hyps.offsets, offsets, best, posteriors)
