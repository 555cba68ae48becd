"""Everything about a batch of lists that does not depend on the weights being tuned."""

from __future__ import annotations

import abc
import copy
from typing import NamedTuple, Self

import numpy as np

from fastngram.base.arrays import F64, I64
from fastngram.base.columns import RANK, TOTAL, main_column
from fastngram.lists.choosing import best_rows
from fastngram.lists.confidences import list_confidences
from fastngram.lists.lists import Lists, Outline
from fastngram.lists.words import BestWords, WordTimes
from fastngram.rescoring.errors import Baselines, ListErrors
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.rescoring.language_models import ModelScores
from fastngram.rescoring.pairing import Pairing
from fastngram.rescoring.total import Total
from fastngram.text.symbols import BOS, EOS


class WordOptions(NamedTuple):
    """How to give the best hypotheses word by word."""

    posterior_scale: float
    frame_shift: float | None  # None for the usual one of the source


class ScoredLists:
    """Lists with their features, and with their errors if any has a reference."""

    COLUMN_PREFIX = "list_"  # for the lists' own columns, where they are written out

    def __init__(self, lists: Lists, pairing: Pairing, total: Total, known_errors: I64 | None = None) -> None:
        self.lists = lists
        self.pairing = pairing
        self.total = total
        self.hyps = Hypotheses(lists.text, total.transparent, total.order)
        self.model_scores, added_log10 = self._score()
        self.features = total.features(
            lists.columns,
            self.hyps.word_counts,
            added_log10,
            model_scores=[scores.log10 for scores in self.model_scores],
            replaced_scores=0.0 if total.replaced is None else total.replaced.scores(self.hyps).log10,
        )
        self.errors: ListErrors | None = None
        if pairing.has_ref.any():
            normalisation = total.parameters._normalisation
            self.errors = ListErrors(
                self.hyps, lists.offsets, pairing.has_ref, pairing.refs, normalisation, known_errors
            )

    def _score(self) -> tuple[list[ModelScores], F64]:
        """Return what each model makes of the hypotheses, and what else goes into every LM term."""
        return [model.scores(self.hyps) for model in self.total.models], self.hyps.hidden_log10

    def under(self, total: Total) -> Self:
        """Return the lists under a total that has the same models, but other weights."""
        reweighted = copy.copy(self)
        reweighted.total = total
        first_pass = total.first_pass(self.lists.columns, len(self.hyps))
        reweighted.features = self.features._replace(first_pass=first_pass)
        return reweighted

    def baselines(self, errors: ListErrors) -> Baselines:
        """Return the errors of each list's entry with the best total, or else its first; and of its best."""
        first_pass = self.lists.offsets[:-1]
        own_choice = RANK if main_column(self.lists.columns) == RANK else TOTAL
        if own_choice in self.lists.columns:
            totals = np.ascontiguousarray(self.lists.columns[own_choice], np.float64)
            first_pass = best_rows(totals, self.lists.offsets)
        return Baselines(
            first_pass=errors.baseline(first_pass[self.pairing.has_ref]),
            oracle=errors.baseline(errors.oracle_rows()),
        )

    def best_words(self, totals: F64, best: I64, options: WordOptions) -> BestWords:
        """Return the words of the hypotheses in these rows, with their times and confidences."""
        confidence = list_confidences(
            self.hyps.sentences.whole(), self.lists.offsets, totals, best, options.posterior_scale
        )
        if self.lists.times is None:
            times = WordTimes.unknown(self.hyps.word_counts[best])
        else:
            words, _ = self.lists.text[best].words()
            hidden = [word.encode(errors="replace") for word in (BOS, EOS, *self.total.transparent)]
            times = self.lists.times[best].keep(~np.any(list(map(words.equals, hidden)), axis=0))
        return BestWords.of(self.hyps.text(best), times, confidence)

    @property
    def has_frames(self) -> bool:
        """Say whether the times of words depend on a frame shift."""
        return False

    def lacked_by_replaced(self) -> list[str]:
        """Return the words that the replaced model lacks."""
        replaced = self.total.replaced
        return [] if replaced is None else replaced.lacking(self.hyps.ordinary_words)


class Searchable(abc.ABC):
    """A batch whose hypotheses are too many to list: lattices or emissions."""

    @abc.abstractmethod
    def outline(self) -> Outline:
        """Return what is known of the utterances before the search."""

    @abc.abstractmethod
    def best(self, pairing: Pairing, total: Total, count: int) -> ScoredLists:
        """Return up to so many of each utterance's best hypotheses."""

    def needed_total(self, total: Total) -> Total:
        """Return the total as the search needs it."""
        return total
