import click

from fastngram.cli import charts, options, rescoring_options, rescoring_report
from fastngram.lists.options import NBestOptions
from fastngram.mixing.streams import stem
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import TotalOptions
from fastngram.rescoring.emissions import decoding_of
from fastngram.rescoring.options import TuningOptions
from fastngram.rescoring.total import total_of
from fastngram.rescoring.tuning import FOUND_BY_TUNING, refuse_search_options, tune_on
from fastngram.text.options import UnknownWordOptions
from fastngram.word_errors.options import ErrorOptions


@options.command(
    "fastngram tune model.fng dev.jsonl --ref dev.ref -o tuned.json --plot tuned.png",
    "fastngram tune model.fng dev.npz --labels vocab.json --ref dev.ref -o tuned.json",
    without=FOUND_BY_TUNING,
)
@options.model
@click.argument("nbest", nargs=-1, required=True, type=options.INPUT)
@rescoring_options.more_models
@rescoring_options.old_model
@options.output("Save the parameters, for --params of `rescore` or `decode`.", required=False)
@options.plot("the errors against each weight")
@options.threads
@options.as_json
def command(
    model: str,
    nbest: tuple[str, ...],
    more_models: tuple[str, ...],
    old_model: str | None,
    output: str | None,
    plot: str | None,
    threads: int | None,
    as_json: bool,
    tuning: TuningOptions,
    weights: TotalOptions,
    lists: NBestOptions,
    search: SearchOptions,
    errors: ErrorOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Find the weights that give the fewest word errors.

    Those are the LM weights and the word penalty. NBEST is N-best lists or lattices, or with --labels CTC
    emissions.
    """
    charts.check(plot)
    if tuning.labels is None:
        refuse_search_options(search)
    elif lists.format or lists.beam_size or lists.fields or lists.join_pieces or lists.words:
        raise click.UsageError("--labels is for emissions, and cannot go with the options of lists")
    paths = (model, *more_models)
    scored_files = nbest if tuning.labels is None else ()
    replaced = rescoring_options.load_replaced(old_model, unknown, threads)
    models = [options.load_model(path, unknown, threads, scored_files) for path in paths]

    if tuning.labels is None:
        tuning = rescoring_options.with_field_of_references(tuning, lists)
        batches = rescoring_options.open_hypotheses(nbest, lists, tuning, threads)
        total = total_of(models, replaced, weights, errors, tuning.encoding)
    else:
        decoding = decoding_of(tuning.labels, models, replaced, weights, search, errors, tuning)
        batches = decoding.batches(nbest, tuning.skip_bad)
        total = decoding.total
    tuned = tune_on(batches, total, tuning, threads)
    if output:
        tuned.parameters.save(output)
    if plot:
        charts.tuning(plot, tuned, [stem(path) for path in paths])
    rescoring_report.report(tuned, models, output, as_json, aside="-" in (output, plot))
