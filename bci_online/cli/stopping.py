"""Ending or suspending a long-running command cleanly."""

import ctypes
import math
import signal
import sys
import time
from collections.abc import Callable

from bci_online.errors import InputError

_WINDOW_CLOSED, _LOGOFF, _SHUTDOWN = 2, 5, 6  # Windows' CTRL_CLOSE_EVENT and its like
_WINDOWS_GRACE_SECONDS = 5.0  # after which Windows ends a process whose window was closed
_callbacks: list[object] = []  # Windows holds only their addresses


def check_seconds(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError("--seconds must be a number above 0.")


def stop_on_signals() -> Callable[[], bool]:
    """Returns a check that turns true after Ctrl-C or its like, or once the terminal is closed."""
    received: list[int] = []  # an Event's lock could deadlock inside a signal handler
    for name in ("SIGINT", "SIGTERM", "SIGQUIT", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number is None or (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            continue  # under nohup, the user wants it to outlive the terminal
        signal.signal(number, lambda number, _: received.append(number))
    _outlast_the_window(received.append)
    return lambda: bool(received)


def _outlast_the_window(ask_to_stop: Callable[[int], None]) -> None:
    """Windows calls a handler on a thread of its own, and ends the process once that returns.

    Python's own returns at once. This one waits, so that the command ends first, in its usual way.
    """
    if (windows := getattr(ctypes, "windll", None)) is None:
        return

    def handle(event: int) -> bool:
        if event not in (_WINDOW_CLOSED, _LOGOFF, _SHUTDOWN):
            return False  # Ctrl-C and Ctrl-Break go on to become signals
        ask_to_stop(event)
        time.sleep(_WINDOWS_GRACE_SECONDS)
        return True

    prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)
    _callbacks.append(prototype(handle))
    windows.kernel32.SetConsoleCtrlHandler(_callbacks[-1], True)


def defer_suspension(get_ready: Callable[[], None]) -> Callable[[], None]:
    """Ctrl-Z then waits for the returned call, which gets ready first and returns after `fg`."""
    if sys.platform == "win32":
        return lambda: None
    received: list[int] = []
    signal.signal(signal.SIGTSTP, lambda number, _: received.append(number))

    def suspend_if_asked() -> None:
        if received:
            received.clear()
            get_ready()
            handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTSTP)
            signal.signal(signal.SIGTSTP, handler)

    return suspend_if_asked
