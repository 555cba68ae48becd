import click

import fastngram as fg
from fastngram.cli import options, printing
from fastngram.models.model import id_model_of
from fastngram.models.writers import SavingOptions, save_model
from fastngram.text.options import UnknownWordOptions


@options.command(
    "fastngram prune model.fng --threshold 1e-8 -o small.fng",
    "fastngram prune model.arpa --size 1000000 -o small.arpa",
)
@options.model
@click.option(
    "--threshold", type=float, help="Drop n-grams whose loss raises perplexity by less than this share."
)
@click.option(
    "--size",
    "--target-size",
    type=int,
    help="Keep this many n-grams in all. Unigrams always stay, and count.",
)
@options.model_output
@options.threads
@options.as_json
def command(
    model: str,
    threshold: float | None,
    size: int | None,
    output: str,
    threads: int | None,
    as_json: bool,
    saving: SavingOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Make a model smaller, by dropping the least useful n-grams."""
    saving.writer_for(output)  # which refuses a bad output before the work
    whole = fg.load(model, verify=True, threads=threads, unk=unknown.unk)
    pruned = fg.prune(whole, threshold, size=size)
    save_model(id_model_of(pruned), output, saving, threads)
    fields = {"ngrams_before": whole.info().get("ngrams"), "ngrams": pruned.info()["ngrams"]}
    printing.report(printing.written(output, as_json) | fields, as_json, aside=output == "-")
