from dataclasses import asdict
from typing import Any

import click

import fastngram as fg
from fastngram.cli import charts, options, printing, rescoring_options, rescoring_report
from fastngram.cli.alignments import print_alignment
from fastngram.word_errors.transcripts import FORMATS


@options.command(
    "fastngram wer refs.txt best.txt --alignments", "fastngram wer refs.stm words.ctm --plot confidences.png"
)
@click.argument("ref", type=options.INPUT)
@click.argument("hyp", type=options.INPUT)
@rescoring_options.normalisation
@click.option("--hyp-format", type=click.Choice(FORMATS), help="[default: told from the content]")
@rescoring_options.fields
@click.option("--alignments", "--align", is_flag=True, help="Show each utterance word by word.")
@options.plot
@options.skip_bad
@options.encoding
@options.as_json
def command(ref: str, hyp: str, plot: str | None, as_json: bool, **given: Any) -> None:
    """Measure the word error rate of hypotheses against references."""
    charts.check(plot)
    result = fg.wer(ref, hyp, **given)
    if plot:
        charts.calibration(plot, result.calibration)
    fields = {name: value for name, value in vars(result).items() if value is not None}
    if as_json:
        if result.calibration:
            fields["calibration"] = asdict(result.calibration)
        printing.report(fields, as_json, aside=plot == "-")
        return
    for utterance, alignment in fields.pop("alignments", {}).items():
        print_alignment(utterance, alignment)
    rate_name = "cer" if result.unit == "char" else "wer"
    rate = printing.percent(fields.pop("wer"))
    fields |= rescoring_report.calibration_lines(fields.pop("calibration", None))
    printing.report({rate_name: rate} | fields, as_json, aside=plot == "-")
