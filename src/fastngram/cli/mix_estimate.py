import click

import fastngram as fg
from fastngram.base.arrays import F64
from fastngram.cli import charts, mixing_options, mixing_report, options, printing
from fastngram.cli.parsing import INPUT, Several
from fastngram.em.fitting import fitted_weights
from fastngram.em.options import FittingOptions
from fastngram.files.options import EncodingOptions
from fastngram.mixing.streams import distinct_stems, possible_tokens
from fastngram.mixing.weights_file import positions, write_weights


@options.command(
    "fastngram mix estimate dev/*.probs --eval test/*.probs -o weights.txt --plot em.png", name="estimate"
)
@mixing_options.streams
@click.option(
    "--eval",
    "held_out",
    cls=Several,
    type=INPUT,
    help="Also measure these held-out streams, which have the same names.",
)
@click.option(
    "--iterations",
    "show_iterations",
    is_flag=True,
    help="Print the perplexity and the weights at each iteration.",
)
@options.output("Write the weights to this file, for `mix apply` or --weights.", required=False)
@mixing_options.log_base
@mixing_options.init
@mixing_options.plot
@options.threads
@options.as_json
def command(
    streams: tuple[str, ...],
    log_base: float | None,
    held_out: tuple[str, ...],
    show_iterations: bool,
    output: str | None,
    init: tuple[str, ...],
    plot: str | None,
    threads: int | None,
    as_json: bool,
    fitting: FittingOptions,
    reading: EncodingOptions,
) -> None:
    """Fit weights to streams of per-token probabilities."""
    charts.check(plot)
    encoding = reading.encoding
    names = distinct_stems(streams)
    probs = fg.read_streams(streams, log_base=log_base, encoding=encoding, threads=threads)
    eval_probs = None
    if held_out:
        eval_probs = fg.read_streams(held_out, log_base=log_base, encoding=encoding, threads=threads)
        columns = positions(distinct_stems(held_out), names, "--eval")
        eval_probs = eval_probs[:, columns]

    start = mixing_options.starting_weights(init, streams, encoding)
    fit = fitted_weights(probs, start, fitting, eval_probs, threads)
    mixing_options.conclude_fit(fit, names, plot)
    if output:
        write_weights(output, names, fit.weights)

    aside = output == "-"
    fields = _fields(fit, eval_probs, as_json)
    if show_iterations and as_json:
        fields["weight_history"] = fit.weight_history.tolist()
    fields |= printing.written(output, as_json)
    mixing_report.report(fields, names, fit.weights, probs, as_json, aside=aside)
    if show_iterations and not as_json:
        mixing_report.print_iterations(fit, names, aside=aside)


def _fields(fit: fg.WeightFit, eval_probs: F64 | None, as_json: bool) -> dict[str, object]:
    """Return what the report says of the fit and of the held-out streams. Only JSON has their histories."""
    fields = mixing_report.fit_fields(fit, as_json)
    if as_json:
        fields["history"] = fit.history
    if eval_probs is not None and fit.eval_history:
        fields["eval_start_perplexity"] = fit.eval_history[0]
        fields["eval_perplexity"] = fit.eval_history[-1]
        fields["eval_tokens"] = int(possible_tokens(eval_probs).sum())
        if as_json:
            fields["eval_history"] = fit.eval_history
    return fields
