import sys

import click

from fastngram.cli import live_text, options, printing, progress
from fastngram.models.batches import Batches
from fastngram.models.model import id_model_of
from fastngram.text.options import ScoredTextOptions, UnknownWordOptions


@options.command("echo 'a short sentence' | fastngram score model.fng -")
@options.model
@click.argument("text", type=options.INPUT)
@click.option("--bos/--no-bos", default=True, help="Start each line with <s>.")
@click.option("--eos/--no-eos", default=True, help="End each line with </s>.")
@options.threads
@options.as_json
def command(
    model: str,
    text: str,
    bos: bool,
    eos: bool,
    threads: int | None,
    as_json: bool,
    reading: ScoredTextOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Print the log10 probability of each line.

    With `-` as TEXT, each line is answered as it comes.
    """
    inner = id_model_of(options.load_model(model, unknown, threads, [text]))
    if as_json:
        scores = Batches(inner, text, threads, reading, bos=bos, eos=eos).sentence_scores()
        printing.report({"scores": scores.tolist()}, as_json)
        return
    if sys.stdout.isatty() or (text == "-" and sys.stdin.isatty()):
        progress.stop()
    with live_text.opened(text, reading) as source:
        for lines in Batches(inner, source, threads, reading, bos=bos, eos=eos).scores_as_text():
            sys.stdout.buffer.write(lines)
            sys.stdout.buffer.flush()
