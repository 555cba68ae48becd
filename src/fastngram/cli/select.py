from typing import Any

import click

import fastngram as fg
from fastngram.cli import charts, options, printing, progress
from fastngram.documents.cuts import selected_fields
from fastngram.text.documents import NORMALIZERS


@options.command(
    "fastngram select en.arpa.bin crawl.jsonl.gz --tokenizer en.sp.model --normalize ccnet --below 300 "
    "-o kept.jsonl.gz",
    "fastngram select domain.fng corpus.txt --against general.fng --best 0.2 -o like-domain.txt",
)
@options.model
@click.argument("documents", nargs=-1, required=True, type=options.INPUT)
@click.option(
    "--against",
    type=options.INPUT,
    metavar="GENERAL",
    help="Rank by MODEL's perplexity divided by this model's (Moore and Lewis).",
)
@click.option("--below", type=float, metavar="X", help="Keep only the documents whose value is under X.")
@click.option("--best", type=float, metavar="FRACTION", help="Keep only this share, with the lowest values.")
@click.option("--normalize", type=click.Choice(list(NORMALIZERS)), help="Prepare the text as CCNet does.")
@options.case
@options.text()
@options.output(
    "Write the records that are kept, with one more field.  [default: only a report]", required=False
)
@click.option(
    "--output-field",
    metavar="NAME",
    help="The name of that field.  [default: perplexity or perplexity_ratio]",
)
@options.plot("the values and the cut")
@options.scheduler
@options.threads
@options.as_json
def command(
    model: str,
    unk: str | None,
    documents: tuple[str, ...],
    against: str | None,
    output: str | None,
    plot: str | None,
    scheduler: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Choose documents by their perplexity.

    DOCUMENTS are files or folders of JSON Lines, CSV, TSV or Parquet, or text with a document on each line.
    """
    charts.check(plot)
    if output == "-":
        progress.stop_if_stdout_is_terminal()
    scored_here = () if scheduler else documents
    loaded = options.load_model(model, scored_here, given["threads"], unk)
    general = None if against is None else options.load_model(against, scored_here, given["threads"], unk)
    with options.cluster(scheduler, given["threads"], maps_models=True) as client:
        result = fg.select(loaded, documents, output, against=general, client=client, **given)
    if plot:
        charts.selection(plot, result)
    if as_json:
        fields = {name: value for name, value in vars(result).items() if name != "values"}
    else:
        fields = selected_fields(result) | printing.written(output, as_json)
    printing.report(fields, as_json, aside="-" in (output, plot))
