"""The process that a command runs in: its settings, its streams and its signals."""

import atexit
import gc
import glob
import io
import os
import signal
import sys

from fastngram.cli import allocator, interrupts
from fastngram.cli.group import cli
from fastngram.cli.messages import fail


def expand_wildcards(arguments: list[str]) -> list[str]:
    """Return the arguments with their wildcards expanded, which the shells of Windows leave to us.

    Only * and ? are wildcards there, and no name can hold those. Click could do it, but it would take
    `a[1].txt` for a pattern, and `~SIL=0.1` for a home folder.
    """
    expanded = []
    for argument in arguments:
        matches = sorted(glob.glob(argument.replace("[", "[[]")))
        expanded += matches or [argument]
    return expanded


def _collect_garbage_rarely() -> None:
    """Spare Python's searches for cycles among the modules, as they are imported and at the exit.

    With this, `rescore` of one list takes 0.26 s and not 0.35.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _replace_closed_streams() -> None:
    """Give each standard stream that was closed a stand-in, since Python has only None for it.

    Those of input and output are open the wrong way round, so that using them is an ordinary error.
    """
    for name, mode, access in (
        ("stdin", "r", os.O_WRONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    ):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, access), mode, encoding="utf-8"))


def _print_in_utf8() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def run() -> None:
    """Run the command that `sys.argv` names, and exit."""
    # OpenBLAS's threads, which we do not use, spin at the start. That costs a tenth of a second of one core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    allocator.keep_freed_memory()
    _collect_garbage_rarely()
    _replace_closed_streams()
    _print_in_utf8()
    interrupts.install()
    arguments = sys.argv[1:]
    if os.name == "nt":
        arguments = expand_wildcards(arguments)
    try:
        cli(arguments, prog_name="fastngram", windows_expand_args=False)
    except BaseException:
        # The exception's type says nothing: a library that is being imported turns ours into an ImportError.
        if not interrupts.received:
            raise
        first_signal = interrupts.received[0]
        status = interrupts.exit_status(first_signal)
        if first_signal == signal.SIGINT:
            fail("interrupted", status)
        sys.exit(status)
