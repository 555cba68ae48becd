"""A batch of N-best lists with their named scores and errors, none of which depend on the weights."""

from __future__ import annotations

import abc
import copy
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.base.columns import RANK, TOTAL, main_column
from fastngram.lists.choosing import best_rows
from fastngram.lists.lists import Lists, Outline
from fastngram.lists.words import BestWords, WordTimes
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.total import NamedScores, Total
from fastngram.text.symbols import BOS, EOS

if TYPE_CHECKING:
    from fastngram.rescoring.errors import Baselines, ListErrors


class WordOptions(NamedTuple):
    """How to give the best hypotheses word by word."""

    posterior_scale: float
    frame_shift: float | None  # None for the source's usual frame shift


class ScoredLists:
    """Lists with their features, and with their errors if any list has a reference.

    The kernels for errors and confidences are imported only when they are used, so that `rescore` starts
    sooner.
    """

    COLUMN_PREFIX = "list_"  # for the lists' own columns, where they are written out

    def __init__(self, lists: Lists, pairing: Pairing, total: Total, known_errors: I64 | None = None) -> None:
        self.lists = lists
        self.pairing = pairing
        self.total = total
        self.hyps = Hypotheses(lists.text, total.transparent, total.order)
        self.scores = self._named_scores()
        self.features = total.features(lists.columns, self.scores)
        self.errors: ListErrors | None = None
        if pairing.has_ref.any():
            from fastngram.rescoring import errors

            self.errors = errors.ListErrors(
                self.hyps, lists.offsets, pairing.has_ref, pairing.refs, total.parameters, known_errors
            )

    def _named_scores(self) -> NamedScores:
        return self.total.scores_of(self.hyps)

    def under(self, total: Total) -> Self:
        """Return the lists under a total that has the same models, but other weights."""
        reweighted = copy.copy(self)
        reweighted.total = total
        first_pass = total.first_pass(self.lists.columns, len(self.hyps))
        reweighted.features = self.features._replace(first_pass=first_pass)
        return reweighted

    def baselines(self, errors: ListErrors) -> Baselines:
        """Return the first-pass errors and the oracle errors.

        The first pass is the entry with the list's own best total, or else the first entry.
        """
        first_pass = self.lists.offsets[:-1]
        own_total = RANK if main_column(self.lists.columns) == RANK else TOTAL
        if own_total in self.lists.columns:
            totals = np.ascontiguousarray(self.lists.columns[own_total], np.float64)
            first_pass = best_rows(totals, self.lists.offsets)
        return errors.baselines(first_pass[self.pairing.has_ref])

    def best_words(self, totals: F64, best: I64, options: WordOptions) -> BestWords:
        """Return the words of the hypotheses in the rows `best`, with their times and confidences."""
        from fastngram.lists.confidences import list_confidences

        confidence = list_confidences(
            self.hyps.sentences.whole(), self.lists.offsets, totals, best, options.posterior_scale
        )
        if self.lists.times is None:
            times = WordTimes.unknown(self.hyps.word_counts[best])
        else:
            words, _ = self.lists.text[best].words()
            hidden = [word.encode(errors="replace") for word in (BOS, EOS, *self.total.transparent)]
            is_hidden = np.any([words.equals(word) for word in hidden], axis=0)
            times = self.lists.times[best].keep(~is_hidden)
        return BestWords.of(self.hyps.text(best), times, confidence)

    def causes_of_oovs(self) -> str | None:
        """Return why most words are OOVs, if the source knows more than the hypotheses show."""
        return None

    @property
    def has_frames(self) -> bool:
        """Say whether the times of words depend on a frame shift."""
        return False

    def oovs_of_replaced(self) -> list[str]:
        """Return the words that are OOVs of the replaced model."""
        replaced = self.total.replaced
        return [] if replaced is None else replaced.oovs_among(self.hyps.ordinary_words)


class Searchable(abc.ABC):
    """A batch whose hypotheses are too many to list: lattices or emissions."""

    @abc.abstractmethod
    def outline(self) -> Outline:
        """Return what is known of the utterances before the search."""

    @abc.abstractmethod
    def best(self, pairing: Pairing, total: Total, count: int) -> ScoredLists:
        """Return up to `count` of each utterance's best hypotheses under the total."""
