from typing import Any

import click

import fastngram as fg
from fastngram.cli import options, rescoring_options, rescoring_report
from fastngram.files.output import warn_if_misnamed


@options.command("fastngram nbest model.fng lat.*.gz --words words.txt --lm-weight 10 -n 100 -o lists.jsonl")
@options.model
@click.argument("lattices", nargs=-1, required=True, type=options.INPUT)
@click.option(
    "-n",
    "paths",
    type=click.IntRange(1),
    default=100,
    show_default=True,
    help="The most hypotheses to put in a list.",
)
@rescoring_options.more_models
@rescoring_options.weights
@rescoring_options.words
@rescoring_options.total
@rescoring_options.references
@options.output("Write the lists here, as JSON Lines.  [default: standard output]", required=False)
@options.units
@options.skip_bad
@options.encoding
@options.threads
@options.as_json
def command(
    model: str,
    lattices: tuple[str, ...],
    more_models: tuple[str, ...],
    lm_weight: list[float],
    words: str | None,
    output: str | None,
    skip_bad: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Make N-best lists from lattices.

    Each list has the best distinct word sequences, under the total of `rescore`.
    """
    output = rescoring_options.where_to_write(output, has_report=False)
    warn_if_misnamed(output, "jsonl")
    given["allow_missing"] |= skip_bad
    source = fg.stream_lattices(lattices, words=words, encoding=given["encoding"], skip_bad=skip_bad)
    models = rescoring_options.load_models((model, *more_models), lattices, given)
    result = fg.rescore(source, models, lm_weight or None, output=output, output_format="jsonl", **given)
    rescoring_report.conclude(result, models, output, None, as_json)
