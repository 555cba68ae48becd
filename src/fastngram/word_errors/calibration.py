"""How well the confidences of words tell the right ones from the wrong."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, Bools
from fastngram.base.display import percent
from fastngram.pickles import PickledByName

_BINS = 10
_LEAST_PROBABILITY = 1e-7  # as in sclite, so that one sure mistake does not cost infinitely much


@dataclass(frozen=True)
class Calibration(PickledByName):
    """How good the confidences of the hypothesis words are.

    Attributes:
        words: The number of those words.
        mean: Their mean confidence, from 0 to 1.
        right: The share of them that are right, which the mean should equal.
        auc: The area under the ROC curve: how often a right word has more confidence than a wrong one.
            Chance gives 0.5. It is None if all words are right, or all are wrong.
        nce: NIST's normalised cross entropy, or None likewise. It is at most 1, and below 0 the confidences
            do worse than giving every word `right`.
        bins: For each tenth of the range that has words: their mean confidence, the share that are right,
            and their number.
    """

    words: int
    mean: float
    right: float
    auc: float | None
    nce: float | None
    bins: list[tuple[float, float, int]] = field(repr=False)


class MarkedWords(NamedTuple):
    """The confidences of some words, and whether each was right."""

    confidence: F64
    is_right: Bools


def calibration_of(parts: Sequence[MarkedWords]) -> Calibration | None:
    """Return the calibration of the words of all parts, or None if there are none."""
    if not any(len(part.confidence) for part in parts):
        return None
    confidence = np.concatenate([part.confidence for part in parts])
    is_right = np.concatenate([part.is_right for part in parts])
    has_both = is_right.any() and not is_right.all()
    return Calibration(
        words=len(confidence),
        mean=float(confidence.mean()),
        right=float(is_right.mean()),
        auc=_area_under_roc(confidence, is_right) if has_both else None,
        nce=_normalised_cross_entropy(confidence, is_right) if has_both else None,
        bins=_bins(confidence, is_right),
    )


def _area_under_roc(confidence: F64, is_right: Bools) -> float:
    """Return the share of (right, wrong) pairs in which the right word is surer. A tie counts half."""
    right = np.sort(confidence[is_right])
    wrong = np.sort(confidence[~is_right])
    below = wrong.searchsorted(right, "left")
    not_above = wrong.searchsorted(right, "right")
    return float((below.mean() + not_above.mean()) / (2 * len(wrong)))


def _normalised_cross_entropy(confidence: F64, is_right: Bools) -> float:
    """Return the share of the entropy of being right that the confidences take away."""
    share = is_right.mean()
    entropy = -share * np.log2(share) - (1 - share) * np.log2(1 - share)
    clipped = np.clip(confidence, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    cross_entropy = -np.log2(np.where(is_right, clipped, 1 - clipped)).mean()
    return float(1 - cross_entropy / entropy)


def _bins(confidence: F64, is_right: Bools) -> list[tuple[float, float, int]]:
    bin_of_word = np.minimum(confidence * _BINS, _BINS - 1).astype(np.int64)
    in_bins = (bin_of_word == number for number in np.unique(bin_of_word))
    return [
        (float(confidence[is_in].mean()), float(is_right[is_in].mean()), int(is_in.sum()))
        for is_in in in_bins
    ]


def calibration_fields(calibration: Calibration | None) -> dict[str, object]:
    """Return what a text report says of the confidences."""
    if calibration is None:
        return {}
    mean = percent(100 * calibration.mean)
    right = percent(100 * calibration.right)
    return {
        "mean confidence": f"{mean}, where {right} of the words are right",
        "area under ROC": calibration.auc,
        "NCE": calibration.nce,
    }
