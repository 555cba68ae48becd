from dataclasses import asdict
from typing import Any

import click

from fastngram.cli import options, printing
from fastngram.models.model import id_model_of


@options.command("fastngram perplexity model.fng test.txt --word-probs test.probs")
@options.model
@click.argument("text", nargs=-1, required=True, type=options.INPUT)
@options.case
@click.option("--word-probs", type=options.OUTPUT, help="Write the probability of each token, one a line.")
@options.text()
@options.threads
@options.as_json
def command(
    model: str,
    unk: str | None,
    text: tuple[str, ...],
    word_probs: str | None,
    threads: int | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Measure a model's perplexity on a text.

    Several files are taken together. Lower is better, but only for the same text and vocabulary.
    """
    loaded = options.load_model(model, text, threads, unk)
    result = loaded.perplexity(options.as_files(text), threads, word_probs=word_probs, **reading)
    fields = asdict(result)
    if not id_model_of(loaded).description.has_unknown:
        # Its OOV score of -100 says nothing about the model, so the perplexity without OOVs comes first.
        fields = {"perplexity_excluding_oov": result.perplexity_excluding_oov} | fields
    printing.report(fields, as_json, aside=word_probs == "-")
