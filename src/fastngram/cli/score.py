import sys
from typing import Any

import click

from fastngram.cli import options, printing, progress
from fastngram.files.spans import Spans
from fastngram.models.batches import Batches
from fastngram.models.model import id_model_of


@options.command("echo 'a short sentence' | fastngram score model.fng -")
@options.model
@click.argument("text", type=options.INPUT)
@click.option("--bos/--no-bos", default=True, help="Start each line with <s>.")
@click.option("--eos/--no-eos", default=True, help="End each line with </s>.")
@options.text()
@options.threads
@options.as_json
def command(
    model: str,
    unk: str | None,
    text: str,
    bos: bool,
    eos: bool,
    threads: int | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Print the log10 probability of each line."""
    inner = id_model_of(options.load_model(model, [text], threads, unk))
    batches = Batches(inner, text, threads, options.take_text_options(reading), bos=bos, eos=eos)
    if as_json:
        printing.report({"scores": batches.sentence_scores().tolist()}, as_json)
        return

    progress.stop_if_stdout_is_terminal()
    sys.stdout.buffer.writelines(
        Spans.from_numbers(scores).to_lines() for scores in batches.scores_by_block()
    )
