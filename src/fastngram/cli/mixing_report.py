"""What `mix estimate`, `mix apply` and `mix models` print."""

from __future__ import annotations

from collections.abc import Sequence

import fastngram as fg
from fastngram.base.arrays import F64
from fastngram.base.display import Fields
from fastngram.cli import printing
from fastngram.mixing.streams import stream_perplexities


def _shown_weight(weight: float) -> str:
    return f"{weight:.5f}"


def fit_fields(fit: fg.WeightFit, as_json: bool) -> dict[str, object]:
    """Return the report's fields for a fit of the mixture weights."""
    bound_in_words = f"perplexity / best possible <= 1 + {fit.bound - 1:.1e}"
    return {
        "perplexity": fit.perplexity,
        "start_perplexity": fit.history[0],
        "tokens": fit.tokens,
        "zero_probs": fit.zero_probs,
        "below_min_prob": fit.below_min_prob,
        "iterations": fit.iterations,
        "converged": fit.converged,
        "bound": fit.bound if as_json else bound_in_words,
    }


def print_iterations(fit: fg.WeightFit, names: Sequence[str], *, aside: bool) -> None:
    """Print a table of the perplexity and the weights at each iteration."""
    rows = []
    for iteration, weights in enumerate(fit.weight_history.tolist()):
        row: dict[str, object] = {"iteration": iteration, "perplexity": fit.history[iteration]}
        if fit.eval_history:
            row["eval"] = fit.eval_history[iteration]
        for name, weight in zip(names, weights, strict=True):
            row[f"w({name})"] = _shown_weight(weight)
        rows.append(row)
    printing.say(aside=aside)
    printing.print_table(rows, aside=aside)


def report(
    fields: Fields,
    names: Sequence[str],
    weights: F64,
    probs: F64 | None,
    as_json: bool,
    *,
    aside: bool = False,
) -> None:
    """Print the mixture's fields, and each model's weight. With `probs`, add each model's perplexity."""
    weight_of = dict(zip(names, weights.tolist(), strict=True))
    perplexity_of: dict[str, float | None] = dict.fromkeys(names)
    if probs is not None:
        perplexity_of.update(zip(names, stream_perplexities(probs).tolist(), strict=True))
    if as_json:
        all_fields = {**fields, "weights": weight_of, "model_perplexities": perplexity_of}
        printing.report(all_fields, as_json, aside=aside)
        return
    rows = []
    for name in names:
        row: dict[str, object] = {"model": name, "weight": _shown_weight(weight_of[name])}
        if probs is not None:
            row["perplexity"] = perplexity_of[name]
        rows.append(row)
    printing.report(fields, as_json, aside=aside)
    printing.say(aside=aside)
    printing.print_table(rows, aside=aside)
