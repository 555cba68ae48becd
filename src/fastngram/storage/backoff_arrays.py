"""A back-off model as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fastngram.base.arrays import F32, Array, Bools
from fastngram.tables.levels import Level
from fastngram.text.symbols import SymbolTable

# The columns of an array of weights.
LOG_PROB = 0
BACKOFF = 1

MISSING_WORD_LOG_PROB = -100.0  # the score that KenLM gives an OOV if the model has no unknown word


def mark_bos_impossible(log_probs: F32, bos: int) -> bool:
    """Set the log probability of `<s>` to -inf if it is 0, and say whether it was.

    lmplz lists `<s>` at 0 to mean that it is never predicted.
    """
    if log_probs[bos] != 0:
        return False
    log_probs[bos] = -np.inf
    return True


def restore_zeros(logs: Array) -> None:
    """Replace toolkits' stand-ins for log(0) by -inf, in place: (-100, -99], and anything below -1e30."""
    is_about_minus_99 = (logs <= -99) & (logs > -100)
    logs[is_about_minus_99 | (logs < -1e30)] = -np.inf


@dataclass(frozen=True)
class BackoffArrays:
    """The n-grams of a back-off model, with a level and an array of weights for each order.

    The weights have a row for each n-gram: its log10 probability and its log10 back-off weight. A probability
    of NaN marks a placeholder: a history or suffix of another n-gram, which the model itself does not list.
    """

    vocab: SymbolTable
    levels: list[Level]
    weights: list[F32]
    has_unknown: bool = True

    def listed(self, order: int) -> Bools:
        """Return which rows of this order are n-grams of the model, as opposed to placeholders."""
        is_listed: Bools = ~np.isnan(self.weights[order - 1][:, LOG_PROB])
        if order == 1 and not self.has_unknown:
            is_listed[self.vocab.unk] = False
        return is_listed

    def sizes(self) -> list[int]:
        """Return how many n-grams are listed at each order."""
        orders = range(1, len(self.levels) + 1)
        return [int(np.count_nonzero(self.listed(order))) for order in orders]
