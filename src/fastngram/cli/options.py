"""The options that recur, and all else that a command needs to declare its own."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import fastngram as fg
from fastngram.cli import help as help_pages
from fastngram.cli.parsing import INPUT as INPUT
from fastngram.cli.parsing import OUTPUT as OUTPUT
from fastngram.cli.parsing import Command
from fastngram.cli.parsing import Several as Several
from fastngram.cli.parsing import check_output as check_output
from fastngram.normalisation.case import CASES
from fastngram.storage.huge_pages import repays_reading
from fastngram.text import units as text_units
from fastngram.text.sources import FORMATS, TextOptions

if TYPE_CHECKING:
    from distributed import Client

F = TypeVar("F", bound=Callable[..., Any])  # a command's function
T = TypeVar("T")


def command(*examples: str, name: str | None = None) -> Callable[[Callable[..., None]], click.Command]:
    """Return a decorator that makes a command, whose help ends with these examples."""
    return click.command(name, cls=Command, epilog=help_pages.examples(*examples))


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    """Return one decorator that does what these would do, written one below the other."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def listed(
    convert: Callable[[str], T],
) -> Callable[[click.Context, click.Parameter, tuple[str, ...]], list[T]]:
    """Return a callback for an option with several values, which may also be joined by commas."""

    def callback(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> list[T]:
        typed = " ".join(values)
        try:
            return [convert(item) for item in re.findall(r"[^,\s]+", typed)]
        except ValueError:
            raise click.BadParameter(f"{typed!r} is not a list of numbers") from None

    return callback


def as_typed(argument: str) -> str:
    """Return an argument decoded as UTF-8, even in the C locale, which hands it over undecoded."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def output(help: str, required: bool = True) -> Callable[[F], F]:
    """Return the option -o, with this help."""
    return click.option("-o", "--output", type=OUTPUT, required=required, help=help)


context_words = click.argument("context", nargs=-1, type=as_typed)
# How a model is written.
saving = together(
    click.option(
        "--model-format",
        type=click.Choice(["arpa", "binary"]),
        help="Write this format.  [default: by the output's name]",
    ),
    click.option(
        "--quantize",
        type=click.Choice([8]),
        help="Bits for each weight of a binary model: much smaller, and nearly the same scores.",
    ),
)
model_output = together(
    output("Write the model here: as ARPA if named .arpa or .arpa.gz, else binary (.fng)."), saving
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
threads = click.option("--threads", type=int, help="Work on this many threads.  [default: the usable cores]")
encoding = together(
    click.option(
        "--encoding", help="Read text in this encoding, if it is without a byte-order mark.  [default: UTF-8]"
    ),
    click.option(
        "--encoding-errors",
        type=click.Choice(["strict", "replace"]),
        help="`replace` goes on past bad bytes, with a warning.  [default: strict]",
    ),
)
skip_bad = click.option(
    "--skip-bad", is_flag=True, help="Leave out records that cannot be read, with one warning."
)
unk = click.option(
    "--unk", metavar="WORD", type=as_typed, help="The spelling of the unknown word.  [default: <unk>]"
)
tokenizer = click.option(
    "--tokenizer",
    type=INPUT,
    help="A SentencePiece model, whose pieces are the tokens.  [default: the model's]",
)
units = together(
    click.option(
        "--units",
        type=click.Choice(text_units.NAMES),
        help="`chars` makes each character a token.  [default: the model's, or words]",
    ),
    tokenizer,
)
case = click.option(
    "--case", type=click.Choice(CASES), help="Lower- or upper-case the text before it is scored."
)
seed = click.option(
    "--seed", type=int, default=0, show_default=True, help="The same seed gives the same random numbers."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Work on a Dask cluster, or on a new one for `local`."
)
model = together(click.argument("model", type=INPUT), unk)


def plot(what: str) -> Callable[[F], F]:
    """Return the option --plot, for a chart of this."""
    return click.option("--plot", type=OUTPUT, help=f"Chart {what} in this file (.png, .svg or .pdf).")


def text(*more_formats: str) -> Callable[[F], F]:
    """Return the options of a command that reads sentences."""
    return together(
        click.option(
            "--input-format",
            type=click.Choice([*FORMATS, *more_formats]),
            help="Read the text as this; `kaldi` drops each line's first word.  "
            "[default: detected from the content]",
        ),
        click.option(
            "--column",
            metavar="NAME",
            help="The field with the text.  [default: text, sentence or the like]",
        ),
        units,
        skip_bad,
        encoding,
    )


def take_text_options(given: dict[str, Any]) -> TextOptions:
    """Remove the options that `text` declares from those given, and return them."""
    return TextOptions.of(
        given.pop("encoding"),
        input_format=given.pop("input_format"),
        column=given.pop("column"),
        units=given.pop("units"),
        tokenizer=given.pop("tokenizer"),
        skip_bad=given.pop("skip_bad"),
    )


def cluster(
    address: str | None, workers: int | None, folder: str | None = None, *, maps_models: bool = False
) -> contextlib.AbstractContextManager[Client | None]:
    """Return a context that gives a Dask client, or None if there is no address."""
    if address is None:
        return contextlib.nullcontext()
    from fastngram.runners.connection import connect

    return connect(address, workers, folder, maps_models=maps_models)


def load_model(path: str, inputs: Iterable[str], threads: int | None, unk: str | None) -> fg.Model:
    """Return a model for scoring some files. It is read into memory if they are enough to repay that."""
    return fg.load(path, threads=threads, unk=unk, in_memory=repays_reading(path, inputs))


def as_files(names: Iterable[str]) -> list[Path]:
    """Return the names as paths, since the library takes a string in a list for a sentence."""
    return [Path(name) for name in names]
