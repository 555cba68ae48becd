from dataclasses import replace

import click

from fastngram.cli import options, printing, progress
from fastngram.files.output import open_output
from fastngram.text.normalize import normalised_blocks
from fastngram.text.options import TextOptions
from fastngram.text.sources import no_sentences


@options.command(
    "fastngram normalize manual.md",
    "fastngram normalize mail/ --normalize spoken,upper -o sentences.txt",
    without=("normalize", "units", "tokenizer"),
)
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@click.option(
    "--normalize",
    "--steps",
    "steps",
    default="spoken",
    show_default=True,
    metavar="STEP,STEP",
    help="Any of markup, sentences, numbers, punctuation, lower and upper. `spoken` is all but upper.",
)
@options.output("Write the sentences here.  [default: standard output]", required=False)
@options.threads
def command(
    text: tuple[str, ...], steps: str, output: str | None, threads: int | None, reading: TextOptions
) -> None:
    """Show the sentences that a model would see.

    TEXT is files or folders of raw text, such as Markdown, HTML or mail.
    """
    reading = replace(reading, normalize=steps)
    output = output or "-"
    if output == "-":
        progress.stop_if_stdout_is_terminal()
    sentences = 0
    with open_output(output) as file:
        for lines in normalised_blocks(options.as_files(text), reading, threads):
            file.write(lines.to_lines())
            sentences += len(lines)
        if not sentences:
            raise no_sentences(", ".join(text), reading)
    if output != "-":
        printing.report(printing.written(output, as_json=False) | {"sentences": sentences}, as_json=False)
