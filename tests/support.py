"""Helpers for tests that run the real command or wait on other processes."""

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


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def unique_name(prefix="test"):
    return f"{prefix}-{uuid.uuid4().hex[:10]}"
