"""What a smoothing method is. The same object serves all the counts in memory, or one shard of them.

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
    backoffs: F64  # of each history: P(w|h) / P(w|h') for a word that is not listed after it


class Method(abc.ABC):
    """A method that is fitted to some counts. It holds only a few numbers, and can be sent to a worker."""

    NAME: ClassVar[str]
    OPTIONS: ClassVar[tuple[str, ...]] = ()  # the fields of Options that a caller may give
    PREDICTS_BOS: ClassVar[bool] = True
    GIVES_PROBABILITIES: ClassVar[bool] = True
    ADJUSTS_COUNTS: ClassVar[bool] = False  # whether adjusted() changes them

    @classmethod
    @abc.abstractmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        """Return the method with the parameters that suit these counts, which have been adjusted."""

    @abc.abstractmethod
    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        """Return the back-off form of a level, given the probabilities of the level below."""

    @property
    def parameters(self) -> dict[str, object]:
        """Return the parameters as `info` shows them. They are only ever shown."""
        return {}

    def orders_that_fell_back(self) -> list[int]:
        """Return the orders whose discounts could not be estimated from the counts."""
        return []

    @classmethod  # noqa: B027 - most methods have one with any options
    def require_backoff_form(cls, options: SmoothingOptions) -> None:
        """Raise an error if these options give a model without a back-off form. It needs no counts."""

    def check_backoff_form(self) -> None:  # noqa: B027 - most methods have an exact one
        """Refuse or warn before the estimates are used as a back-off model."""

    @staticmethod
    def adjusted(levels: Sequence[LevelCounts], threads: int | None) -> list[LevelCounts]:
        """Return the levels with the counts that the method is fitted to, and estimates from."""
        return list(levels)

    def uniform(self, vocab_size: int) -> F64:
        """Return the probabilities of the level below the unigrams, which has one row."""
        predicted_words = vocab_size if self.PREDICTS_BOS else vocab_size - 1
        return np.array([1 / predicted_words])

    def estimates(
        self, levels: list[LevelCounts], lower_probs: F64, threads: int | None
    ) -> Iterator[Estimate]:
        """Yield the back-off form of each adjusted level, given the probabilities below the first.

        The list is emptied on the way, to free its memory.
        """
        while levels:
            made = [self.estimate(levels.pop(0), lower_probs, threads)]
            lower_probs = made[0].probs
            yield made.pop()  # so that the caller alone keeps the back-off weights


class CountSummary(NamedTuple):
    """What is known of the whole text even if its counts lie in shards."""

    order: int
    vocab_size: int
    adjusted_counts_of_counts: list[F64]  # N(0) to N(4) for each order, if the method adjusts counts


class Shardable(Method):
    """A method that can be fitted to a summary of the counts, and so can be trained in shards."""

    @classmethod
    @abc.abstractmethod
    def fit_to_summary(cls, summary: CountSummary, options: SmoothingOptions) -> Self:
        """Return the method with the parameters that suit the counts of this summary."""

    @classmethod
    def fit(cls, counts: NgramCounts, options: SmoothingOptions, threads: int | None) -> Self:
        summarise = partial(counts_of_counts, most=HIGHEST_SUMMARISED_COUNT)
        by_order = list(ordered_map(summarise, counts.counts, threads)) if cls.ADJUSTS_COUNTS else []
        return cls.fit_to_summary(CountSummary(counts.order, len(counts.vocab), by_order), options)


class HistoryCounts(NamedTuple):
    """What a count formula needs to know of each history."""

    total: U64  # c(h)
    followers: U64  # N1+(h), or zeros where the formula does without


class CountFormula(Shardable):
    """A method that a model evaluates at lookup, from c(hw) and the counts of h.

    Its back-off form is exact for sentences that start with `<s>`. Such a history is stored with one `<s>`,
    so all the steps of its padded forms are folded into that one.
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
        """Return the back-off form of a level, from counts such as a model stores."""

    def estimate(self, level: LevelCounts, lower_probs: F64, threads: int | None) -> Estimate:
        return self.backoff_form(level, self.history_counts(level), lower_probs)
