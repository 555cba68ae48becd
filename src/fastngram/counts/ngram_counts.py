"""The result of counting, as arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from fastngram import pickles
from fastngram.base.arrays import U32, U64, Bools, chunks
from fastngram.base.caching import cached_property
from fastngram.base.errors import InputError
from fastngram.base.flags import flag
from fastngram.counts.from_ngrams import NgramCounter
from fastngram.counts.hash_counter import HashCounter
from fastngram.counts.level_counts import LevelCounts
from fastngram.storage.count_files import CountRows
from fastngram.tables.levels import Level, empty_level, in_sorted_order, sentence_initial, word_ids
from fastngram.text.symbols import SymbolTable


@dataclass(frozen=True)
class NgramCounts:
    """The n-grams of every order. `counts[n - 1]` has the count of each row of `levels[n - 1]`."""

    vocab: SymbolTable
    levels: list[Level]
    counts: list[U64]

    @classmethod
    def of(cls, vocab: SymbolTable, counter: NgramCounter) -> NgramCounts:
        """Return the n-grams and counts that the counter holds."""
        return cls(vocab, counter.levels(len(vocab)), counter.counts(len(vocab)))

    def __reduce__(self) -> tuple[Any, ...]:
        return pickles.as_call("NgramCounts", self.vocab, self.levels, self.counts)  # leave the caches out

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def unigram_counts(self) -> U64:
        return self.counts[0]

    def info(self) -> dict[str, Any]:
        """Return the summary that `Counts.info` returns."""
        sizes = [int(np.count_nonzero(counts)) for counts in self.counts]
        return counts_info(self.vocab, self.unigram_counts, sizes)

    @cached_property
    def _initial(self) -> list[Bools]:
        return list(sentence_initial(self.levels, self.vocab.bos))

    def by_level(self, min_counts: Sequence[int] | None = None) -> list[LevelCounts]:
        """Return the counts of each order in the form that smoothing takes, with any minimum counts."""
        uncut: list[LevelCounts] = []
        histories = 1  # the unigrams share the empty history
        for level, counts, initial in zip(self.levels, self.counts, self._initial, strict=True):
            order = len(uncut) + 1
            uncut.append(LevelCounts(order, histories, level.history, level.suffix, counts, initial))
            histories = level.size
        if min_counts is None:
            return uncut
        levels = [
            level.with_min_count(min_count) for level, min_count in zip(uncut, min_counts, strict=False)
        ]
        for shorter, longer in pairwise(levels[1:]):
            if shorter.keep is not None:
                needed_histories = longer.history[longer.kept_rows()]
                if not shorter.keep[needed_histories].all():
                    raise rare_history_error("the counts")
        return levels

    @cached_property
    def totals(self) -> list[U64]:
        """Return c(h) for each history, in an array for each length of h."""
        return [level.totals() for level in self.by_level()]

    @cached_property
    def followers(self) -> list[U64]:
        """Return N1+(h) for each history, in an array for each length of h."""
        return [level.followers() for level in self.by_level()]

    def padded_counts(self, order: int) -> U64:
        """Return the counts of one order, plus those of the shorter n-grams that `<s>` pads to that order."""
        levels = self.by_level()
        padded = [level.counts[level.initial] for level in levels[1 : order - 1]]
        return np.concatenate([levels[order - 1].counts, *padded])

    @cached_property
    def _indexes(self) -> list[HashCounter]:
        return [row_index(level.history, level.word) for level in self.levels[1:]]

    def find(self, words: U32) -> U32:
        """Return the row of each n-gram, or NONE. All have the same order, and the empty n-gram is row 0."""
        if words.shape[1] == 0:
            return np.zeros(len(words), np.uint32)
        rows = words[:, 0].copy()
        for index, next_word in zip(self._indexes, words.T[1:], strict=False):
            rows = index.find(rows, next_word.copy())
        return rows

    def sorted_rows(self) -> Iterator[CountRows]:
        """Yield the n-grams that were seen, by order and then by their word ids."""
        for sorted_levels, counts in zip(in_sorted_order(self.levels), self.counts, strict=True):
            for part in chunks(len(counts)):
                rows = CountRows(word_ids(sorted_levels, part), counts.take(sorted_levels[-1].rows[part]))
                if not rows.counts.all():
                    seen = rows.counts > 0
                    rows = CountRows(rows.words[seen], rows.counts[seen])
                yield rows

    def at_order(self, order: int, name: str) -> NgramCounts:
        """Return the counts at another order. It may be higher only if no sentence has longer n-grams."""
        if order > self.order and not self.by_level()[-1].initial.all():
            raise low_order_error(name, self.order, order)
        empty_orders = max(order - self.order, 0)
        levels = self.levels[:order] + [empty_level()] * empty_orders
        counts = self.counts[:order] + [np.zeros(0, np.uint64)] * empty_orders
        return NgramCounts(self.vocab, levels, counts)

    def renumbered(self, vocab: SymbolTable, new_ids: U32) -> NgramCounts:
        """Return the counts over another vocabulary, in which word i has the id `new_ids[i]`."""
        counter = NgramCounter(self.order)
        for rows in self.sorted_rows():
            counter.add(new_ids[rows.words], rows.counts)
        return NgramCounts.of(vocab, counter)


def row_index(history: U32, word: U32) -> HashCounter:
    """Return a hash table whose find() gives the row of each of these distinct n-grams.

    The n-grams are added in row order, so the counter gives them the same rows.
    """
    index = HashCounter(len(word))
    for part in chunks(len(word)):
        index.add(history[part], word[part])
    return index


def counts_info(vocab: SymbolTable, unigram_counts: U64, sizes: list[int]) -> dict[str, Any]:
    """Return what `fastngram count --json` prints. `sizes` has the number of n-grams at each order."""
    summary = text_summary(vocab, unigram_counts)
    return {"kind": "counts", "order": len(sizes), "vocab_size": len(vocab), "ngrams": sizes} | summary


def low_order_error(name: str, order: int, wanted: int) -> InputError:
    """Return the error for counts whose order is lower than the wanted order."""
    return InputError(f"{name}: the counts stop at order {order}; count again at order {wanted}")


def rare_history_error(name: str) -> InputError:
    """Return the error for an n-gram that is kept while its history is not."""
    return InputError(
        f"{name}: some n-gram is more frequent than its own start, which is missing or below "
        f"{flag('--min-count')}; count the text again"
    )


def text_summary(vocab: SymbolTable, unigram_counts: U64) -> dict[str, Any]:
    """Return the statistics of the training text that a model stores."""
    tokens = int(unigram_counts.sum())
    sentences = int(unigram_counts[vocab.eos])
    oov = int(unigram_counts[vocab.unk])
    return {
        "sentences": sentences,
        "tokens": tokens,
        "oov": oov,
        "oov_rate": oov / max(tokens - sentences, 1),
    }
