"""Helpers for tests that run the real command or wait on other processes."""

import atexit
import socket
import subprocess
import sys
import time
import uuid

COMMAND = [sys.executable, "-m", "bci_online"]


def run_command(*words, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=200, **options
    )


def wait_until(condition, what="the condition", seconds=60):
    """Return the first true value of `condition()`, or fail at the deadline."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


_BLOCK = 50


def _unclaimed_ports():
    """From blocks that this process claims for its life, by listening on the first of each.

    They lie above LSL's ports, and below those that the system hands out unasked.
    """
    for first in range(20_000, 32_000, _BLOCK):
        if claim := _listening_on(first):
            atexit.register(claim.close)
            yield from range(first + 1, first + _BLOCK)


def _listening_on(port):
    listener = socket.socket()
    try:
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError:
        listener.close()
        return None
    return listener


_ports = _unclaimed_ports()


def free_port():
    """One that no other test, in this process or another, is given while this one lives."""
    for port in _ports:
        if probe := _listening_on(port):
            probe.close()
            return port
    raise AssertionError("no port is free")


def unique_name(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:10]}"
