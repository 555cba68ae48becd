from dataclasses import asdict

import click

from fastngram.cli import charts, options, printing
from fastngram.cli.alignments import print_alignment
from fastngram.word_errors.options import ErrorOptions, WerOptions
from fastngram.word_errors.rate import word_errors_of
from fastngram.word_errors.results import error_fields


@options.command(
    "fastngram wer refs.txt best.txt --alignments", "fastngram wer refs.stm words.ctm --plot confidences.png"
)
@click.argument("ref", type=options.INPUT)
@click.argument("hyp", type=options.INPUT)
@options.plot("how good a CTM's confidences are")
@options.as_json
def command(
    ref: str, hyp: str, plot: str | None, as_json: bool, reading: WerOptions, errors: ErrorOptions
) -> None:
    """Measure the word error rate of transcripts.

    REF has what was said and HYP what was recognised: `id words` lines, trn, tables, JSON, STM or CTM.
    """
    charts.check(plot)
    result = word_errors_of(ref, hyp, errors, reading)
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
