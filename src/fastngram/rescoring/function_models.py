"""A Python function in the place of a model, such as one that asks a neural network."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from fastngram.base.arrays import F64
from fastngram.base.errors import InputError
from fastngram.normalisation.normaliser import Normaliser
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import ModelScores
from fastngram.text.rewriting import in_case
from fastngram.text.symbols import intern, words_of

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ScoringFunction: TypeAlias = Callable[[list[str]], "ArrayLike"]


@dataclass(frozen=True)
class FunctionModel:
    """A function that scores only whole hypotheses, so that no search can use it."""

    function: ScoringFunction
    normaliser: Normaliser | None
    case: str | None
    floor_log10: float

    def scores(self, hyps: Hypotheses) -> ModelScores:
        texts = hyps.text() if self.normaliser is None else self.normaliser.apply(hyps.text())
        distinct, number_of_hyp = intern(in_case(texts, self.case))
        sentences = words_of(distinct).to_list()
        log10 = self._checked(self.function(list(sentences)), sentences)
        log10[np.isneginf(log10)] = self.floor_log10
        return ModelScores(log10[number_of_hyp], tokens=hyps.sentences.words, oov=0)

    def _checked(self, result: ArrayLike, sentences: list[str]) -> F64:
        """Return the function's result as a new array. Raises InputError unless it is a score a sentence."""
        name = getattr(self.function, "__name__", "the model")
        expected = f"it must give one log10 probability for each of its {len(sentences):,} sentences"
        try:
            log10 = np.array(result.tolist() if hasattr(result, "tolist") else result, np.float64)
        except (TypeError, ValueError):
            raise InputError(
                f"{name} gave a {type(result).__name__} that is no list of numbers; {expected}"
            ) from None
        if log10.shape != (len(sentences),):
            raise InputError(f"{name} gave numbers of the shape {log10.shape}; {expected}")
        is_score = log10 < np.inf
        if not is_score.all():
            row = int(is_score.argmin())
            raise InputError(f"{name} gave {log10[row]} for {sentences[row]!r}; {expected}")
        return log10
