from dataclasses import replace

import click

from fastngram.cli import model_report, options
from fastngram.training.job import Job
from fastngram.training.options import CorpusOptions, CountFileOptions, CountingOptions


@options.command(
    "fastngram count text.txt --order 3 -o text.counts.gz",
    "fastngram count --merge a.counts b.counts -o all.counts",
)
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@click.option("--merge", is_flag=True, help="The inputs are count files: add them together.")
@options.output("Write the counts to this file.")
@options.scheduler
@options.threads
@options.as_json
def command(
    text: tuple[str, ...],
    merge: bool,
    output: str,
    scheduler: str | None,
    threads: int | None,
    as_json: bool,
    counting: CountingOptions,
    writing: CountFileOptions,
    reading: CorpusOptions,
) -> None:
    """Count the n-grams of text, or add up count files."""
    if merge:
        reading = replace(reading, input_format="counts")
    with options.cluster(scheduler, threads, counting.temp_dir) as client:
        info = Job(options.as_files(text), counting, reading, threads, client).count_to_file(output, writing)
    model_report.report_written(output, info, as_json)
