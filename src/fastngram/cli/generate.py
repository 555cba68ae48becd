import random
from collections.abc import Iterator
from dataclasses import replace

import click

from fastngram.cli import options, printing
from fastngram.models.id_model import IdModel
from fastngram.models.model import id_model_of
from fastngram.models.sampling import SamplingOptions, sampled_sentence
from fastngram.text.options import UnknownWordOptions


@options.command("fastngram generate model.fng -n 5 --seed 1 --temperature 0.8")
@options.model
@options.context_words
@click.option(
    "-n",
    "--sentences",
    type=click.IntRange(1),
    default=1,
    show_default=True,
    help="How many sentences to draw.",
)
@options.as_json
def command(
    model: str,
    context: tuple[str, ...],
    sentences: int,
    as_json: bool,
    sampling: SamplingOptions,
    unknown: UnknownWordOptions,
) -> None:
    """Sample sentences from a model.

    Each starts with CONTEXT, if that is given.
    """
    drawn = _draw(id_model_of(options.load_model(model, unknown)), " ".join(context), sentences, sampling)
    if as_json:
        printing.print_json({"sentences": list(drawn)})
    else:
        for sentence in drawn:
            printing.say(sentence)


def _draw(model: IdModel, context: str, count: int, sampling: SamplingOptions) -> Iterator[str]:
    """Yield sentences that start with the context. The first is what `Model.generate` gives for the seed."""
    gap = model.description.units.gap
    later_seeds = random.Random(sampling.seed)
    for _ in range(count):
        continuation = sampled_sentence(model, context, sampling)
        yield (context + gap + continuation).strip(" ")
        sampling = replace(sampling, seed=later_seeds.getrandbits(63))
