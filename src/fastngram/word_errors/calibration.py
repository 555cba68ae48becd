"""How well word confidences separate correct words from errors, and how well they are calibrated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.base.display import percent
from fastngram.pickles import PickledByName

_BINS = 10
_MIN_PROBABILITY = 1e-7  # as in sclite, so that one confident error does not have an infinite cost


@dataclass(frozen=True)
class Calibration(PickledByName):
    """The quality of the confidences of the hypothesis words.

    Attributes:
        words (int): The number of hypothesis words that were judged.
        mean (float): Their mean confidence, from 0 to 1.
        right (float): The share of the words that are correct. With good calibration it equals `mean`.
        auc (float or None): The area under the ROC curve, which is the probability that a correct word has a
            higher confidence than a wrong word. Chance gives 0.5. It is None if all words are correct, or all
            are wrong.
        nce (float or None): NIST's normalised cross entropy, which is None when `auc` is. It is at most 1.
            Below 0, the confidences are worse than a constant confidence of `right`.
        bins (list of tuple): The reliability diagram. For each tenth of the range from 0 to 1 that has words,
            it gives their mean confidence, the share of them that are correct, and their number.
    Examples:
        >>> from pathlib import Path
        >>> _ = Path("hyps.ctm").write_bytes(b"u1 A 0.0 0.4 add 0.9\\nu1 A 0.4 0.4 malt 0.3\\n")
        >>> calibration = fg.wer({"u1": "add salt"}, "hyps.ctm").calibration
        >>> calibration.words, calibration.right, calibration.auc, round(calibration.nce, 2)
        (2, 0.5, 1.0, 0.67)
    """

    words: int
    mean: float
    right: float
    auc: float | None
    nce: float | None
    bins: list[tuple[float, float, int]] = field(repr=False)


class MarkedWords(NamedTuple):
    """The confidences of some hypothesis words, and whether each word is correct."""

    confidence: F64
    is_right: Bools


def calibration_of(parts: Sequence[MarkedWords]) -> Calibration | None:
    """Return the calibration of the words of all parts, or None if there are none."""
    if not any(len(part.confidence) for part in parts):
        return None
    confidence = np.concatenate([part.confidence for part in parts])
    is_right = np.concatenate([part.is_right for part in parts])
    has_right_and_wrong = is_right.any() and not is_right.all()
    return Calibration(
        words=len(confidence),
        mean=float(confidence.mean()),
        right=float(is_right.mean()),
        auc=_area_under_roc(confidence, is_right) if has_right_and_wrong else None,
        nce=_normalised_cross_entropy(confidence, is_right) if has_right_and_wrong else None,
        bins=_bins(confidence, is_right),
    )


def _area_under_roc(confidence: F64, is_right: Bools) -> float:
    """Return the share of (right, wrong) word pairs in which the right word has the higher confidence.

    A tie counts as half.
    """
    right = np.sort(confidence[is_right])
    wrong = np.sort(confidence[~is_right])
    below = wrong.searchsorted(right, "left")
    not_above = wrong.searchsorted(right, "right")
    return float((below.mean() + not_above.mean()) / (2 * len(wrong)))


def _normalised_cross_entropy(confidence: F64, is_right: Bools) -> float:
    """Return the relative reduction in the entropy of a word's correctness that the confidences give."""
    share = is_right.mean()
    entropy = -share * np.log2(share) - (1 - share) * np.log2(1 - share)
    clipped = np.clip(confidence, _MIN_PROBABILITY, 1 - _MIN_PROBABILITY)
    cross_entropy = -np.log2(np.where(is_right, clipped, 1 - clipped)).mean()
    return float(1 - cross_entropy / entropy)


def _bins(confidence: F64, is_right: Bools) -> list[tuple[float, float, int]]:
    bin_of_word = np.minimum(confidence * _BINS, _BINS - 1).astype(np.int64)
    bins = []
    for number in np.unique(bin_of_word):
        is_in_bin = bin_of_word == number
        mean_confidence = float(confidence[is_in_bin].mean())
        share_right = float(is_right[is_in_bin].mean())
        bins.append((mean_confidence, share_right, int(is_in_bin.sum())))
    return bins


def calibration_fields(calibration: Calibration | None) -> dict[str, object]:
    """Return the lines of a text report that describe the confidences."""
    if calibration is None:
        return {}
    mean = percent(100 * calibration.mean)
    right = percent(100 * calibration.right)
    return {
        "mean confidence": f"{mean}, where {right} of the words are right",
        "area under ROC": calibration.auc,
        "NCE": calibration.nce,
    }
