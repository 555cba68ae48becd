from __future__ import annotations

from typing import Any

import click

from fastngram import smoothing
from fastngram.base.display import percent
from fastngram.base.options import Section
from fastngram.cli import charts, options, printing, rescoring_options
from fastngram.cli.flags import listed
from fastngram.cli.parsing import INPUT, Several
from fastngram.comparing import ComparedTotalOptions, Grid, Rescoring, compare
from fastngram.lists.options import NBestOptions
from fastngram.rescoring.options import TuningOptions
from fastngram.smoothing.options import SmoothingOptions
from fastngram.text.options import TextOptions, UnknownWordOptions
from fastngram.training.options import VocabularyOptions
from fastngram.word_errors.options import ErrorOptions


@options.command(
    "fastngram compare train.txt test.txt --orders 2,3,4 --smoothing kneser-ney,witten-bell --sizes 1000,all",
    "fastngram compare train.txt --nbest lists.jsonl --ref refs.txt --lm-weight 4 --plot compare.png",
    without=("fit", "labels", "seed"),
)
@click.argument("train", type=INPUT)
@click.argument("test", type=INPUT, required=False)
@click.option(
    "--orders",
    "--order",
    cls=Several,
    takes=r"[\d,]+",
    default=["1,2,3"],
    callback=listed(int),
    show_default=True,
    metavar="N[,N...]",
    help="The orders to try.",
)
@click.option(
    "--smoothing",
    "methods",
    cls=Several,
    section=Section.SMOOTHING,
    takes=f"({'|'.join(smoothing.METHODS)}|,)+",
    default=["kneser-ney,witten-bell"],
    callback=listed(str),
    show_default=True,
    metavar="METHOD[,...]",
    help=f"The methods to try, of {', '.join(smoothing.METHODS)}.",
)
@click.option(
    "--sizes",
    "--size",
    cls=Several,
    takes=r"(\d|,|all)+",
    default=["all"],
    callback=listed(lambda size: None if size == "all" else int(size)),
    show_default=True,
    metavar="N[,N...]",
    help="Train on the first this many sentences.",
)
@click.option(
    "--nbest", cls=Several, type=INPUT, help="Lists or lattices to rescore with each model, for a WER."
)
@rescoring_options.old_model
@options.plot("the perplexity and the WER of each model")
@options.threads
@options.as_json
def command(
    train: str,
    test: str | None,
    orders: list[int],
    methods: list[str],
    sizes: list[int | None],
    nbest: tuple[str, ...],
    old_model: str | None,
    plot: str | None,
    threads: int | None,
    as_json: bool,
    method_options: SmoothingOptions,
    vocabulary: VocabularyOptions,
    reading: TextOptions,
    weights: ComparedTotalOptions,
    lists: NBestOptions,
    report: TuningOptions,
    errors: ErrorOptions,
) -> None:
    """Compare orders, smoothing methods and training sizes.

    Each model is trained on TRAIN. The table has its perplexity on TEST, and its WER with --nbest.
    """
    if not test and not nbest:
        raise click.UsageError("give a TEST text, or --nbest, or both")
    charts.check(plot)
    report = rescoring_options.with_field_of_references(report, lists)
    batches = (
        list(rescoring_options.open_hypotheses(nbest, lists, report, threads).run(threads)) if nbest else []
    )
    replaced = rescoring_options.load_replaced(old_model, UnknownWordOptions(), threads)
    grid = Grid(orders, methods, sizes, method_options, vocabulary)
    rescoring = Rescoring(batches, replaced, weights, errors, report)
    rows = list(compare(train, test, grid, rescoring, reading, threads))
    rate = "CER" if errors.cer else "WER"
    if plot:
        charts.comparison(plot, rows, rate)
    if as_json:
        printing.report({"results": rows}, as_json)
    else:
        printing.print_table([_as_printed(row, rate) for row in rows], keys=3)
        printing.say()
        first_pass = rows[0].get("first_pass_wer")
        printing.report({} if first_pass is None else {f"first-pass {rate}": percent(first_pass)}, as_json)


def _as_printed(row: dict[str, Any], rate: str) -> dict[str, Any]:
    printed = {}
    for name, value in row.items():
        if name == "wer":
            printed[rate] = percent(value)
        elif name != "first_pass_wer":
            printed[name] = value
    return printed
