"""Errors and warnings, each as one line on standard error. On a terminal, the line is word-wrapped."""

from __future__ import annotations

import contextlib
import errno
import os
import platform
import sys
import textwrap
import warnings
from collections.abc import Iterator
from typing import NoReturn

import click

from fastngram.base.display import WIDTH, visible
from fastngram.base.errors import FastNgramError, FastNgramWarning, OptionError
from fastngram.base.flags import on_command_line
from fastngram.cli import progress

_USAGE_STATUS = 2
_CLOSED_PIPE_STATUS = 141  # what a shell reports for SIGPIPE
_ADVICE = {
    errno.ENOENT: "check the path",
    errno.ENOSPC: "free some space, or write elsewhere",
    errno.EACCES: "check the permissions",
    errno.EROFS: "write elsewhere",
    errno.EISDIR: "give a file",
    errno.EBADF: "standard input or output is closed",
}


def _print(message: str) -> None:
    message = visible(message)
    with contextlib.suppress(OSError):  # standard error is not a terminal
        width = os.get_terminal_size(sys.stderr.fileno()).columns or WIDTH
        message = textwrap.fill(
            message, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    with progress.paused():
        click.echo(message, err=True)


def fail(message: str, status: int = 1) -> NoReturn:
    """Print an error, and exit with this status."""
    _print(f"error: {message}")
    sys.exit(status)


def _show_warning(message: Warning | str, *_location: object, **_more: object) -> None:
    _print(f"warning: {message}")


def _describe(error: OSError) -> str:
    """Return a message that names the file, with advice if there is any for this error."""
    file = error.filename or "input or output"
    message = f"{file}: {error.strerror or error}"
    if error.errno in _ADVICE:
        return f"{message}; {_ADVICE[error.errno]}"
    return message


def _is_closed_pipe(error: OSError) -> bool:
    """Say whether the reader of our output has closed the pipe. Windows reports that as EINVAL."""
    is_invalid_write = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (is_invalid_write and platform.system() == "Windows")


def _discard_output() -> None:
    """Point standard output at the null device, so that Python's last flush on exit cannot fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def reported(context: click.Context) -> Iterator[None]:
    """Print the block's warnings, and turn its errors into a message and an exit status."""
    with warnings.catch_warnings(), on_command_line():
        warnings.simplefilter("default", FastNgramWarning)
        warnings.showwarning = _show_warning
        try:
            yield
            sys.stdout.flush()
        except OptionError as error:
            fail(str(error), _USAGE_STATUS)
        except FastNgramError as error:
            fail(str(error))
        except MemoryError:
            if context.invoked_subcommand in ("count", "train"):
                fail("out of memory; give it a budget, such as --memory 2G")
            fail("out of memory; give it less input at a time, or fewer --threads")
        except OSError as error:
            if _is_closed_pipe(error):
                _discard_output()
                sys.exit(_CLOSED_PIPE_STATUS)
            if error.filename is None and error.errno in (errno.ENOSPC, errno.EBADF):
                _discard_output()
            fail(_describe(error))
