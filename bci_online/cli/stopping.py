"""Ending a long-running command cleanly."""

import signal
from collections.abc import Callable


def stop_on_signals() -> Callable[[], bool]:
    """Returns a check that turns true after Ctrl-C, SIGTERM, or Ctrl-Break on Windows."""
    received: list[int] = []  # an Event's lock could deadlock inside a signal handler
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: received.append(number))
    return lambda: bool(received)
