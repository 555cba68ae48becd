"""The report of rescore, decode, tune and nbest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict

import fastngram as fg
from fastngram.cli import printing
from fastngram.models.model import id_model_of
from fastngram.models.results import perplexity_of
from fastngram.rescoring.results import has_oracle, rescored_fields


def conclude(
    result: fg.Rescored, models: Sequence[fg.Model], output: str, plot: str | None, as_json: bool
) -> None:
    """Print the report, unless the output is all that is wanted, and draw the calibration."""
    if output != "-" or result.report or as_json:
        report(result, models, output, as_json, aside="-" in (output, plot))
    if plot:
        from fastngram.cli import charts

        charts.calibration(plot, result.report.calibration if result.report else None)


def report(
    result: fg.Rescored, models: Sequence[fg.Model], output: str | None, as_json: bool, *, aside: bool
) -> None:
    """Print the report. As text it leads with the error rate, or else with the file that was written."""
    if as_json:
        fields = _as_json(result, models)
    elif result.report:
        fields = rescored_fields(result) | _of_models(result, models) | printing.written(output, as_json)
    else:
        fields = printing.written(output, as_json) | rescored_fields(result) | _of_models(result, models)
    printing.report(fields, as_json, aside=aside)


def _as_json(result: fg.Rescored, models: Sequence[fg.Model]) -> dict[str, object]:
    fields: dict[str, object] = {"utterances": result.utterances, "hypotheses": result.hypotheses}
    fields |= _of_models(result, models)
    fields |= {"lm_weight": result.parameters.lm_weight, "word_penalty": result.parameters.word_penalty}
    if result.parameters.weights:
        fields["weights"] = dict(result.parameters.weights)
    if result.parameters.search:
        fields["search"] = {
            name: value for name, value in result.parameters.search.items() if name != "hotwords"
        }
    if (cost := getattr(result, "search_cost", None)) is not None:
        fields["search_cost"] = cost
    if result.report:
        fields |= {name: value for name, value in asdict(result.report).items() if value is not None}
        fields["utterances"] = result.utterances  # including the utterances without a reference
        if not has_oracle(result):
            fields.update(oracle_wer=None, oracle_errors=None, oracle_words=None)
    return fields


def _of_models(result: fg.Rescored, models: Sequence[fg.Model]) -> dict[str, object]:
    """Return the models' tokens, OOVs and perplexities over all hypotheses."""
    perplexities = [
        perplexity_of(log10, tokens) if id_model_of(model).description.gives_probabilities else None
        for model, log10, tokens in zip(models, result.log10_prob, result.model_tokens, strict=True)
    ]
    fields = {
        "tokens": result.tokens,
        "oov": _one_or_all(result.oov),
        "perplexity": _one_or_all(perplexities),
    }
    if len(set(result.model_tokens)) > 1:
        fields["model_tokens"] = result.model_tokens
    return fields


def _one_or_all(by_model: Sequence[object]) -> object:
    return by_model if len(by_model) > 1 else by_model[0]
