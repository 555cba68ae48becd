"""The word errors of a batch of lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, Bools, group_of, offsets_of, ranges
from fastngram.lists.choosing import best_rows
from fastngram.lists.words import BestWords
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.alternatives import has_alternatives
from fastngram.word_errors.calibration import MarkedWords
from fastngram.word_errors.normalisation import Normalisation


class Baseline(NamedTuple):
    """By utterance, the errors of one choice of hypotheses."""

    errors: I64
    words: I64  # of the references, which depend on the choice if they offer alternatives

    @staticmethod
    def concatenate(parts: Sequence[Baseline]) -> Baseline:
        errors = np.concatenate([part.errors for part in parts])
        words = np.concatenate([part.words for part in parts])
        return Baseline(errors, words)


class Baselines(NamedTuple):
    """What the rescored errors are compared with."""

    first_pass: Baseline | None  # None if the decoder's own choice is not known
    oracle: Baseline


class ListErrors:
    """The errors of every hypothesis that has a reference.

    Attributes:
        rows: Those hypotheses.
        offsets: Which group them by utterance.
        errors: Of each.
    """

    def __init__(
        self,
        hyps: Hypotheses,
        offsets: I64,
        has_ref: Bools,
        refs: Spans,
        normalisation: Normalisation,
        known: I64 | None = None,
    ) -> None:
        """`known` has the errors of the hypotheses that have been aligned before, and -1 for the others."""
        if not normalisation.changes_text and not has_alternatives(hyps.words):
            self._tokens = hyps.sentences.whole()
        else:
            self._tokens = Sentences.encode(hyps.table, normalisation.tokens(hyps.text()), grow=True)
        self.counter = ErrorCounter(hyps.table, refs, normalisation)
        lengths = np.diff(offsets)[has_ref]
        self.rows = ranges(offsets[:-1][has_ref], lengths)
        self.offsets = offsets_of(lengths)
        self.errors = np.full(len(self.rows), -1, np.int64) if known is None else known[self.rows]
        new = np.flatnonzero(self.errors < 0)
        self.errors[new] = self.counter.errors(self._tokens[self.rows[new]], group_of(self.offsets)[new])

    def oracle_rows(self) -> I64:
        """Return the first hypothesis with the fewest errors, for each reference."""
        return self.rows[best_rows(-self.errors.astype(np.float64), self.offsets)]

    def edits(self, chosen: I64) -> I64:
        """Return what `ErrorCounter.edits` does, for one hypothesis of each reference."""
        return self.counter.edits(self._tokens[chosen])

    def marked(self, best: BestWords, has_ref: Bools) -> MarkedWords:
        """Return whether each word is right, for the utterances that have a reference."""
        counts = np.diff(best.times.offsets)
        is_judged = np.repeat(has_ref, counts)
        matches = self.counter.matches(best.words[is_judged], offsets_of(counts[has_ref]))
        return matches.marked(best.confidence[is_judged])

    def baseline(self, chosen: I64) -> Baseline:
        """Return the errors of one hypothesis of each reference."""
        errors = self.errors[self.rows.searchsorted(chosen)]
        return Baseline(errors, self.counter.reference_words(self._tokens[chosen]))
