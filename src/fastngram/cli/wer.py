from dataclasses import asdict
from typing import Any

import click

import fastngram as fg
from fastngram.cli import charts, options, printing, rescoring_options
from fastngram.cli.alignments import print_alignment
from fastngram.word_errors.rate import error_fields
from fastngram.word_errors.transcripts import FORMATS


@options.command(
    "fastngram wer refs.txt best.txt --alignments", "fastngram wer refs.stm words.ctm --plot confidences.png"
)
@click.argument("ref", type=options.INPUT)
@click.argument("hyp", type=options.INPUT)
@rescoring_options.normalisation
@click.option(
    "--hyp-format",
    type=click.Choice(FORMATS),
    help="The format of the hypotheses.  [default: detected from the content]",
)
@rescoring_options.fields
@click.option("--alignments", "--align", is_flag=True, help="Show each utterance word by word.")
@options.plot("how good a CTM's confidences are")
@options.skip_bad
@options.encoding
@options.as_json
def command(ref: str, hyp: str, plot: str | None, as_json: bool, **given: Any) -> None:
    """Measure the word error rate of transcripts.

    REF has what was said and HYP what was recognised: `id words` lines, trn, tables, JSON, STM or CTM.
    """
    charts.check(plot)
    result = fg.wer(ref, hyp, **given)
    if plot:
        charts.calibration(plot, result.calibration)
    if as_json:
        fields = {name: value for name, value in vars(result).items() if value is not None}
        if result.calibration:
            fields["calibration"] = asdict(result.calibration)
    else:
        fields = error_fields(result)
        for utterance, alignment in (result.alignments or {}).items():
            print_alignment(utterance, alignment)
    printing.report(fields, as_json, aside=plot == "-")
