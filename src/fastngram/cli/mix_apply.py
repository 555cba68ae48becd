import click

import fastngram as fg
from fastngram.cli import mixing_options, mixing_report, options
from fastngram.em.likelihood import Likelihood
from fastngram.files.options import EncodingOptions
from fastngram.mixing.streams import distinct_stems
from fastngram.mixing.weights_file import read_weights


@options.command("fastngram mix apply weights.txt test/*.probs", name="apply")
@click.argument("weights_file", metavar="WEIGHTS", type=options.INPUT)
@mixing_options.streams
@mixing_options.log_base
@options.threads
@options.as_json
def command(
    weights_file: str,
    streams: tuple[str, ...],
    log_base: float | None,
    threads: int | None,
    as_json: bool,
    reading: EncodingOptions,
) -> None:
    """Measure streams that are mixed with saved weights."""
    names = distinct_stems(streams)
    weights = read_weights(weights_file, names, reading.encoding)
    probs = fg.read_streams(streams, log_base=log_base, encoding=reading.encoding, threads=threads)
    mixed = Likelihood(probs, threads).at(weights)
    fields = {"perplexity": mixed.perplexity, "tokens": mixed.tokens, "zero_probs": len(probs) - mixed.tokens}
    mixing_report.report(fields, names, weights, probs, as_json)
