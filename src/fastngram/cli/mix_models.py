import os
from collections.abc import Sequence
from typing import NamedTuple

import click

import fastngram as fg
from fastngram.cli import charts, mixing_options, mixing_report, options, printing
from fastngram.cli.parsing import INPUT, Several
from fastngram.em.fitting import fitted_weights
from fastngram.em.options import FittingOptions
from fastngram.mixing.streams import stem
from fastngram.models.model import id_model_of
from fastngram.models.writers import SavingOptions, save_model
from fastngram.strings.spans import Spans
from fastngram.text.options import TextOptions, UnknownWordOptions
from fastngram.text.sources import read_sentences


@options.command(
    "fastngram mix models news.fng chat.arpa --dev dev.txt -o mixed.fng",
    "fastngram mix models news.fng chat.arpa --weights 0.7,0.3 -o merged.arpa",
    name="models",
)
@click.argument("paths", metavar="MODELS...", nargs=-1, required=True, type=INPUT)
@click.option("--dev", type=INPUT, help="Text to fit the weights on; with --weights, only to measure on.")
@click.option(
    "--weights",
    cls=Several,
    takes=mixing_options.NUMBERS,
    type=INPUT,
    metavar="W,W...",
    help="Use these weights, or those in a file, and fit none.",
)
@click.option(
    "--bayesian", "--bayes", is_flag=True, help="Weigh each model by its probability of the history too."
)
@click.option("--merge", is_flag=True, help="Write one static back-off model, as ARPA output always is.")
@options.model_output
@mixing_options.init
@mixing_options.plot
@options.threads
@options.as_json
def command(
    paths: tuple[str, ...],
    dev: str | None,
    weights: tuple[str, ...],
    bayesian: bool,
    merge: bool,
    output: str,
    init: tuple[str, ...],
    plot: str | None,
    threads: int | None,
    as_json: bool,
    fitting: FittingOptions,
    saving: SavingOptions,
    reading: TextOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Fit weights to models, and write their mixture."""
    if not dev and not weights:
        raise click.UsageError("give --dev TEXT to fit the weights on, or --weights")
    charts.check(plot)
    writer = saving.writer_for(output)
    names = _distinct_names(paths)
    models = [options.load_model(path, unknown, threads) for path in paths]
    uniform = fg.Mixture(models)

    dev_text = None
    probs = None
    if dev:
        dev_text = read_sentences(dev, id_model_of(uniform).reading(reading))
        probs = uniform.token_probs(dev_text, threads)

    fields: dict[str, object] = {}
    if probs is not None and not weights:
        start = mixing_options.starting_weights(init, paths, reading.encoding)
        fit = fitted_weights(probs, start, fitting, None, threads)
        mixing_options.conclude_fit(fit, names, plot)
        mixture = fg.Mixture(models, fit.weights, bayesian=bayesian)
        fields = mixing_report.fit_fields(fit, as_json)
        if bayesian:
            fields["linear_perplexity"] = fit.perplexity
    else:
        fixed_weights = mixing_options.given_weights(weights, paths, reading.encoding)
        mixture = fg.Mixture(models, fixed_weights, bayesian=bayesian)

    merges = merge or writer.needs_backoff_form
    written = mixture.merge(threads) if merges else mixture
    if dev_text is not None:
        measured = _measure(mixture, dev_text, threads)
        fields.update(perplexity=measured.perplexity, tokens=measured.tokens, oov=measured.oov)
        if merges:
            fields["merged_perplexity"] = _measure(written, dev_text, threads).perplexity
    save_model(id_model_of(written), output, saving, threads)
    mixing_report.report(
        printing.written(output, as_json) | fields,
        names,
        mixture.weights,
        probs,
        as_json,
        aside=output == "-",
    )


def _distinct_names(paths: Sequence[str]) -> list[str]:
    """Return what the report calls the models: their stems, or numbered file names if two stems are equal."""
    stems = [stem(path) for path in paths]
    if len(set(stems)) == len(stems):
        return stems
    return [f"{number}:{os.path.basename(path)}" for number, path in enumerate(paths, 1)]


class _Measured(NamedTuple):
    perplexity: float
    tokens: int  # that the perplexity is over
    oov: int


def _measure(model: fg.Model, text: Spans, threads: int | None) -> _Measured:
    """Return the model's perplexity, without the OOVs if it has no probability for them."""
    result = model.perplexity(text, threads)
    if id_model_of(model).description.has_unknown:
        return _Measured(result.perplexity, result.tokens, result.oov)
    return _Measured(result.perplexity_excluding_oov, result.tokens - result.oov, result.oov)
