import click

from fastngram.cli import charts, options, printing, progress
from fastngram.documents.cuts import selected_fields
from fastngram.documents.options import SelectionOptions
from fastngram.documents.select import select_documents
from fastngram.text.options import UnknownWordOptions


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
@options.output(
    "Write the records that are kept, with one more field.  [default: only a report]", required=False
)
@options.plot("the values and the cut")
@options.scheduler
@options.threads
@options.as_json
def command(
    model: str,
    documents: tuple[str, ...],
    against: str | None,
    output: str | None,
    plot: str | None,
    scheduler: str | None,
    threads: int | None,
    as_json: bool,
    selection: SelectionOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Choose documents by their perplexity.

    DOCUMENTS are files or folders of JSON Lines, CSV, TSV or Parquet, or text with a document on each line.
    """
    charts.check(plot)
    if output == "-":
        progress.stop_if_stdout_is_terminal()
    scored_here = () if scheduler else documents
    loaded = options.load_model(model, unknown, threads, scored_here)
    general = None if against is None else options.load_model(against, unknown, threads, scored_here)
    with options.cluster(scheduler, threads, maps_models=True) as client:
        result = select_documents(loaded, general, documents, output, selection, threads, client)
    if plot:
        charts.selection(plot, result)
    if as_json:
        fields = {name: value for name, value in vars(result).items() if name != "values"}
    else:
        fields = selected_fields(result) | printing.written(output, as_json)
    printing.report(fields, as_json, aside="-" in (output, plot))
