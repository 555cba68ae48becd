from dataclasses import asdict

import click

from fastngram.cli import options, printing
from fastngram.models.batches import perplexity_of_text
from fastngram.models.model import id_model_of
from fastngram.text.options import ScoredTextOptions, UnknownWordOptions


@options.command("fastngram perplexity model.fng test.txt --word-probs test.probs")
@options.model
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@click.option("--word-probs", type=options.OUTPUT, help="Write the probability of each token, one a line.")
@options.threads
@options.as_json
def command(
    model: str,
    text: tuple[str, ...],
    word_probs: str | None,
    threads: int | None,
    as_json: bool,
    reading: ScoredTextOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Measure a model's perplexity on a text.

    Several files are taken together. Lower is better, but only for the same text and vocabulary.
    """
    inner = id_model_of(options.load_model(model, unknown, threads, text))
    result = perplexity_of_text(inner, options.as_files(text), reading, word_probs, threads)
    fields = asdict(result)
    if not inner.description.has_unknown:
        # Its OOV score of -100 says nothing about the model, so the perplexity without OOVs comes first.
        fields = {"perplexity_excluding_oov": result.perplexity_excluding_oov} | fields
    printing.report(fields, as_json, aside=word_probs == "-")
