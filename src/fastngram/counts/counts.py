"""The public class of n-gram counts."""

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
from fastngram.normalisation.normaliser import Normaliser
from fastngram.pickles import PickledByName
from fastngram.text.options import TextOptions
from fastngram.text.sources import Sentence, context_words
from fastngram.text.units import WORDS, Units, units_named
from fastngram.text.vocabulary import vocabulary_of


class Counts(PickledByName):
    """The n-gram counts of a text, at every order up to `order`. `fastngram.count` returns them.

    `counts["of the"]` is c(of the). Sentences are padded with `<s>`, but only one `<s>` is stored: `<s> <s>
    w` has the count of `<s> w`.

    Attributes:
        vocab (Vocabulary): The words. Any other word was counted as the unknown word.
        order (int): The length of the longest n-grams.
    Examples:
        >>> counts = fg.count(["add the salt", "add the oil"], order=2)
        >>> counts["add the"], counts.history_count("the"), counts.followers("the")
        (2, 2, 2)
    """

    def __init__(
        self, arrays: NgramCounts, units: Units = WORDS, normaliser: Normaliser | None = None
    ) -> None:
        if not isinstance(arrays, NgramCounts):
            raise TypeError("Counts are not made by hand; fastngram.count(path) reads a text or a count file")
        self._arrays = arrays
        self._units = units
        self._normaliser = normaliser
        self.vocab = vocabulary_of(arrays.vocab)
        self.order = arrays.order

    @property
    def sentences(self) -> int:
        """Return the number of sentences, which is the count of `</s>`."""
        return int(self._arrays.unigram_counts[self._arrays.vocab.eos])

    @property
    def tokens(self) -> int:
        """Return the number of words, plus one `</s>` for each sentence."""
        return int(self._arrays.unigram_counts.sum())

    def info(self) -> dict[str, Any]:
        """Return a summary of the counts, as `fastngram count --json` prints it.

        Returns:
            dict: `kind`, `order`, `vocab_size`, `ngrams` (the number of distinct n-grams at each order),
                `sentences`, `tokens`, `oov` and `oov_rate`.
        """
        return self._arrays.info()

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update({"_normaliser": None} | attributes)
        if not isinstance(self._units, Units):  # the pickles of format version 2 hold a name, or None
            self._units = units_named(self._units or WORDS.name)

    def __repr__(self) -> str:
        return f"<Counts of order {self.order}: {self.tokens:,} tokens, {len(self.vocab):,} words>"

    def __getitem__(self, ngram: Sentence) -> int:
        ids = self._ids(ngram, self.order)
        if len(ids) == 0:
            return self.tokens
        return self._look_up(ids, self._arrays.counts[len(ids) - 1])

    __iter__ = None  # otherwise Python would iterate by indexing; use ngrams() instead

    def history_count(self, history: Sentence) -> int:
        """Return c(h), the sum of c(hw) over all words w.

        Args:
            history (str or list of str): The history h, of fewer than `order` words.
        Returns:
            int: How often the history was followed by any word.
        """
        ids = self._ids(history, self.order - 1)
        return self._look_up(ids, self._arrays.totals[len(ids)])

    def followers(self, history: Sentence) -> int:
        """Return N1+(h), the number of distinct words that were seen after a history.

        Args:
            history (str or list of str): The history h, of fewer than `order` words.
        Returns:
            int: The number of words w for which c(hw) is above zero.
        """
        ids = self._ids(history, self.order - 1)
        return self._look_up(ids, self._arrays.followers[len(ids)])

    def ngrams(self, order: int | None = None) -> Iterator[tuple[tuple[str, ...], int]]:
        """Yield each n-gram that was seen, with its count. Shorter n-grams come first.

        Args:
            order (int, default None): List only the n-grams of this length. By default all are listed.
        Yields:
            tuple: The n-gram as a tuple of str, and its count as an int.
        Examples:
            >>> dict(fg.count(["stir"], order=2).ngrams(2))
            {('<s>', 'stir'): 1, ('stir', '</s>'): 1}
        """
        spellings = np.array(list(self.vocab), object)
        for rows in self._arrays.sorted_rows():
            if order is None or order == rows.order:
                ngrams = map(tuple, spellings[rows.words].tolist())
                yield from zip(ngrams, rows.counts.tolist(), strict=True)

    def good_turing(self, order: int | None = None) -> GoodTuring:
        """Return the Good-Turing statistics of one order.

        Args:
            order (int, default None): The length of the n-grams. By default it is the highest order.
        Returns:
            GoodTuring: The counts of counts. For N(0), every sequence of vocabulary words is a possible
                n-gram.
        """
        order = self.order if order is None else whole_number("order", order, 1, self.order)
        counts = self._arrays.padded_counts(order)
        values, frequencies = np.unique(counts[counts > 0], return_counts=True)
        seen = dict(zip(values.tolist(), frequencies.tolist(), strict=True))
        possible = len(self.vocab) ** order
        return GoodTuring(seen, unseen=possible - sum(seen.values()))

    def save(self, path: PathName, format: str = "srilm", *, threads: int | None = None) -> None:
        """Write the counts to a count file.

        Args:
            path (str or Path): The file to write. It is compressed if it ends in .gz, .bz2, .xz or .zst.
            format (str, default "srilm"): "srilm" for lines of `words<TAB>count`, or "sections" for the
                format of the Columbia EECS E6870 lab.
            threads (int, default None): The number of threads. By default all usable cores are used.
        """
        write_counts(path, self._arrays, format, threads)

    def _ids(self, ngram: Sentence, max_length: int) -> U32:
        """Return the ids of an n-gram as it is stored: with no more than one `<s>` at its start."""
        vocab = self._arrays.vocab
        ids = vocab.ids_or_unknown(context_words(ngram, self._units, self._normaliser))
        if len(ids) > max_length:
            raise OptionError(f"{ngram!r} is too long for counts of order {self.order}")
        while len(ids) > 1 and ids[0] == ids[1] == vocab.bos:
            ids = ids[1:]
        return ids

    def _look_up(self, ids: U32, by_row: U64) -> int:
        """Return the n-gram's entry of an array that is indexed by row, or 0 if the n-gram was not seen."""
        row = self._arrays.find(ids[np.newaxis])[0]
        return 0 if row == NONE else int(by_row[row])


def as_counted(counts: Counts, options: TextOptions) -> TextOptions:
    """Return the options with the units and the normaliser that the text was counted with."""
    return options.for_model(counts._units, counts._normaliser)


def arrays_of(counts: Counts) -> NgramCounts:
    """Return the internal arrays that the public class wraps, for use in other folders."""
    return counts._arrays
