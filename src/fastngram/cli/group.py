"""The `fastngram` command: it finds the subcommand, and turns its errors into one line each."""

from __future__ import annotations

import errno
import importlib
import os
import platform
import sys
import warnings
from typing import NoReturn

import click

import fastngram
from fastngram.base.errors import FastNgramError, FastNgramWarning, OptionError
from fastngram.cli.help import examples
from fastngram.cli.printing import WIDTH

# Each is the name of a module in this folder, which defines `command`.
COMMANDS = (
    "demo",
    "count",
    "train",
    "perplexity",
    "score",
    "rescore",
    "decode",
    "tune",
    "nbest",
    "wer",
    "select",
    "mix",
    "compare",
    "convert",
    "prune",
    "predict",
    "generate",
    "info",
    "verify",
    "crosscheck",
)

_USAGE_STATUS = 2
_CLOSED_PIPE_STATUS = 141  # what a shell reports for SIGPIPE
_CURE_FOR_MEMORY = dict.fromkeys(("count", "train"), "give it a budget, such as --memory 2G")
_ADVICE = {
    errno.ENOENT: "check the path",
    errno.ENOSPC: "free some space, or write elsewhere",
    errno.EACCES: "check the permissions",
    errno.EROFS: "write elsewhere",
    errno.EISDIR: "give a file",
}


def fail(message: str, status: int = 1) -> NoReturn:
    """Print an error, and exit with this status."""
    click.echo(f"error: {message}", err=True)
    sys.exit(status)


def _show_warning(message: Warning | str, *_location: object, **_more: object) -> None:
    click.echo(f"warning: {message}", err=True)


def _describe(error: OSError) -> str:
    """Return a message that names the file, and give advice where there is any."""
    file = error.filename or "input or output"
    message = f"{file}: {error.strerror or error}"
    if error.errno in _ADVICE:
        return f"{message}; {_ADVICE[error.errno]}"
    return message


def _is_closed_pipe(error: OSError) -> bool:
    """Say whether the reader of our output has gone. Windows calls that an invalid argument."""
    is_invalid_write = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (is_invalid_write and platform.system() == "Windows")


def _discard_output() -> None:
    """Point standard output at the null device, so that Python's last flush on exit cannot fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _LazyGroup(click.Group):
    """A group that imports only the subcommand that is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"fastngram.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", FastNgramWarning)
            warnings.showwarning = _show_warning
            try:
                super().invoke(ctx)
                sys.stdout.flush()
            except OptionError as error:
                fail(str(error), _USAGE_STATUS)
            except FastNgramError as error:
                fail(str(error))
            except MemoryError:
                cure = _CURE_FOR_MEMORY.get(
                    ctx.invoked_subcommand or "", "give it less input at a time, or fewer --threads"
                )
                fail(f"out of memory; {cure}")
            except OSError as error:
                if _is_closed_pipe(error):
                    _discard_output()
                    sys.exit(_CLOSED_PIPE_STATUS)
                if error.filename is None and error.errno == errno.ENOSPC:
                    _discard_output()
                fail(_describe(error))


@click.group(
    cls=_LazyGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": WIDTH},
    epilog=examples("fastngram train a.txt -o model.fng", "fastngram perplexity model.fng b.txt"),
)
@click.version_option(fastngram.__version__, prog_name="fastngram")
def cli() -> None:
    """Fast, exact n-gram language models. For a file, `-` is standard input or output."""
