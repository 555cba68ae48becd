from dataclasses import replace

import click

from fastngram.base.errors import warn
from fastngram.base.options import given_names
from fastngram.cli import options, rescoring_options, rescoring_report
from fastngram.ctc.search import LONGEST_LIST
from fastngram.ctc.times import FRAME_SHIFT
from fastngram.files.decisions import read_as
from fastngram.files.output import warn_if_misnamed
from fastngram.parameters.search import SearchOptions
from fastngram.parameters.total import DecodingTotalOptions
from fastngram.rescoring.emissions import decoding_of
from fastngram.rescoring.options import OutputOptions, ReportOptions
from fastngram.rescoring.rescore import choose_best
from fastngram.rescoring.writers import WRITERS, choose_format
from fastngram.text.options import UnknownWordOptions
from fastngram.word_errors.options import ErrorOptions

_MAX_USUAL_LM_WEIGHT = 5


@options.command(
    "fastngram decode model.fng test.npz --labels vocab.json --ref test.ref -o best.txt",
    "fastngram decode model.fng logits/ --labels tokens.txt --params tuned.json -n 20 -o lists.jsonl",
    without=("weights", "transparent"),
)
@options.model
@click.argument("emissions", nargs=-1, required=True, type=options.INPUT)
@click.option(
    "--labels",
    type=options.INPUT,
    required=True,
    help="What the emissions' columns stand for: vocab.json, tokenizer.json, tokens.txt, or one a line.",
)
@click.option(
    "-n", "paths", type=click.IntRange(1, LONGEST_LIST), help="Write lists of up to this many, as JSON Lines."
)
@rescoring_options.output
@rescoring_options.plot
@options.threads
@options.as_json
def command(
    model: str,
    emissions: tuple[str, ...],
    labels: str,
    paths: int | None,
    output: str | None,
    plot: str | None,
    threads: int | None,
    as_json: bool,
    weights: DecodingTotalOptions,
    search: SearchOptions,
    report: ReportOptions,
    errors: ErrorOptions,
    writing: OutputOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Decode the emissions of a CTC model, such as wav2vec2.

    EMISSIONS are .npz or .npy files, or folders of them. With references, the report has the WER.
    """
    writing = rescoring_options.writing_for(writing, output, plot)
    output = rescoring_options.where_to_write(output, has_report=bool(report.refs) or as_json)
    if paths and not writing.output_format:
        writing = replace(writing, output_format="jsonl")
        warn_if_misnamed(output, "jsonl")
    output_format = choose_format(output, writing.output_format)
    writing = replace(writing, output_format=output_format)
    loaded = options.load_model(model, unknown, threads)
    decoding = decoding_of(labels, loaded, None, weights, search, errors, report)
    if "lm_weight" not in given_names(weights) and decoding.total.lm_weights[0] > _MAX_USUAL_LM_WEIGHT:
        warn(
            f"{weights.params} has a far higher LM weight than emissions need; "
            "if it was tuned on lists or lattices, tune again with --labels"
        )
    batches = decoding.batches(emissions, report.skip_bad)
    result = choose_best(batches, decoding.total, report, output, writing, paths=paths or 1, threads=threads)
    has_times = writing.confidences or WRITERS[output_format].needs_words
    if has_times and writing.frame_shift is None:
        read_as(emissions[0], f"frames of {FRAME_SHIFT} s, since there is no --frame-shift")
    rescoring_report.conclude(result, [loaded], output, plot, as_json)
