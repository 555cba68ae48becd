"""The word errors of a batch of lists."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastngram.base.arrays import I64, Bools, group_of, offsets_of, ranges
from fastngram.lists.choosing import best_rows
from fastngram.lists.words import BestWords
from fastngram.parameters.saved import Parameters
from fastngram.rescoring.hypotheses import Hypotheses
from fastngram.strings.spans import Spans
from fastngram.text.sentences import Sentences
from fastngram.word_errors.alignment import ErrorCounter
from fastngram.word_errors.alternatives import has_alternatives
from fastngram.word_errors.calibration import MarkedWords
from fastngram.word_errors.hints import Signs
from fastngram.word_errors.normalisation import Normalisation

_REFS_FOR_SIGNS = 5000  # these are enough for a hint, and looking for its signs holds the GIL


class Baseline(NamedTuple):
    """The errors of each utterance, for one choice of its hypothesis."""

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


class BatchErrors(NamedTuple):
    """The errors of the 1-best, for the utterances of a batch that have a reference."""

    edits: I64  # as `ErrorCounter.edits` gives them
    baselines: Baselines
    marked: MarkedWords | None  # if there are confidences
    signs: Signs


def normalisation_of(parameters: Parameters) -> Normalisation:
    """Return how the parameters have errors counted."""
    return Normalisation.of(parameters, parameters.filter)


class ListErrors:
    """The errors of every hypothesis that has a reference.

    Attributes:
        rows: The rows of those hypotheses among all.
        offsets: The offsets that group `rows` by utterance.
        errors: The number of errors in each of `rows`.
    """

    def __init__(
        self,
        hyps: Hypotheses,
        offsets: I64,
        has_ref: Bools,
        refs: Spans,
        parameters: Parameters,
        known: I64 | None = None,
    ) -> None:
        """`known` has the errors of the hypotheses that have been aligned before, and -1 for the others."""
        self._hyps = hyps
        self._has_ref = has_ref
        self._refs = refs
        self._normalisation = normalisation_of(parameters)
        if not self._normalisation.changes_text and not has_alternatives(hyps.words):
            self._tokens = hyps.sentences.whole()
        else:
            self._tokens = Sentences.encode(hyps.table, self._normalisation.tokens(hyps.text()), grow=True)
        self.counter = ErrorCounter(hyps.table, refs, self._normalisation)
        lengths = np.diff(offsets)[has_ref]
        self.rows = ranges(offsets[:-1][has_ref], lengths)
        self.offsets = offsets_of(lengths)
        self.errors = np.full(len(self.rows), -1, np.int64) if known is None else known[self.rows]
        new = np.flatnonzero(self.errors < 0)
        self.errors[new] = self.counter.errors(self._tokens[self.rows[new]], group_of(self.offsets)[new])

    def baseline(self, chosen: I64) -> Baseline:
        """Return the errors of some rows, of which each reference has one."""
        errors = self.errors[self.rows.searchsorted(chosen)]
        return Baseline(errors, self.counter.reference_words(self._tokens[chosen]))

    def oracle(self) -> Baseline:
        """Return the errors of each reference's first hypothesis with the fewest errors."""
        return self.baseline(self.rows[best_rows(-self.errors.astype(np.float64), self.offsets)])

    def baselines(self, first_pass: I64) -> Baselines:
        """Return the errors of the rows of the first pass, and the oracle errors."""
        return Baselines(self.baseline(first_pass), self.oracle())

    def of_one_best(
        self, best: I64, words: BestWords | None, baselines: Baselines, refs_before: int
    ) -> BatchErrors:
        """Return the errors of the 1-best. `best` and `words` also cover utterances without references."""
        chosen = best[self._has_ref]
        signs = Signs()
        if refs_before < _REFS_FOR_SIGNS:
            early = slice(_REFS_FOR_SIGNS - refs_before)
            signs = Signs.of(self._refs[early], self._hyps.text(chosen[early]), self._normalisation)
        return BatchErrors(
            edits=self.counter.edits(self._tokens[chosen]),
            baselines=baselines,
            marked=None if words is None else self._marked(words),
            signs=signs,
        )

    def _marked(self, best: BestWords) -> MarkedWords:
        """Return whether each word is right, for the utterances that have a reference."""
        counts = np.diff(best.times.offsets)
        is_judged = np.repeat(self._has_ref, counts)
        matches = self.counter.matches(best.words[is_judged], offsets_of(counts[self._has_ref]))
        return matches.marked(best.confidence[is_judged])
