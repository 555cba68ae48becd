"""The report of word errors after rescoring, with its baselines and its bootstrap interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastngram.base.arrays import F64, I64, chunks
from fastngram.base.display import aligned
from fastngram.base.errors import warn
from fastngram.parameters.saved import Parameters
from fastngram.rescoring.errors import Baseline, BatchErrors, normalisation_of
from fastngram.rescoring.results import Rescored as Rescored  # pickles of format version 2 look for it here
from fastngram.word_errors.calibration import calibration_fields, calibration_of
from fastngram.word_errors.hints import Signs
from fastngram.word_errors.results import (
    WordErrors,
    errors_in_words,
    kinds_of_errors,
    percent,
    rate_name,
    summarise,
)

_HOPELESS_PERCENT = 90
_FEWEST_TO_JUDGE = 10  # reference words
RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 250


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(WordErrors):
    """The word errors after rescoring, beside the first-pass errors and the oracle errors.

    Attributes:
        first_pass_wer (float or None): The WER of the first pass, in percent. For a list, the first pass is
            the entry with its own best total, or else its first entry. For a lattice it is the best path
            under the lattice's own scales, and None if the lattice has none. For emissions it is the greedy
            decoding.
        first_pass_errors (int or None): The errors of the first pass.
        oracle_wer (float): The WER of each utterance's hypothesis with the fewest errors, in percent.
        oracle_errors (int): The errors of the oracle.
        change_interval (tuple or None): A 95% paired bootstrap interval for wer - first_pass_wer, over
            utterances.
        first_pass_words (int or None): The reference words of the first pass. They can differ from `words`
            where the references offer alternatives.
        oracle_words (int): The reference words of the oracle.

    Examples:
        >>> model = fg.train(["add the salt"], order=2, smoothing="witten-bell")
        >>> lists = fg.NBest([["at the salt", "add the salt"]], [[0, -1]], refs=["add the sauce"])
        >>> report = fg.rescore(lists, model, 4).report
        >>> report.first_pass_errors, report.errors, report.oracle_errors
        (2, 1, 1)
    """

    first_pass_wer: float | None
    first_pass_errors: int | None
    oracle_wer: float
    oracle_errors: int
    change_interval: tuple[float, float] | None
    first_pass_words: int | None = None
    oracle_words: int | None = None

    def __repr__(self) -> str:
        return aligned(self._lines())

    def _lines(self, is_decoding: bool = False, has_oracle: bool = True) -> dict[str, object]:
        """Return the lines of a text report, with the new rate first."""

        def of_baseline(rate: float, count: int, words: int | None) -> str:
            return errors_in_words(rate, count, None if words == self.words else words, self.unit)

        name = rate_name(self)
        lines: dict[str, object] = {}
        after, before = ("decoded", "greedy") if is_decoding else ("rescored", "first-pass")
        lines[f"{after} {name}"] = errors_in_words(self.wer, self.errors, self.words, self.unit)
        if self.first_pass_wer is not None and self.first_pass_errors is not None:
            first_pass = of_baseline(self.first_pass_wer, self.first_pass_errors, self.first_pass_words)
            lines[f"{before} {name}"] = first_pass
        if has_oracle:
            lines[f"oracle {name}"] = of_baseline(self.oracle_wer, self.oracle_errors, self.oracle_words)
        if self.first_pass_wer is not None and self.change_interval:
            change = self.wer - self.first_pass_wer
            low, high = self.change_interval
            lines["change"] = f"{change:+.2f} points; 95% interval {low:+.2f} to {high:+.2f}"
        lines["errors"] = kinds_of_errors(self)
        return lines | calibration_fields(self.calibration)


def make_report(batches: Sequence[BatchErrors], parameters: Parameters, seed: int) -> Report:
    """Return the report on some batches, and warn if the references do not seem to fit the hypotheses."""
    edits = np.concatenate([batch.edits for batch in batches])
    oracle = Baseline.concatenate([batch.baselines.oracle for batch in batches])
    calibration = calibration_of([batch.marked for batch in batches if batch.marked is not None])
    errors = replace(summarise(edits, normalisation_of(parameters).unit), calibration=calibration)
    report = Report(
        **vars(errors),
        first_pass_wer=None,
        first_pass_errors=None,
        oracle_wer=_rate(oracle),
        oracle_errors=int(oracle.errors.sum()),
        oracle_words=int(oracle.words.sum()),
        change_interval=None,
    )
    signs = sum((batch.signs for batch in batches), Signs())
    if hint := signs.hint() or _hint_about_oracle(report):
        warn(hint)

    first_passes = [batch.baselines.first_pass for batch in batches if batch.baselines.first_pass is not None]
    if len(first_passes) < len(batches):
        return report
    first_pass = Baseline.concatenate(first_passes)
    rescored = Baseline(errors=edits[:, :-1].sum(axis=1), words=edits[:, -1])
    return replace(
        report,
        first_pass_wer=_rate(first_pass),
        first_pass_errors=int(first_pass.errors.sum()),
        first_pass_words=int(first_pass.words.sum()),
        change_interval=_change_interval(first_pass, rescored, seed),
    )


def _hint_about_oracle(report: Report) -> str | None:
    """Return a warning if even the oracle has next to nothing in common with the references."""
    if report.oracle_wer < _HOPELESS_PERCENT or report.words < _FEWEST_TO_JUDGE:
        return None
    return (
        f"even the best hypotheses have {report.oracle_wer:.0f}% errors; "
        "check that the references belong to them, and spell their words alike"
    )


def _rate(baseline: Baseline) -> float:
    return percent(int(baseline.errors.sum()), int(baseline.words.sum()))


def _change_interval(before: Baseline, after: Baseline, seed: int) -> tuple[float, float]:
    """Return the 95% paired bootstrap interval for the change in WER."""
    by_utterance = [after.errors - before.errors, after.words]
    words_differ = not np.array_equal(before.words, after.words)
    if words_differ:
        by_utterance += [before.errors, before.words]
    sums = _resampled_sums(np.column_stack(by_utterance), seed).T
    changes = _rates(sums[0], sums[1])
    if words_differ:
        # The term above divides the old errors by the new number of words. These terms correct that.
        changes += _rates(sums[2], sums[1]) - _rates(sums[2], sums[3])
    low, high = np.percentile(changes, [2.5, 97.5]).tolist()
    return low, high


def _rates(errors: I64, words: I64) -> F64:
    rates: F64 = 100 * errors / np.maximum(words, 1)
    return rates


def _distinct(rows: I64) -> tuple[I64, I64]:
    """Return what `np.unique(rows, axis=0, return_counts=True)` does, which is many times slower."""
    ordered = rows[np.lexsort(rows.T[::-1])]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    return ordered[is_new], np.diff(np.flatnonzero(is_new), append=len(rows))


def _resampled_sums(rows: I64, seed: int) -> I64:
    """Return the column sums of each resample. It draws counts of the distinct rows, which is quicker."""
    distinct_rows, counts = _distinct(rows)
    random = np.random.default_rng(seed)
    sums = []
    for part in chunks(RESAMPLES, _RESAMPLES_AT_ONCE):
        drawn = random.multinomial(len(rows), counts / len(rows), part.stop - part.start)
        sums.append(drawn @ distinct_rows)
    return np.concatenate(sums)
