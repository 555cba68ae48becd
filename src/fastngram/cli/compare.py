from __future__ import annotations

import inspect
from typing import Any

import click

from fastngram import smoothing
from fastngram.base.display import percent
from fastngram.cli import charts, options, printing, rescoring_options, training_options
from fastngram.cli.options import INPUT, Several
from fastngram.comparing import compare
from fastngram.rescoring.rescore import rescore

_RESCORING_OPTIONS = inspect.signature(rescore).parameters.keys() - {"threads"}


@options.command(
    "fastngram compare train.txt test.txt --orders 2,3,4 --smoothing kneser-ney,witten-bell --sizes 1000,all",
    "fastngram compare train.txt --nbest lists.jsonl --ref refs.txt --lm-weight 4 --plot compare.png",
)
@click.argument("train", type=INPUT)
@click.argument("test", type=INPUT, required=False)
@click.option(
    "--orders",
    "--order",
    cls=Several,
    takes=r"[\d,]+",
    default=["1,2,3"],
    callback=options.listed(int),
    show_default=True,
    metavar="N[,N...]",
    help="The orders to try.",
)
@click.option(
    "--smoothing",
    "methods",
    cls=Several,
    takes=f"({'|'.join(smoothing.METHODS)}|,)+",
    default=["kneser-ney,witten-bell"],
    callback=options.listed(str),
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
    callback=options.listed(lambda size: None if size == "all" else int(size)),
    show_default=True,
    metavar="N[,N...]",
    help="Train on the first this many sentences.",
)
@training_options.method_options
@training_options.vocabulary
@click.option(
    "--nbest", cls=Several, type=INPUT, help="Lists or lattices to rescore with each model, for a WER."
)
@click.option(
    "--lm-weight",
    type=float,
    help="What each model's log10 probability is multiplied by.  "
    "[default: tuned for each on these lists, with the penalty]",
)
@click.option(
    "--word-penalty",
    type=float,
    help="With --lm-weight: added for each word, so a positive one is a bonus.  [default: 0]",
)
@rescoring_options.lists
@rescoring_options.references
@options.plot("the perplexity and the WER of each model")
@options.text()
@options.threads
@options.as_json
def command(
    train: str, test: str | None, nbest: tuple[str, ...], plot: str | None, as_json: bool, **given: Any
) -> None:
    """Compare orders, smoothing methods and training sizes.

    Each model is trained on TRAIN. The table has its perplexity on TEST, and its WER with --nbest.
    """
    if not test and not nbest:
        raise click.UsageError("give a TEST text, or --nbest, or both")
    charts.check(plot)
    batches = rescoring_options.open_lists(nbest, given, given["skip_bad"])
    given["replace"] = rescoring_options.load_replaced(given, unk=None)
    reading = options.take_text_options(given)
    rescoring = {name: given.pop(name) for name in list(given) if name in _RESCORING_OPTIONS}
    lists: list[Any] = list(batches) if nbest else []
    rows = list(compare(train, test, lists, rescoring, reading=reading, **given))
    rate = "CER" if rescoring["cer"] else "WER"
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
