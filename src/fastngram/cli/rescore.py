import click

from fastngram.cli import options, rescoring_options, rescoring_report
from fastngram.lists.options import NBestOptions
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.options import OutputOptions, ReportOptions
from fastngram.rescoring.rescore import choose_best
from fastngram.rescoring.total import total_of
from fastngram.text.options import UnknownWordOptions
from fastngram.word_errors.options import ErrorOptions


@options.command(
    "fastngram rescore model.fng lists.jsonl --lm-weight 4 --ref refs.txt -o best.txt",
    "fastngram rescore model.fng exp/decode_test/ --params tuned.json -o best.trn",
    "fastngram rescore model.fng lattices/ --lm-weight 10 -o words.ctm",
)
@options.model
@click.argument("nbest", nargs=-1, required=True, type=options.INPUT)
@rescoring_options.more_models
@rescoring_options.old_model
@rescoring_options.output
@rescoring_options.plot
@options.scheduler
@options.threads
@options.as_json
def command(
    model: str,
    nbest: tuple[str, ...],
    more_models: tuple[str, ...],
    old_model: str | None,
    output: str | None,
    plot: str | None,
    scheduler: str | None,
    threads: int | None,
    as_json: bool,
    weights: TotalOptions,
    lists: NBestOptions,
    report: ReportOptions,
    errors: ErrorOptions,
    writing: OutputOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Rescore N-best lists or lattices, and choose the best.

    NBEST is files or folders. With references, the report has the WER. The highest total wins:

    \b
      first-pass score + LM weight * log10 P(words) + word penalty * words
    """
    writing = rescoring_options.writing_for(writing, output, plot)
    output = rescoring_options.where_to_write(output, has_report=bool(report.refs) or as_json)
    report = rescoring_options.with_field_of_references(report, lists)
    batches = rescoring_options.open_hypotheses(nbest, lists, report, threads)
    replaced = rescoring_options.load_replaced(old_model, unknown, threads)
    scored_here = () if scheduler else nbest
    models = [options.load_model(path, unknown, threads, scored_here) for path in (model, *more_models)]
    total = total_of(models, replaced, weights, errors, report.encoding)
    with options.cluster(scheduler, threads, maps_models=True) as client:
        result = choose_best(batches, total, report, output, writing, threads=threads, client=client)
    rescoring_report.conclude(result, models, output, plot, as_json)
