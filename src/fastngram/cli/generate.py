import random
from collections.abc import Iterator
from typing import Any

import click

import fastngram as fg
from fastngram.cli import options, printing
from fastngram.models.model import id_model_of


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
@click.option("--seed", type=int, help="The same seed gives the same sentences.")
@click.option(
    "--temperature",
    type=float,
    default=1.0,
    show_default=True,
    help="Below 1 favours likely words, and 0 always takes the likeliest.",
)
@click.option("--top-k", type=int, help="Draw only among this many of the likeliest words.")
@click.option(
    "--max-words", type=int, default=100, show_default=True, help="Cut a sentence off after this many words."
)
@options.as_json
def command(
    model: str,
    unk: str | None,
    context: tuple[str, ...],
    sentences: int,
    seed: int | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Sample sentences from a model.

    Each starts with CONTEXT, if that is given.
    """
    drawn = _draw(fg.load(model, unk=unk), " ".join(context), sentences, seed, **given)
    if as_json:
        printing.print_json({"sentences": list(drawn)})
    else:
        for sentence in drawn:
            printing.say(sentence)


def _draw(model: fg.Model, context: str, count: int, seed: int | None, **sampling: Any) -> Iterator[str]:
    """Yield sentences that start with the context. The first is what `Model.generate` gives for the seed."""
    gap = id_model_of(model).description.units.gap
    later_seeds = random.Random(seed)
    for _ in range(count):
        continuation = model.generate(seed, context=context, **sampling)
        yield (context + gap + continuation).strip(" ")
        seed = later_seeds.getrandbits(63)
