from typing import Any

import click

import fastngram as fg
from fastngram.cli import model_report, options, training_options


@options.command(
    "fastngram count text.txt --order 3 -o text.counts.gz",
    "fastngram count --merge a.counts b.counts -o all.counts",
)
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@training_options.order
@training_options.vocabulary
@click.option(
    "--format",
    type=click.Choice(["srilm", "sections"]),
    default="srilm",
    show_default=True,
    help="Write SRILM's `words count` lines, or sorted sections of n-grams and histories.",
)
@click.option("--merge", is_flag=True, help="The inputs are count files: add them together.")
@options.output("Write the counts to this file.")
@training_options.resources
@options.as_json
def command(
    text: tuple[str, ...], output: str, merge: bool, scheduler: str | None, as_json: bool, **given: Any
) -> None:
    """Count the n-grams of text, or add up count files."""
    if merge:
        given["input_format"] = "counts"
    with options.cluster(scheduler, given["threads"], given["temp_dir"]) as client:
        info = fg.count_to_file(options.as_files(text), output, client=client, **given)
    model_report.report_written(output, info, as_json)
