"""Warnings for models that spell their words so differently that a mixture would waste one of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, exp10
from fastngram.base.errors import warn
from fastngram.base.flags import flag
from fastngram.base.limits import NONE
from fastngram.models.id_model import IdModel
from fastngram.strings.spans import Spans
from fastngram.text.rewriting import in_case

_COMMON_WORDS = 2000  # of each model, which decide
_LEAST_SHARE = 0.25  # of one model's words, by probability, that another should know


class _CommonWords(NamedTuple):
    """A model's likeliest ordinary words."""

    number: int  # of the model, from 1
    model: IdModel
    words: Spans
    shares: F64  # their unigram probabilities, scaled to sum to 1

    @staticmethod
    def of(number: int, model: IdModel) -> _CommonWords:
        vocab = model.vocab
        probs = exp10(model.next_scores(()))
        probs[[vocab.unk, vocab.bos, vocab.eos]] = 0
        likeliest = np.argsort(-probs, kind="stable")[: min(_COMMON_WORDS, np.count_nonzero(probs))]
        return _CommonWords(number, model, vocab.words[likeliest], probs[likeliest] / probs[likeliest].sum())

    def share_known_to(self, other: _CommonWords, case: str | None = None) -> float:
        """Return the share of these words that another model knows, as they are or in one case."""
        return float(self.shares[other.model.vocab.ids(in_case(self.words, case)) != NONE].sum())


def warn_if_mismatched(models: Sequence[IdModel]) -> None:
    """Warn once if any two models differ in units or in case, or share few words."""
    if len({model.description.units for model in models}) > 1:
        warn(
            "the models differ in their units, so the mixture takes words; "
            f"give {flag('--units')} or {flag('--tokenizer')}"
        )
        return
    common = [_CommonWords.of(number, model) for number, model in enumerate(models, 1)]
    for first, second in combinations([each for each in common if len(each.words)], 2):
        if complaint := _mismatch(first, second):
            warn(f"models {first.number} and {second.number} {complaint}")
            return


def _mismatch(first: _CommonWords, second: _CommonWords) -> str | None:
    shared = max(first.share_known_to(second), second.share_known_to(first))
    if shared >= _LEAST_SHARE:
        return None
    for upper, other in ((first, second), (second, first)):
        if other.share_known_to(upper, "upper") >= _LEAST_SHARE:
            return (
                f"differ in case, so each text can use only one of them; train model {other.number} with "
                f"{flag('--normalize', 'spoken,upper')}, or model {upper.number} in lower case"
            )
    return (
        f"share few words ({shared:.0%} by probability); unless they are of different languages, "
        f"train them with the same {flag('--normalize')}"
    )
