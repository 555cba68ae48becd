import click

import fastngram as fg
from fastngram.base.errors import warn
from fastngram.cli import options, printing
from fastngram.cli.flags import as_typed
from fastngram.models.model import id_model_of
from fastngram.text.options import UnknownWordOptions


@options.command(
    "fastngram predict model.fng of the -k 5",
    "fastngram predict model.fng '<s>'",
    "fastngram predict model.fng add the --prefix sa",
)
@options.model
@options.context_words
@click.option("-k", "--top-k", "k", type=int, default=10, show_default=True, help="How many words to list.")
@click.option(
    "--prefix",
    metavar="LETTERS",
    type=as_typed,
    default="",
    help="Complete a word: list only the words that start so.",
)
@options.as_json
def command(
    model: str, context: tuple[str, ...], k: int, prefix: str, as_json: bool, unknown: UnknownWordOptions
) -> None:
    """List the likeliest next words, or complete one.

    Each has its probability after CONTEXT. Start that with <s> for the start of a sentence.
    """
    loaded = options.load_model(model, unknown)
    predictions = loaded.predict(" ".join(context), k, prefix=prefix)
    _warn_of_oovs(loaded, " ".join(context))
    if prefix and not predictions:
        warn(f"no word that starts with {prefix!r} can come next; check its case")
    if as_json:
        printing.print_json({"predictions": [{"word": word, "prob": prob} for word, prob in predictions]})
        return
    for word, prob in predictions:
        printing.say(f"{word}\t{prob:.6g}")


def _warn_of_oovs(model: fg.Model, context: str) -> None:
    """Warn of OOVs among the last words, which are all that the model looks at."""
    words = id_model_of(model).context_words(context).to_list()
    within_reach = words[max(len(words) - model.order + 1, 0) :]
    unknown = [word for word in dict.fromkeys(within_reach) if word not in model]
    if unknown:
        known = [other for word in unknown for other in (word.lower(), word.upper()) if other in model]
        cure = f"it has {known[0]!r}" if known else "check the spelling"
        names = ", ".join(map(repr, unknown))
        warn(f"the model does not know {names}, and predicts as after any unknown word; {cure}")
