"""Counts as users see them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastngram.base.arrays import U32, U64
from fastngram.base.errors import OptionError, whole_number
from fastngram.base.limits import NONE
from fastngram.counts.counts_of_counts import GoodTuring
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.counts.writing import write_counts
from fastngram.files.input import PathName
from fastngram.pickles import PickledByName
from fastngram.text.sources import Sentence, context_words
from fastngram.text.units import WORDS, Units, units_named
from fastngram.text.vocabulary import vocabulary_of


class Counts(PickledByName):
    """The n-gram counts of a text, at every order up to `order`. Made by `fastngram.count`.

    `counts["of the"]` is c(of the). One `<s>` is stored: `<s> <s> w` has the count of `<s> w`.

    Attributes:
        vocab: The words. Any other was counted as the unknown word.
        order: The length of the longest n-grams.
    """

    def __init__(self, arrays: NgramCounts, units: Units = WORDS) -> None:
        if not isinstance(arrays, NgramCounts):
            raise TypeError("Counts are not made by hand; fastngram.count(path) reads a text or a count file")
        self._arrays = arrays
        self._units = units
        self.vocab = vocabulary_of(arrays.vocab)
        self.order = arrays.order

    @property
    def sentences(self) -> int:
        """The count of `</s>`."""
        return int(self._arrays.unigram_counts[self._arrays.vocab.eos])

    @property
    def tokens(self) -> int:
        """The number of words, with one `</s>` for each sentence."""
        return int(self._arrays.unigram_counts.sum())

    def info(self) -> dict[str, Any]:
        """Return what `fastngram count --json` prints."""
        return self._arrays.info()

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if not isinstance(self._units, Units):  # the pickles of format version 2 hold a name, or None
            self._units = units_named(self._units or WORDS.name)

    def __repr__(self) -> str:
        return f"<Counts of order {self.order}: {self.tokens:,} tokens, {len(self.vocab):,} words>"

    def __getitem__(self, ngram: Sentence) -> int:
        ids = self._ids(ngram, self.order)
        if len(ids) == 0:
            return self.tokens
        return self._look_up(ids, self._arrays.counts[len(ids) - 1])

    __iter__ = None  # or Python would iterate by indexing; ngrams() lists them

    def history_count(self, history: Sentence) -> int:
        """Return c(h), the sum of c(hw) over w.

        Args:
            history: Fewer than `order` words, as a string or a list.
        """
        ids = self._ids(history, self.order - 1)
        return self._look_up(ids, self._arrays.totals[len(ids)])

    def followers(self, history: Sentence) -> int:
        """Return N1+(h), the number of distinct words seen after h.

        Args:
            history: Fewer than `order` words, as a string or a list.
        """
        ids = self._ids(history, self.order - 1)
        return self._look_up(ids, self._arrays.followers[len(ids)])

    def ngrams(self, order: int | None = None) -> Iterator[tuple[tuple[str, ...], int]]:
        """Yield (words, count) for each n-gram that was seen.

        Args:
            order: List only the n-grams of this length.
        """
        spellings = np.array(list(self.vocab), object)
        for rows in self._arrays.sorted_rows():
            if order is None or order == rows.order:
                ngrams = map(tuple, spellings[rows.words].tolist())
                yield from zip(ngrams, rows.counts.tolist(), strict=True)

    def good_turing(self, order: int | None = None) -> GoodTuring:
        """Return the Good-Turing statistics. Every sequence of vocabulary words counts as possible.

        Args:
            order: The length of the n-grams; by default the highest.
        """
        order = self.order if order is None else whole_number("order", order, 1, self.order)
        counts = self._arrays.padded_counts(order)
        values, frequencies = np.unique(counts[counts > 0], return_counts=True)
        seen = dict(zip(values.tolist(), frequencies.tolist(), strict=True))
        possible = len(self.vocab) ** order
        return GoodTuring(seen, unseen=possible - sum(seen.values()))

    def save(self, path: PathName, format: str = "srilm", *, threads: int | None = None) -> None:
        """Write a count file.

        Args:
            path: Compressed if it ends in .gz, .bz2, .xz or .zst.
            format: "srilm" for `words<TAB>count` lines, or "sections" for those of the Columbia lab.
            threads: How many to use; by default the usable cores.
        """
        write_counts(path, self._arrays, format, threads)

    def _ids(self, ngram: Sentence, longest: int) -> U32:
        """Return the ids of an n-gram as it is stored: with no more than one `<s>` at its start."""
        vocab = self._arrays.vocab
        ids = vocab.ids_or_unknown(context_words(ngram, self._units))
        if len(ids) > longest:
            raise OptionError(f"{ngram!r} is too long for counts of order {self.order}")
        while len(ids) > 1 and ids[0] == ids[1] == vocab.bos:
            ids = ids[1:]
        return ids

    def _look_up(self, ids: U32, by_row: U64) -> int:
        row = self._arrays.find(ids[np.newaxis])[0]
        return 0 if row == NONE else int(by_row[row])


def units_of(counts: Counts) -> Units:
    """Return the units that the text was split into."""
    return counts._units


def arrays_of(counts: Counts) -> NgramCounts:
    """Return the inside of the counts, for the other folders."""
    return counts._arrays
