from typing import Any

import fastngram as fg
from fastngram.cli import options, rescoring_options, rescoring_report


@options.command(
    "fastngram rescore model.fng lists.jsonl --lm-weight 4 --ref refs.txt -o best.txt",
    "fastngram rescore model.fng exp/decode_test/ --params tuned.json -o best.trn",
    "fastngram rescore model.fng lattices/ --lm-weight 10 -o words.ctm",
)
@rescoring_options.inputs
@rescoring_options.weights
@rescoring_options.lists
@rescoring_options.references
@rescoring_options.output
@options.seed
@options.scheduler
@options.units
@options.skip_bad
@options.encoding
@options.threads
@options.as_json
def command(
    model: str,
    nbest: tuple[str, ...],
    more_models: tuple[str, ...],
    lm_weight: list[float],
    scheduler: str | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Rescore N-best lists or lattices, and choose the best.

    NBEST is files or folders. With references, the report has the WER. The highest total wins:

    \b
      first-pass score + LM weight * log10 P(words) + word penalty * words
    """
    output, plot = rescoring_options.take_output(given, as_json)
    lists = rescoring_options.open_lists(nbest, given, given.pop("skip_bad"))
    models = rescoring_options.load_models((model, *more_models), () if scheduler else nbest, given)
    with options.cluster(scheduler, given["threads"], maps_models=True) as client:
        result = fg.rescore(lists, models, lm_weight or None, output=output, client=client, **given)
    rescoring_report.conclude(result, models, output, plot, as_json)
