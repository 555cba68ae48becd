from typing import Any

import click

import fastngram as fg
from fastngram.cli import charts, decoding_options, options, rescoring_options, rescoring_report
from fastngram.mixing.streams import stem
from fastngram.rescoring.transcripts import emission_batches
from fastngram.text.units import NAMES


@options.command(
    "fastngram tune model.fng dev.jsonl --ref dev.ref -o tuned.json --plot tuned.png",
    "fastngram tune model.fng dev.npz --labels vocab.json --ref dev.ref -o tuned.json",
)
@rescoring_options.inputs
@rescoring_options.lists
@decoding_options.labels(required=False)
@decoding_options.search
@click.option(
    "--fit",
    multiple=True,
    metavar="NAME",
    help="Also find the weight of this column, or of `all`. May be repeated.",
)
@rescoring_options.references
@options.output("Save the parameters, for `rescore --params`.", required=False)
@options.plot("the errors against each weight")
@options.seed
@decoding_options.units
@options.tokenizer
@options.skip_bad
@options.encoding
@options.threads
@options.as_json
def command(
    model: str,
    nbest: tuple[str, ...],
    more_models: tuple[str, ...],
    labels: str | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Find the weights that give the fewest word errors.

    Those are the LM weights and the word penalty. NBEST is N-best lists or lattices, or with --labels CTC
    emissions.
    """
    charts.check(plot)
    search = decoding_options.take_search(given)
    skip_bad = given.pop("skip_bad")
    paths = (model, *more_models)
    source: Any
    if labels is None:
        if search:
            raise click.UsageError(
                f"--{next(iter(search)).replace('_', '-')} is for emissions; give --labels too"
            )
        source = rescoring_options.open_lists(nbest, given, skip_bad)
        models = rescoring_options.load_models(paths, nbest, given)
    else:
        of_lists = [given.pop(name) for name in ("format", "beam_size", "fields", "join_pieces", "words")]
        if any(of_lists):
            raise click.UsageError("--labels is for emissions, and cannot go with the options of lists")
        models = rescoring_options.load_models(paths, (), given)
        decoder = decoding_options.decoder_of(
            labels,
            models[0],
            given["encoding"],
            units=given["units"],
            tokenizer=given["tokenizer"],
            case=given["case"],
            **search,
        )
        if given["units"] not in NAMES:  # the decoder alone knows of the others
            given["units"] = None
        source = emission_batches(nbest, decoder, skip_bad)
        given["allow_missing"] |= skip_bad
    tuned = fg.tune(source, models, **given)
    if output:
        tuned.parameters.save(output)
    if plot:
        charts.tuning(plot, tuned, [stem(path) for path in paths])
    rescoring_report.report(tuned, models, output, as_json, aside="-" in (output, plot))
