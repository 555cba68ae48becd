"""The counts of word errors, and how reports show them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from fastngram.base import display
from fastngram.base.arrays import I64
from fastngram.base.display import aligned, counted
from fastngram.base.typing import MaybeNone
from fastngram.pickles import PickledByName
from fastngram.word_errors.calibration import Calibration, calibration_fields
from fastngram.word_errors.matches import Alignment


@dataclass(frozen=True, repr=False)
class WordErrors(PickledByName):
    """The result of `wer`.

    Attributes:
        wer (float): The errors per hundred reference words.
        errors (int): Substitutions, deletions and insertions together.
        words (int): The number of words in the references.
        substitutions (int): The reference words that were recognised as another word.
        deletions (int): The reference words that were left out.
        insertions (int): The hypothesis words that stand for no reference word.
        utterances (int): The number of utterances that were compared.
        alignments (dict or None): On request, (reference word, hypothesis word) pairs by utterance, with None
            for a gap.
        unit (str): "word", or "char" if characters were counted in place of words.
        calibration (Calibration or None): How good the hypotheses' confidences are, if they have any.

    Examples:
        >>> errors = fg.wer(["add the salt"], ["add salt now"], alignments=True)
        >>> errors.errors, errors.words
        (2, 3)
    """

    wer: float
    errors: int
    words: int
    substitutions: int
    deletions: int
    insertions: int
    utterances: int
    alignments: dict[str, Alignment] | MaybeNone = None
    unit: str = field(default="word", kw_only=True)
    calibration: Calibration | MaybeNone = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return aligned(error_fields(self))


def rate_name(errors: WordErrors) -> str:
    return "CER" if errors.unit == "char" else "WER"


def errors_in_words(rate: float, count: int, words: int | None, unit: str) -> str:
    """Return a rate as a report shows it, with its errors and, if given, the reference words."""
    text = f"{display.percent(rate)}  {counted(count, 'error')}"
    return text if words is None else f"{text} in {counted(words, 'character' if unit == 'char' else 'word')}"


def kinds_of_errors(errors: WordErrors) -> str:
    counts = {
        "substitution": errors.substitutions,
        "deletion": errors.deletions,
        "insertion": errors.insertions,
    }
    return ", ".join(counted(count, kind) for kind, count in counts.items())


def error_fields(errors: WordErrors) -> dict[str, object]:
    """Return the lines of a text report, with the rate first."""
    return {
        rate_name(errors): errors_in_words(errors.wer, errors.errors, errors.words, errors.unit),
        "errors": kinds_of_errors(errors),
        "utterances": errors.utterances,
    } | calibration_fields(errors.calibration)


def percent(errors: int, words: int) -> float:
    """Return the errors per hundred words. With no words, any error makes that infinite."""
    if words:
        return 100 * errors / words
    return math.inf if errors else 0.0


def summarise(edits: I64, unit: str) -> WordErrors:
    """Return the totals of rows that hold an utterance's substitutions, deletions, insertions and words."""
    substitutions, deletions, insertions, words = edits.sum(axis=0).tolist()
    errors = substitutions + deletions + insertions
    return WordErrors(
        wer=percent(errors, words),
        errors=errors,
        words=words,
        substitutions=substitutions,
        deletions=deletions,
        insertions=insertions,
        utterances=len(edits),
        unit=unit,
    )
