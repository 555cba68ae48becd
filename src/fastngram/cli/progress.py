"""A progress bar on the terminal for each running phase, shown once a run has taken a while."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastngram.base import progress
from fastngram.base.display import visible

if TYPE_CHECKING:
    from rich.table import Table

_SECONDS_BEFORE_BARS = 0.7
_SECONDS_BETWEEN_FRAMES = 0.1
_MAX_BARS = 3


def _time_left(phase: progress.Phase) -> str:
    """Return the percentage done and the estimated time left, or "" if there is no estimate yet."""
    if not phase.total or not phase.done:
        return ""
    elapsed = time.monotonic() - phase.started
    remaining = max(phase.total - phase.done, 0)
    minutes, seconds = divmod(round(elapsed * remaining / phase.done), 60)
    share_done = min(phase.done / phase.total, 1)
    return f"{share_done:4.0%}  {minutes}:{seconds:02} left"


def _bars() -> Table:
    from rich.progress_bar import ProgressBar
    from rich.table import Column, Table
    from rich.text import Text

    table = Table.grid(Column(width=34, no_wrap=True), Column(width=24), Column(no_wrap=True), padding=(0, 1))
    phases = progress.under_way[:_MAX_BARS] or [progress.Phase("working")]
    for phase in phases:
        table.add_row(Text(visible(phase.name)), ProgressBar(phase.total, phase.done), _time_left(phase))
    return table


class _Display(threading.Thread):
    """A thread that draws the bars until `stopping` is set."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.stopping = threading.Event()

    def run(self) -> None:
        if self.stopping.wait(_SECONDS_BEFORE_BARS):
            return
        from rich.console import Console
        from rich.live import Live

        console = Console(stderr=True)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as live:
            console.show_cursor()  # a killed process must not leave the cursor hidden
            while not self.stopping.wait(_SECONDS_BETWEEN_FRAMES):
                live.update(_bars(), refresh=True)


_displays: list[_Display] = []  # at most one
_lock = threading.RLock()  # any thread may warn


def _start() -> None:
    _displays.append(_Display())
    _displays[-1].start()


def stop() -> None:
    """Clear the bars, before results are printed."""
    with _lock:
        while _displays:
            display = _displays.pop()
            display.stopping.set()
            display.join()


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """Clear the bars while the block prints a message, and redraw them below the message."""
    with _lock:
        were_shown = bool(_displays)
        stop()
        yield
        if were_shown:
            _start()


def stop_if_stdout_is_terminal() -> None:
    """Clear the bars if standard output is a terminal, where data would be mixed up with them."""
    if sys.stdout.isatty():
        stop()


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Show the bars during the block, if standard error is a terminal."""
    if sys.stderr.isatty():
        stop()
        _start()
    try:
        yield
    finally:
        stop()
