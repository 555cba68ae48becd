"""Ctrl-C and SIGTERM unwind the command, but do not wait for a long array operation to end."""

import os
import signal
import sys
import threading
import time

_PATIENCE = 0.5  # seconds


def _watch(signals: int) -> None:
    while (number := os.read(signals, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(_PATIENCE)
    if output := sys.modules.get("fastngram.text.output"):
        output.remove_unfinished()
    os._exit(128 + number)


def install() -> None:
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    if os.name != "posix":
        return
    receiver, sender = os.pipe()
    os.set_blocking(sender, False)
    signal.set_wakeup_fd(sender)
    threading.Thread(target=_watch, args=(receiver,), daemon=True).start()
