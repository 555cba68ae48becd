"""A line on the terminal that says how far a run is, once it has read enough to take a while."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from fastngram.base import progress

_QUIET_BYTES = 1 << 23


class _Line:
    def __init__(self) -> None:
        self._total = 0
        self._spinner: Any = None
        self._live: Any = None

    def __call__(self, name: str, size: int) -> None:
        self._total += size
        if self._total < _QUIET_BYTES:
            return
        from rich import console, live, spinner, text

        if self._live is None:
            self._spinner = spinner.Spinner("dots")
            self._live = live.Live(
                self._spinner, console=console.Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._live.start()
        self._spinner.update(text=text.Text(f"working; {self._total / 1e6:,.0f} MB read ({name})"))

    def stop(self) -> None:
        if self._live is not None:
            self._live.stop()


def stop() -> None:
    """Take the line away, before results are printed."""
    while progress.listeners:
        if isinstance(line := progress.listeners.pop(), _Line):
            line.stop()


@contextlib.contextmanager
def shown() -> Iterator[None]:
    if sys.stderr.isatty():
        progress.listeners.append(_Line())
    try:
        yield
    finally:
        stop()
