"""The report of rescore, tune and nbest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import fastngram as fg
from fastngram.cli import charts, printing
from fastngram.models.model import id_model_of
from fastngram.models.results import perplexity_of


def conclude(
    result: fg.Rescored, models: Sequence[fg.Model], output: str, plot: str | None, as_json: bool
) -> None:
    """Print the report, unless the output is all that is wanted, and draw the calibration."""
    if output != "-" or result.report or as_json:
        report(result, models, as_json, aside="-" in (output, plot))
    if plot:
        charts.calibration(plot, result.report.calibration if result.report else None)


def report(result: fg.Rescored, models: Sequence[fg.Model], as_json: bool, *, aside: bool = False) -> None:
    perplexities = [
        perplexity_of(log10, tokens) if id_model_of(model).description.gives_probabilities else None
        for model, log10, tokens in zip(models, result.log10_prob, result.model_tokens, strict=True)
    ]
    fields: dict[str, object] = {
        "utterances": result.utterances,
        "hypotheses": result.hypotheses,
        "tokens": result.tokens,
        "oov": _one_or_all(result.oov),
        "perplexity": _one_or_all(perplexities),
        "lm_weight": result.parameters.lm_weight,
        "word_penalty": result.parameters.word_penalty,
    }
    if result.parameters.weights:
        fields["weights"] = dict(result.parameters.weights)
    if len(set(result.model_tokens)) > 1:
        fields["model_tokens"] = result.model_tokens
    if result.report and as_json:
        fields |= {name: value for name, value in asdict(result.report).items() if value is not None}
        fields["utterances"] = result.utterances  # with those that have no reference
    elif result.report:
        fields |= _error_lines(result.report)
    printing.report(fields, as_json, aside=aside)


def _one_or_all(by_model: Sequence[object]) -> object:
    return by_model if len(by_model) > 1 else by_model[0]


def _error_lines(errors: fg.Report) -> dict[str, object]:
    rate_name = "CER" if errors.unit == "char" else "WER"
    units = "characters" if errors.unit == "char" else "words"

    def line(rate: float, count: int | None, words: int | None) -> str:
        text = f"{printing.percent(rate)}  {count} errors"
        return text if words == errors.words else f"{text} in {words} {units}"

    lines: dict[str, object] = {f"reference {units}": errors.words}
    if errors.first_pass_wer is not None:
        first_pass = line(errors.first_pass_wer, errors.first_pass_errors, errors.first_pass_words)
        lines[f"first-pass {rate_name}"] = first_pass
    lines[f"rescored {rate_name}"] = line(errors.wer, errors.errors, errors.words)
    lines[f"oracle {rate_name}"] = line(errors.oracle_wer, errors.oracle_errors, errors.oracle_words)
    lines["rescored errors"] = (
        f"{errors.substitutions} substitutions, {errors.deletions} deletions, {errors.insertions} insertions"
    )
    if errors.first_pass_wer is not None and errors.change_interval:
        change = errors.wer - errors.first_pass_wer
        low, high = errors.change_interval
        lines["change"] = f"{change:+.2f} points; 95% interval {low:+.2f} to {high:+.2f}"
    return lines | calibration_lines(errors.calibration)


def calibration_lines(calibration: fg.Calibration | None) -> dict[str, object]:
    """Return what a text report says of the confidences."""
    if calibration is None:
        return {}
    mean, right = (printing.percent(100 * share) for share in (calibration.mean, calibration.right))
    return {
        "mean confidence": f"{mean}, where {right} of the words are right",
        "area under ROC": calibration.auc,
        "NCE": calibration.nce,
    }
