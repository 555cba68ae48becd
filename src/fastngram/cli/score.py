import sys
from dataclasses import replace
from typing import Any

import click

from fastngram.cli import live_text, options, printing, progress
from fastngram.models.batches import Batches
from fastngram.models.model import id_model_of
from fastngram.strings.spans import Spans


@options.command("echo 'a short sentence' | fastngram score model.fng -")
@options.model
@click.argument("text", type=options.INPUT)
@click.option("--bos/--no-bos", default=True, help="Start each line with <s>.")
@click.option("--eos/--no-eos", default=True, help="End each line with </s>.")
@options.case
@options.text()
@options.threads
@options.as_json
def command(
    model: str,
    unk: str | None,
    text: str,
    bos: bool,
    eos: bool,
    case: str | None,
    threads: int | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Print the log10 probability of each line.

    With `-` as TEXT, each line is answered as it comes.
    """
    inner = id_model_of(options.load_model(model, [text], threads, unk))
    text_options = replace(options.take_text_options(reading), case=case)
    if as_json:
        scores = Batches(inner, text, threads, text_options, bos=bos, eos=eos).sentence_scores()
        printing.report({"scores": scores.tolist()}, as_json)
        return
    if sys.stdout.isatty() or (text == "-" and sys.stdin.isatty()):
        progress.stop()
    with live_text.opened(text, text_options) as source:
        for scores in Batches(inner, source, threads, text_options, bos=bos, eos=eos).scores_by_block():
            sys.stdout.buffer.write(Spans.from_numbers(scores).to_lines())
            sys.stdout.buffer.flush()
