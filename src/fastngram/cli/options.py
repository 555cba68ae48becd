"""Declaring a command, and the flags that belong to the command line alone."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import fastngram as fg
from fastngram.base.options import GroupedParameters, Section
from fastngram.cli import help as help_pages
from fastngram.cli.flags import as_typed, flag_of
from fastngram.cli.parsing import INPUT as INPUT
from fastngram.cli.parsing import OUTPUT as OUTPUT
from fastngram.cli.parsing import Command, Flag
from fastngram.files.input import PathName
from fastngram.storage.huge_pages import repays_reading
from fastngram.text.options import UnknownWordOptions

if TYPE_CHECKING:
    from distributed import Client

F = TypeVar("F", bound=Callable[..., Any])  # a command's function


def command(
    *examples: str, name: str | None = None, without: Sequence[str] = ()
) -> Callable[[Callable[..., None]], click.Command]:
    """Return a decorator that makes a command, whose help ends with these examples.

    The command gets a flag for each option of the groups that its function takes, except for those `without`.
    """

    def decorate(function: Callable[..., None]) -> click.Command:
        parameters = GroupedParameters(function, without)

        @functools.wraps(function)
        def with_groups(**values: object) -> None:
            given = {
                name: value for name, value in values.items() if value is not None or name in parameters.plain
            }
            function(**parameters.grouped(given))

        flags = [flag_of(option) for option in parameters.options.values()]
        epilog = help_pages.examples(*examples)
        return click.command(name, cls=Command, epilog=epilog, params=flags)(with_groups)

    return decorate


def output(help: str, required: bool = True) -> Callable[[F], F]:
    """Return the flag -o, with this help."""
    return click.option(
        "-o", "--output", cls=Flag, section=Section.OUTPUT, type=OUTPUT, required=required, help=help
    )


def plot(what: str) -> Callable[[F], F]:
    """Return the flag --plot, for a chart of this."""
    help = f"Chart {what} in this file (.png, .svg or .pdf)."
    return click.option("--plot", cls=Flag, section=Section.OUTPUT, type=OUTPUT, help=help)


model = click.argument("model", type=INPUT)
context_words = click.argument("context", nargs=-1, type=as_typed)
model_output = output(
    "Write the model here: as ARPA if named .arpa or .arpa.gz, as OpenFst's G if .fst, else binary (.fng)."
)
as_json = click.option(
    "--json", "as_json", cls=Flag, section=Section.OUTPUT, is_flag=True, help="Print the report as JSON."
)
threads = click.option(
    "--threads",
    cls=Flag,
    section=Section.RUNNING,
    type=int,
    help="Work on this many threads.  [default: the usable cores]",
)
scheduler = click.option(
    "--scheduler",
    cls=Flag,
    section=Section.RUNNING,
    metavar="ADDRESS",
    help="Work on a Dask cluster, or on a new one for `local`.",
)


def cluster(
    address: str | None, workers: int | None, folder: PathName | None = None, *, maps_models: bool = False
) -> contextlib.AbstractContextManager[Client | None]:
    """Return a context that gives a Dask client, or None if there is no address."""
    if address is None:
        return contextlib.nullcontext()
    from fastngram.runners.connection import connect

    return connect(address, workers, folder, maps_models=maps_models)


def load_model(
    path: str, unknown: UnknownWordOptions, threads: int | None = None, scored_files: Iterable[str] = ()
) -> fg.Model:
    """Return a model. It is read into memory if the files to score are large enough to repay that."""
    return fg.load(path, threads=threads, unk=unknown.unk, in_memory=repays_reading(path, scored_files))


def as_files(names: Iterable[str]) -> list[Path]:
    """Return the names as paths, since the library takes a string in a list for a sentence."""
    return [Path(name) for name in names]
