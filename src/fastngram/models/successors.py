"""The next word's distribution, without a lookup for every word.

A word can be listed after a longer history only if it is listed after the history's last word. All other
words back off to their unigrams, by one and the same factor.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, U32, Array
from fastngram.base.caching import cached_property
from fastngram.base.limits import NONE, START
from fastngram.base.sums import group_rows
from fastngram.models.id_model import State
from fastngram.models.prediction import best
from fastngram.tables.all_orders import Tables
from fastngram.text.symbols import SymbolTable

# If a word has more successors than this, they are ranked once, so that each call scores only the best few.
# That makes predict() 1.8 times as fast, and 1.15 times on a model just opened.
_MANY_SUCCESSORS = 500


class _Bigrams(NamedTuple):
    """The words that are listed after word i are second_words[offsets[i] : offsets[i + 1]]."""

    second_words: U32
    offsets: I64


class Successors:
    """Scores the words that can follow a state.

    Args:
        vocab: The model's words.
        tables: Its n-grams.
        score_words: A function that returns the log10 probabilities of some words after a state.
        backs_off: False for plus-delta, which gives all unlisted words the same probability.
    """

    def __init__(
        self, vocab: SymbolTable, tables: Tables, score_words: Callable[[State, U32], F64], backs_off: bool
    ) -> None:
        self._vocab = vocab
        self._tables = tables
        self._score_words = score_words
        self._backs_off = backs_off
        self._all_words = np.arange(len(vocab), dtype=np.uint32)
        self._unigram_scores = score_words((), self._all_words)
        self._ranking_after_word: dict[int, U32] = {}

    def next_scores(self, state: State) -> F64:
        """Return log10 P(w | state) for every word, in a new array."""
        if self._unlisted_follow_unigrams(state):
            scores = self._unigram_scores.copy()
        else:
            scores = np.zeros(len(self._vocab))
        listed = self._listed_after_last_word(state)
        scores[listed] = -np.inf

        # All unlisted words share one back-off factor, so looking up any of them gives it.
        unlisted_word = scores.argmax()
        if scores[unlisted_word] > -np.inf:
            true_score = self._score_words(state, np.array([unlisted_word], np.uint32))[0]
            scores += true_score - scores[unlisted_word]

        scores[listed] = self._score_words(state, listed)
        return scores

    def best_next(self, state: State, k: int) -> tuple[Array, F64]:
        """Return the k likeliest words after the state, best first, and their log10 probabilities."""
        words = np.concatenate(self._candidates(state, k))
        return best(words, self._score_words(state, words), k, self._vocab)

    def _candidates(self, state: State, k: int) -> list[U32]:
        """Return groups of words that together include the k likeliest.

        A word is listed after the last two words of the history, after only the last word, or after neither.
        Within the second group and the third, a longer history does not change the ranking, so the best few
        words of each are enough.
        """
        after_one = self._listed_after_last_word(state)
        if len(after_one) <= _MANY_SUCCESSORS:
            return [after_one, self._likeliest_unlisted(state, after_one, k)]

        after_two = self._listed_after_last_two_words(state, after_one)
        if len(state) > 1 and not self._backs_off:
            # Without back-off the bigrams play no part, so the second group belongs to the third.
            return [after_two, self._likeliest_unlisted(state, after_two, k)]

        after_only_one = _top_of_ranking(self._ranked_successors(state[-1]), without=after_two, k=k)
        return [after_two, after_only_one, self._likeliest_unlisted(state, after_one, k)]

    def _likeliest_unlisted(self, state: State, listed: U32, k: int) -> U32:
        if self._unlisted_follow_unigrams(state):
            return _top_of_ranking(self._unigram_ranking, without=listed, k=k)
        return _top_of_ranking(self._all_words, without=listed, k=k)  # they tie, and the lower id wins

    def _unlisted_follow_unigrams(self, state: State) -> bool:
        """Say whether the unlisted words' probabilities are in proportion to their unigrams'."""
        return self._backs_off or not state

    def _listed_after_last_word(self, state: State) -> U32:
        if not state:
            return np.empty(0, np.uint32)
        word = self._id_in_tables(state[-1])
        offsets = self._bigrams.offsets
        return self._bigrams.second_words[offsets[word] : offsets[word + 1]]

    def _listed_after_last_two_words(self, state: State, words: U32) -> U32:
        """Return the `words` that form a listed trigram with the last two words of the state."""
        if len(state) < 2:
            return np.empty(0, np.uint32)
        bigram = [self._id_in_tables(word) for word in state[-2:]]
        bigram_slot = self._tables.find(np.array([bigram], np.uint32))
        trigrams = self._tables.higher[1]
        trigram_slots = trigrams.find(np.broadcast_to(bigram_slot, len(words)), words)
        return words.compress(trigram_slots != NONE)

    def _ranked_successors(self, word: int) -> U32:
        """Return the words that are listed after this word, the likeliest first."""
        if word not in self._ranking_after_word:
            listed = self._listed_after_last_word((word,))
            scores = self._score_words((word,), listed)
            self._ranking_after_word[word] = listed[np.lexsort((listed, -scores))]
        return self._ranking_after_word[word]

    def _id_in_tables(self, word: int) -> int:
        return self._vocab.bos if word == START else word

    @cached_property
    def _bigrams(self) -> _Bigrams:
        first_words = []
        second_words = []
        for entries in self._tables.entries(2, None):
            # Copies, so that the other columns of the entries can be freed.
            first_words.append(entries.history.copy())
            second_words.append(entries.word.copy())
        rows, offsets = group_rows(np.concatenate(first_words), len(self._vocab))
        return _Bigrams(np.concatenate(second_words).take(rows), offsets)

    @cached_property
    def _unigram_ranking(self) -> U32:
        """Return all words, the likeliest first."""
        return np.argsort(-self._unigram_scores, kind="stable").astype(np.uint32)


def _top_of_ranking(ranking: U32, without: U32, k: int) -> U32:
    """Return the first words of the ranking that are not in `without`: enough to predict k of them."""
    wanted = k + 1  # `<s>` may be among them, and is never predicted
    head = ranking[: wanted + len(without)]
    others: U32 = head[~np.isin(head, without, kind="table")]
    return others[:wanted]
