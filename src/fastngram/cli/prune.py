import click

import fastngram as fg
from fastngram.cli import options, printing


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
    unk: str | None,
    threshold: float | None,
    size: int | None,
    output: str,
    model_format: str | None,
    quantize: int | None,
    threads: int | None,
    as_json: bool,
) -> None:
    """Make a model smaller, by dropping the least useful n-grams."""
    whole = fg.load(model, verify=True, threads=threads, unk=unk)
    pruned = fg.prune(whole, threshold, size=size)
    pruned.save(output, quantize=quantize, model_format=model_format, threads=threads)
    fields = {"ngrams_before": whole.info().get("ngrams"), "ngrams": pruned.info()["ngrams"]}
    printing.report(printing.written(output, as_json) | fields, as_json, aside=output == "-")
