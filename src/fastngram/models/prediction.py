"""Choosing the best few next words."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, Array
from fastngram.text.symbols import SymbolTable


def best(words: Array, log10: F64, k: int, vocab: SymbolTable) -> tuple[Array, F64]:
    """Return the k best of these words and their scores, without `<s>` or words of probability zero.

    A tie goes to the lower id.
    """
    can_occur = (words != vocab.bos) & (log10 > -np.inf)
    words = words[can_occur]
    log10 = log10[can_occur]
    if len(words) > k:  # only the best k words, and any that tie with them, have to be sorted
        kth_best = np.partition(log10, -k)[-k]
        is_contender = log10 >= kth_best
        words = words[is_contender]
        log10 = log10[is_contender]
    top = np.lexsort((words, -log10))[:k]
    return words[top], log10[top]
