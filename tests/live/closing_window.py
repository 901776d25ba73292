"""The command, in an imitation of a Windows console that is closed when the input ends.

As documented for SetConsoleCtrlHandler, the handlers run on a thread of their own, the newest
first, and the process is ended as soon as they return.
"""

import sys

_PROGRAM = """
import ctypes, os, sys, threading, types
from bci_online.cli import main, stopping

CTRL_C, CLOSE = 0, 2
handlers = []
stopping._WINDOWS_GRACE_SECONDS = 60  # the machine may be busy
kernel32 = types.SimpleNamespace(SetConsoleCtrlHandler=lambda handler, _: handlers.append(handler))
ctypes.windll = types.SimpleNamespace(kernel32=kernel32)

def close_window():
    os.read(0, 1)
    if not any(handler(CTRL_C) for handler in handlers):  # which must be left to Python
        any(handler(CLOSE) for handler in reversed(handlers))
    os._exit(1)

threading.Thread(target=close_window, daemon=True).start()
sys.exit(main())
"""
AS_ON_WINDOWS = [sys.executable, "-c", _PROGRAM]
