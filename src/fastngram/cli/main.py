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
    """Return the arguments with their wildcards expanded, which Windows shells leave to the program.

    Only * and ? are wildcards on Windows, and no file name there can contain them. Click's own expansion
    would mistake `a[1].txt` for a pattern, and `~SIL=0.1` for a home folder.
    """
    expanded = []
    for argument in arguments:
        matches = sorted(glob.glob(argument.replace("[", "[[]")))
        expanded += matches or [argument]
    return expanded


def _collect_garbage_rarely() -> None:
    """Keep the cyclic garbage collector from scanning the modules, during imports and at exit.

    With this, `rescore` of one list takes 0.26 s instead of 0.35 s.
    """
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _replace_closed_streams() -> None:
    """Replace each closed standard stream, which Python sets to None, with the null device.

    Standard input is opened write-only and standard output read-only, so that using either raises OSError.
    """
    for name, mode, access in (
        ("stdin", "r", os.O_WRONLY),
        ("stdout", "w", os.O_RDONLY),
        ("stderr", "w", os.O_WRONLY),
    ):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, access)
            setattr(sys, name, os.fdopen(descriptor, mode, encoding="utf-8"))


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
        # Catch every type, because a library that is being imported may turn SystemExit into ImportError.
        if not interrupts.received:
            raise
        first_signal = interrupts.received[0]
        status = interrupts.exit_status(first_signal)
        if first_signal == signal.SIGINT:
            fail("interrupted", status)
        sys.exit(status)
