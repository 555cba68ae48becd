import click

from fastngram.cli import allocator, model_report, options
from fastngram.models.writers import SavingOptions
from fastngram.smoothing.options import SmoothingOptions
from fastngram.training.job import Job, Smoothing
from fastngram.training.options import CorpusOptions, CountingOptions, EstimationOptions


@options.command(
    "fastngram train text.txt --order 5 -o model.fng",
    "fastngram train big.txt.gz --order 5 --min-count 1,1,2 --memory 8G -o model.arpa.gz",
)
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@options.model_output
@options.scheduler
@options.threads
@options.as_json
def command(
    text: tuple[str, ...],
    output: str,
    scheduler: str | None,
    threads: int | None,
    as_json: bool,
    estimation: EstimationOptions,
    method: SmoothingOptions,
    counting: CountingOptions,
    saving: SavingOptions,
    reading: CorpusOptions,
) -> None:
    """Train a model on text or count files.

    TEXT is files or folders, with a sentence on each line or in each record.
    """
    allocator.keep_no_larger_blocks()
    wanted = Smoothing.of(estimation, method)
    with options.cluster(scheduler, threads, counting.temp_dir) as client:
        job = Job(options.as_files(text), counting, reading, threads, client)
        info = job.train_to_file(wanted, output, saving)
    model_report.report_written(output, info, as_json)
