"""The next word's distribution, without a lookup for every word.

Only the words that are listed after the history's last word can be listed after more of it. All others back
off to their unigram, by one and the same factor.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastngram.base.arrays import F64, I64, U32, Array
from fastngram.base.limits import NONE, START
from fastngram.base.sums import group_rows
from fastngram.models.id_model import State
from fastngram.models.prediction import best
from fastngram.tables.all_orders import Tables
from fastngram.text.symbols import SymbolTable

_MANY = 500  # successors; fewer are scored sooner than they are ranked


class Successors:
    """`backs_off` is False for plus-delta, which gives all unlisted words the same probability."""

    def __init__(
        self, vocab: SymbolTable, tables: Tables, score: Callable[[State, U32], F64], backs_off: bool
    ) -> None:
        self._vocab, self._tables, self._score, self._backs_off = vocab, tables, score, backs_off
        self._unigrams = score((), np.arange(len(vocab), dtype=np.uint32))
        self._rankings: dict[int, U32] = {}

    @cached_property
    def _bigrams(self) -> tuple[U32, I64]:
        """Their last words, grouped by the first."""
        parts = [(part.history.copy(), part.word.copy()) for part in self._tables.entries(2, None)]
        history, word = map(np.concatenate, zip(*parts, strict=True))
        rows, offsets = group_rows(history, len(self._vocab))
        return word.take(rows), offsets

    @cached_property
    def _ranking(self) -> U32:
        """All words by their unigram, the likeliest first."""
        return np.argsort(-self._unigrams, kind="stable").astype(np.uint32)

    def _listed_after(self, state: State) -> U32:
        if not state:
            return np.empty(0, np.uint32)
        (words, offsets), last = self._bigrams, self._vocab.bos if state[-1] == START else state[-1]
        return words[offsets[last] : offsets[last + 1]]

    def next_scores(self, state: State) -> F64:
        listed = self._listed_after(state)
        scores = self._unigrams.copy() if self._backs_off or not state else np.zeros(len(self._unigrams))
        scores[listed] = -np.inf
        if scores[unlisted := scores.argmax()] > -np.inf:
            scores += self._score(state, np.array([unlisted], np.uint32))[0] - scores[unlisted]
        scores[listed] = self._score(state, listed)
        return scores

    def best_next(self, state: State, k: int) -> tuple[Array, F64]:
        """Words fall into three groups: those listed after two words of the history, after one, or none.

        Within the last two, a longer history changes no word's rank, so only their first few are scored.
        """
        listed = longer = self._listed_after(state)
        groups = []
        if len(listed) > _MANY:
            longer = self._listed_after_two(state, listed)
            if self._backs_off or len(state) == 1:
                groups.append(_first_few(self._ranked_after(state[-1]), longer, k))
            else:
                listed = longer
        ranking = (
            self._ranking if self._backs_off or not state else np.arange(len(self._vocab), dtype=np.uint32)
        )
        words = np.concatenate((longer, *groups, _first_few(ranking, listed, k)))
        return best(words, self._score(state, words), k, self._vocab)

    def _listed_after_two(self, state: State, listed: U32) -> U32:
        if len(state) < 2:
            return listed[:0]
        pair = [self._vocab.bos if word == START else word for word in state[-2:]]
        history = np.broadcast_to(self._tables.find(np.array([pair], np.uint32)), len(listed))
        return listed.compress(self._tables.higher[1].find(history, listed) != NONE)

    def _ranked_after(self, word: int) -> U32:
        if word not in self._rankings:
            listed = self._listed_after((word,))
            self._rankings[word] = listed[np.lexsort((listed, -self._score((word,), listed)))]
        return self._rankings[word]


def _first_few(ranking: U32, without: U32, k: int) -> U32:
    """One more than k, since `<s>` may be among them."""
    head = ranking[: k + 1 + len(without)]
    others: U32 = head[~np.isin(head, without, kind="table")]
    return others[: k + 1]
