"""Ending a command on Ctrl-C, SIGTERM or SIGHUP.

The handler raises SystemExit, so that the stack unwinds. Python runs no handler during a long array
operation, so a watchdog thread ends the process if it has not exited in time.
"""

import os
import signal
import sys
import threading
import time

_SECONDS_TO_UNWIND = 0.5
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]

received: list[int] = []  # the signals that have asked the command to end


def exit_status(signal_number: int) -> int:
    """Return the status that a shell reports for a process that this signal ended."""
    return 128 + signal_number


def _unwind(signal_number: int, _frame: object) -> None:
    received.append(signal_number)
    sys.exit(exit_status(signal_number))


def _wait_for_ending_signal(wakeup_pipe: int) -> int:
    while True:
        (signal_number,) = os.read(wakeup_pipe, 1)
        if signal_number in _ENDING_SIGNALS:
            return signal_number


def _watchdog(wakeup_pipe: int) -> None:
    """End the process by force if the main thread, busy in compiled code, does not unwind in time."""
    signal_number = _wait_for_ending_signal(wakeup_pipe)
    time.sleep(_SECONDS_TO_UNWIND)
    # If files/output.py was never imported, there is no unfinished file to remove.
    output_module = sys.modules.get("fastngram.files.output")
    if output_module is not None:
        output_module.remove_unfinished()
    os._exit(exit_status(signal_number))


def install() -> None:
    """Install the signal handlers, and on POSIX start the watchdog thread."""
    for signal_number in _ENDING_SIGNALS:
        if signal.getsignal(signal_number) != signal.SIG_IGN:  # nohup wants SIGHUP to stay ignored
            signal.signal(signal_number, _unwind)
    if os.name != "posix":
        return
    read_end, write_end = os.pipe()
    os.set_blocking(write_end, False)
    signal.set_wakeup_fd(write_end)
    threading.Thread(target=_watchdog, args=(read_end,), daemon=True).start()
