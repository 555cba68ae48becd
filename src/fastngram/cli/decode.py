from typing import Any

import click
import numpy as np

import fastngram as fg
from fastngram.base.errors import warn
from fastngram.cli import decoding_options, options, rescoring_options, rescoring_report
from fastngram.ctc.results import HOTWORDS
from fastngram.files.output import warn_if_misnamed
from fastngram.rescoring.transcripts import emission_batches

_LM_WEIGHT = 0.5
_MOST_USUAL_LM_WEIGHT = 5


@options.command(
    "fastngram decode model.fng test.npz --labels vocab.json --ref test.ref -o best.txt",
    "fastngram decode model.fng logits/ --labels tokens.txt --params tuned.json -n 20 -o lists.jsonl",
)
@options.model
@click.argument("emissions", nargs=-1, required=True, type=options.INPUT)
@decoding_options.labels(required=True)
@decoding_options.search
@click.option(
    "--lm-weight",
    type=float,
    help=f"What the model's log10 probability is multiplied by.  [default: {_LM_WEIGHT}]",
)
@rescoring_options.penalty_and_params
@options.case
@decoding_options.units
@options.tokenizer
@click.option("-n", "paths", type=click.IntRange(1), help="Write lists of up to this many, as JSON Lines.")
@rescoring_options.references
@rescoring_options.output
@options.seed
@options.skip_bad
@options.encoding
@options.threads
@options.as_json
def command(
    model: str,
    emissions: tuple[str, ...],
    labels: str,
    unk: str | None,
    paths: int | None,
    skip_bad: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Decode the emissions of a CTC model, such as wav2vec2.

    EMISSIONS are .npz or .npy files, or folders of them. With references, the report has the WER.
    """
    output, plot = rescoring_options.take_output(given, as_json)
    loaded = fg.load(model, threads=given["threads"], unk=unk)
    search = decoding_options.take_search(given)
    if "hotword_weight" in search:
        given["weights"] = {HOTWORDS: search["hotword_weight"]}
    decoder = decoding_options.decoder_of(
        labels,
        loaded,
        given["encoding"],
        units=given.pop("units"),
        tokenizer=given.pop("tokenizer"),
        case=given.pop("case"),
        **search,
    )
    if given["lm_weight"] is None and given["params"] is None:
        given["lm_weight"] = _LM_WEIGHT
    if paths and not given["output_format"]:
        given["output_format"] = "jsonl"
        warn_if_misnamed(output, "jsonl")
    given["allow_missing"] |= skip_bad
    batches: Any = emission_batches(emissions, decoder, skip_bad)
    result = fg.rescore(batches, loaded, paths=paths or 1, output=output, **given)
    if given["lm_weight"] is None and np.max(result.parameters.lm_weight) > _MOST_USUAL_LM_WEIGHT:
        warn(
            f"{given['params']} has a far higher LM weight than emissions need; "
            "if it was tuned on lists or lattices, tune again with --labels"
        )
    rescoring_report.conclude(result, [loaded], output, plot, as_json)
