"""Choosing next words: the best few, or a sample."""

from __future__ import annotations

import numpy as np

from fastngram.base.arrays import F64, Array, exp10
from fastngram.base.errors import real_number, whole_number
from fastngram.text.symbols import SymbolTable

_LEAST_TEMPERATURE = 1e-9  # below it, the likeliest word is always taken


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


class Sampler:
    """Draws words other than `<s>` and the unknown word."""

    def __init__(self, vocab: SymbolTable, seed: int | None, temperature: float, top_k: int | None) -> None:
        if seed is not None:
            seed = whole_number("seed", seed, 0)
        temperature = real_number("temperature", temperature, 0)
        if top_k is not None:
            top_k = whole_number("top_k", top_k, 1)
        if temperature < _LEAST_TEMPERATURE:
            temperature = _LEAST_TEMPERATURE
            top_k = 1

        self._vocab = vocab
        self._random = np.random.default_rng(seed)
        self._temperature = temperature
        self._top_k = top_k

    def draw(self, log10: F64) -> int:
        """Return the id of a random word, or of `</s>` if no word can occur.

        `log10` has the score of every word. The scores of `<s>` and the unknown word are overwritten.
        """
        log10[self._vocab.bos] = -np.inf
        log10[self._vocab.unk] = -np.inf
        words: Array = np.arange(len(log10))
        if self._top_k is not None:
            words, log10 = best(words, log10, self._top_k, self._vocab)

        highest = log10.max(initial=-np.inf)
        if not np.isfinite(highest):
            return self._vocab.eos
        weights = exp10((log10 - highest) / self._temperature)
        cumulative = np.cumsum(weights)
        point = self._random.random() * cumulative[-1]
        chosen = np.searchsorted(cumulative, point, side="right")
        return int(words[chosen])
