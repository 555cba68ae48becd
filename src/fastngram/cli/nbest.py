import click

from fastngram.cli import options, rescoring_options, rescoring_report
from fastngram.files.output import warn_if_misnamed
from fastngram.lattices.batches import graphs_in_files
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.options import OutputOptions, ReportOptions
from fastngram.rescoring.rescore import choose_best
from fastngram.rescoring.sources import as_batch
from fastngram.rescoring.total import total_of
from fastngram.text.options import UnknownWordOptions, WordIdOptions
from fastngram.word_errors.options import ErrorOptions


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
@rescoring_options.old_model
@options.output("Write the lists here, as JSON Lines.  [default: standard output]", required=False)
@options.threads
@options.as_json
def command(
    model: str,
    lattices: tuple[str, ...],
    paths: int,
    more_models: tuple[str, ...],
    old_model: str | None,
    output: str | None,
    threads: int | None,
    as_json: bool,
    weights: TotalOptions,
    reading: WordIdOptions,
    report: ReportOptions,
    errors: ErrorOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Make N-best lists from lattices.

    Each list has the best distinct word sequences, under the total of `rescore`.
    """
    output = rescoring_options.where_to_write(output, has_report=False)
    warn_if_misnamed(output, "jsonl")
    replaced = rescoring_options.load_replaced(old_model, unknown, threads)
    models = [options.load_model(path, unknown, threads, lattices) for path in (model, *more_models)]
    total = total_of(models, replaced, weights, errors, report.encoding)
    batches = graphs_in_files(lattices, reading).map(as_batch)
    writing = OutputOptions(output_format="jsonl")
    result = choose_best(batches, total, report, output, writing, paths=paths, threads=threads)
    rescoring_report.conclude(result, models, output, None, as_json)
