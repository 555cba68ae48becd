"""The interface of a smoothing method. The same object works on all the counts in memory, or on one shard.

In all of this folder, h is a history and h' is h without its oldest word. c(hw) is the count of an n-gram,
c(h) is the sum of c(hw) over all w, and N(r) is the number of n-grams of one order that have the count r.
"""

from __future__ import annotations

import abc
from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fastngram.base.arrays import F64, U64
from fastngram.base.parallel import ordered_map
from fastngram.counts.counts_of_counts import counts_of_counts
from fastngram.counts.level_counts import LevelCounts
from fastngram.counts.ngram_counts import NgramCounts
from fastngram.smoothing.options import SmoothingOptions

HIGHEST_SUMMARISED_COUNT = 4  # Kneser-Ney's discounts need N(1) to N(4)


class Estimate(NamedTuple):
    """One level in back-off form."""

    probs: F64  # P(w|h) of each n-gram
    backoffs: F64  # the back-off weight of each history: P(w|h) / P(w|h') for any unlisted w


class Method(abc.ABC):
    """A smoothing method with its fitted parameters. It is small, and can be sent to a worker."""

    NAME: ClassVar[str]
    OPTIONS: ClassVar[tuple[str, ...]] = ()  # the fields of SmoothingOptions that a caller may give
    PREDICTS_BOS: ClassVar[bool] = True
    GIVES_PROBABILITIES: ClassVar[bool] = True
    ADJUSTS_COUNTS: ClassVar[bool] = False  # whether adjusted() changes the counts

    @classmethod
    @abc.abstractmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        """Return the method with its parameters fitted to these counts, which adjusted() has adjusted."""

    @abc.abstractmethod
    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        """Return the back-off form of a level, given the probabilities of the level below."""

    @property
    def parameters(self) -> dict[str, object]:
        """Return the parameters for `info` to show. Nothing is computed from the result."""
        return {}

    def orders_that_fell_back(self) -> list[int]:
        """Return the orders whose discounts could not be estimated from the counts."""
        return []

    @classmethod  # noqa: B027 - most methods have a back-off form with any options
    def require_backoff_form(cls, options: SmoothingOptions) -> None:
        """Raise an error if these options give a model without a back-off form. Call it before counting."""

    def check_backoff_form(self) -> None:  # noqa: B027 - most methods have nothing to check
        """Raise an error or warn if the estimates are not a proper back-off model."""

    @staticmethod
    def adjusted(levels: Sequence[LevelCounts], threads: int | None) -> list[LevelCounts]:
        """Return the levels with the counts that the method is fitted to, and estimates from."""
        return list(levels)

    def uniform(self, vocab_size: int) -> F64:
        """Return the uniform probability that the unigrams back off to, as a level with one row."""
        predicted_words = vocab_size if self.PREDICTS_BOS else vocab_size - 1
        return np.array([1 / predicted_words])

    def estimates(
        self, levels: list[LevelCounts], lower_probs: F64, threads: int | None
    ) -> Iterator[Estimate]:
        """Yield the back-off form of each adjusted level, given the probabilities below the first level.

        The list `levels` is emptied as the estimates are made, to free its memory.
        """
        while levels:
            holder = [self.estimate(levels.pop(0), lower_probs, threads)]
            lower_probs = holder[0].probs
            yield holder.pop()  # no variable here may keep the back-off weights alive


class CountSummary(NamedTuple):
    """The statistics of the whole text that are available even when its counts are in shards."""

    order: int
    vocab_size: int
    adjusted_counts_of_counts: list[F64]  # N(0) to N(4) for each order, if the method adjusts counts


class Shardable(Method):
    """A method that can be fitted to a summary of the counts, and so can be trained in shards."""

    @classmethod
    @abc.abstractmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        """Return the method with its parameters fitted to this summary of the counts."""

    @classmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        by_order: list[F64] = []
        if cls.ADJUSTS_COUNTS:
            summarise = partial(counts_of_counts, max_count=HIGHEST_SUMMARISED_COUNT)
            by_order = list(ordered_map(summarise, counts.counts, threads))
        return cls.fit_to_summary(CountSummary(counts.order, len(counts.vocab), by_order), options)


class HistoryCounts(NamedTuple):
    """The counts of each history that a count formula needs."""

    total: U64  # c(h)
    followers: U64  # N1+(h), or zeros if the formula does not use it


class CountFormula(Shardable):
    """A method that a model evaluates at lookup, from c(hw) and the counts of h.

    Its back-off form is exact for sentences that start with `<s>`. A sentence-initial history is stored with
    one `<s>`, so the smoothing steps of all its padded forms are folded into that single entry.
    """

    BACKS_OFF: ClassVar[bool] = True  # whether h' scores a word that is not listed after h

    @property
    def has_backoff_form(self) -> bool:
        """Say whether ARPA can hold the model."""
        return True

    @abc.abstractmethod
    def history_counts(self, level: LevelCounts) -> HistoryCounts:
        """Return the counts that the formula takes for each history of a level."""

    @abc.abstractmethod
    def backoff_form(self, level: LevelCounts, histories: HistoryCounts, lower_probs: F64) -> Estimate:
        """Return the back-off form of a level, from the counts that a count-backed model stores."""

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        return self.backoff_form(level, self.history_counts(level), lower_probs)
