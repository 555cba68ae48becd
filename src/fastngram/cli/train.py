from typing import Any

import click

import fastngram as fg
from fastngram.cli import allocator, model_report, options, training_options


@options.command(
    "fastngram train text.txt --order 5 -o model.fng",
    "fastngram train big.txt.gz --order 5 --min-count 1,1,2 --memory 8G -o model.arpa.gz",
)
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@training_options.order
@training_options.method
@training_options.vocabulary
@options.model_output
@training_options.resources
@options.as_json
def command(text: tuple[str, ...], output: str, scheduler: str | None, as_json: bool, **given: Any) -> None:
    """Train a model on text or count files.

    TEXT is files or folders, with a sentence on each line or in each record.
    """
    allocator.keep_no_larger_blocks()
    with options.cluster(scheduler, given["threads"], given["temp_dir"]) as client:
        info = fg.train_to_file(options.as_files(text), output, client=client, **given)
    model_report.report_written(output, info, as_json)
