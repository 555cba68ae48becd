"""The account of a rescoring run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fastngram.base.arrays import F64, I64, chunks
from fastngram.base.display import aligned
from fastngram.base.errors import whole_number
from fastngram.base.typing import MaybeNone
from fastngram.lists.words import Word
from fastngram.pickles import PickledByName
from fastngram.rescoring.errors import Baseline, Baselines
from fastngram.rescoring.parameters import Parameters
from fastngram.word_errors.calibration import MarkedWords, calibration_fields, calibration_of
from fastngram.word_errors.rate import (
    WordErrors,
    errors_in_words,
    kinds_of_errors,
    percent,
    rate_name,
    summarise,
)

RESAMPLES = 2000
_RESAMPLES_AT_ONCE = 250


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(WordErrors):
    """The word errors after rescoring, beside those of the first pass and of each list's best entry.

    Attributes:
        first_pass_wer: Of each list's entry with the best total, or else its first, in percent. Of a
            lattice's best path under its own scales; None if it does not give them.
        first_pass_errors: Their number.
        oracle_wer: Of each list's entry with the fewest errors, in percent.
        oracle_errors: Their number.
        change_interval: A 95% paired bootstrap interval for wer - first_pass_wer, over utterances.
        first_pass_words: The reference words of the first pass. They can differ from `words` where the
            references offer alternatives.
        oracle_words: The same for the oracle.
    """

    first_pass_wer: float | None
    first_pass_errors: int | None
    oracle_wer: float
    oracle_errors: int
    change_interval: tuple[float, float] | None
    first_pass_words: int | None = None
    oracle_words: int | None = None

    def __repr__(self) -> str:
        return aligned(_report_fields(self))


def _report_fields(report: Report) -> dict[str, object]:
    """Return the lines of a text report, with the new rate first."""

    def beside(rate: float, count: int, words: int | None) -> str:
        return errors_in_words(rate, count, None if words == report.words else words, report.unit)

    name = rate_name(report)
    lines: dict[str, object] = {}
    lines[f"rescored {name}"] = errors_in_words(report.wer, report.errors, report.words, report.unit)
    if report.first_pass_wer is not None and report.first_pass_errors is not None:
        first_pass = beside(report.first_pass_wer, report.first_pass_errors, report.first_pass_words)
        lines[f"first-pass {name}"] = first_pass
    lines[f"oracle {name}"] = beside(report.oracle_wer, report.oracle_errors, report.oracle_words)
    if report.first_pass_wer is not None and report.change_interval:
        change = report.wer - report.first_pass_wer
        low, high = report.change_interval
        lines["change"] = f"{change:+.2f} points; 95% interval {low:+.2f} to {high:+.2f}"
    lines["errors"] = kinds_of_errors(report)
    return lines | calibration_fields(report.calibration)


@dataclass(frozen=True, repr=False)
class Rescored(PickledByName):
    """The result of `rescore`.

    Attributes:
        parameters: How the scores were combined.
        utterances: The number of lists.
        hypotheses: The number of their entries.
        tokens: The words and `</s>` of all hypotheses, transparent words aside, in the first model's units.
        log10_prob: Of those tokens, by model.
        oov: How many of them each model does not know.
        report: The word errors; None without references.
        best: Each utterance's new 1-best by id, unless that was written to a file instead.
        model_tokens: The tokens by model, each in its own units.
        words: With `confidences`, the words of `best` by id, each with its times and its confidence.
    """

    parameters: Parameters
    utterances: int
    hypotheses: int
    tokens: int
    log10_prob: list[float]
    oov: list[int]
    report: Report | MaybeNone
    best: dict[str, str]
    model_tokens: list[int] = field(default_factory=list, kw_only=True)
    words: Mapping[str, list[Word]] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return aligned(rescored_fields(self))

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """The pickles of format version 2 have one number of tokens for all models, and no words."""
        vars(self).update({"model_tokens": [fields["tokens"]] * len(fields["oov"]), "words": {}} | fields)


def rescored_fields(result: Rescored) -> dict[str, object]:
    """Return the lines of a text report: the errors if there are references, the weights, and the size."""
    fields = _report_fields(result.report) if result.report else {}
    fields["LM weight"] = result.parameters.lm_weight
    fields["word penalty"] = result.parameters.word_penalty
    if result.parameters.weights:
        fields["weights"] = dict(result.parameters.weights)
    return fields | {"utterances": result.utterances, "hypotheses": result.hypotheses}


class BatchErrors(NamedTuple):
    """The errors of those utterances of a batch that have a reference."""

    edits: I64  # as `ErrorCounter.edits` gives them
    baselines: Baselines
    marked: MarkedWords | None  # if there are confidences


def make_report(batches: Sequence[BatchErrors], unit: str, seed: int) -> Report | None:
    """Return the report on all batches, or None if there were no references."""
    if not batches:
        return None
    edits = np.concatenate([batch.edits for batch in batches])
    oracle = Baseline.concatenate([batch.baselines.oracle for batch in batches])
    calibration = calibration_of([batch.marked for batch in batches if batch.marked is not None])
    report = Report(
        **vars(replace(summarise(edits, unit), calibration=calibration)),
        first_pass_wer=None,
        first_pass_errors=None,
        oracle_wer=_rate(oracle),
        oracle_errors=int(oracle.errors.sum()),
        oracle_words=int(oracle.words.sum()),
        change_interval=None,
    )
    known = [batch.baselines.first_pass for batch in batches if batch.baselines.first_pass is not None]
    if len(known) < len(batches):
        return report
    first_pass = Baseline.concatenate(known)
    rescored = Baseline(errors=edits[:, :-1].sum(axis=1), words=edits[:, -1])
    return replace(
        report,
        first_pass_wer=_rate(first_pass),
        first_pass_errors=int(first_pass.errors.sum()),
        first_pass_words=int(first_pass.words.sum()),
        change_interval=_change_interval(first_pass, rescored, seed),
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
        # The first term took the old errors over the new words. These two put that right.
        changes += _rates(sums[2], sums[1]) - _rates(sums[2], sums[3])
    low, high = np.percentile(changes, [2.5, 97.5]).tolist()
    return low, high


def _rates(errors: I64, words: I64) -> F64:
    rates: F64 = 100 * errors / np.maximum(words, 1)
    return rates


def _resampled_sums(rows: I64, seed: int) -> I64:
    """Return the column sums of each resample. Equal rows are drawn as one kind, which is quicker."""
    kinds, counts = np.unique(rows, axis=0, return_counts=True)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    sums = []
    for part in chunks(RESAMPLES, _RESAMPLES_AT_ONCE):
        drawn = random.multinomial(len(rows), counts / len(rows), part.stop - part.start)
        sums.append(drawn @ kinds)
    return np.concatenate(sums)
