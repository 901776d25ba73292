"""A child process that cannot outlive its parent.

The child stops when its standard input closes. The system closes it however the parent ends, and
closing it is a clean way to stop a process on Windows too. Until then, the two can exchange
pickles over that input and the child's output.

A child's module begins by making a `Parent`. Run as a child, this one is the `bci-online` command.
"""

import os
import pickle
import queue
import runpy
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_GRACE_SECONDS = 5.0  # for a command to stop its device and close its recording
_BACKGROUND_NICENESS = 10  # any lower in priority, and a browser could starve it for minutes
_WINDOWS_BACKGROUND = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)


class Child:
    """`python -m module words`. In the `background`, it has one thread and a low priority.

    `hear` is called on a thread of its own with each message, and with None after the last.
    """

    def __init__(
        self,
        words: Sequence[str] = (),
        folder: Path | None = None,
        *,
        module: str = __name__,
        hear: Callable[["Child", Any], None] | None = None,
        background: bool = False,
    ) -> None:
        libraries = ("OMP", "OPENBLAS", "MKL") if background else ()
        one_thread = {f"{library}_NUM_THREADS": "1" for library in libraries}
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *words],  # -P: import nothing from the folder
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if hear else subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=os.environ | one_thread | {"PYTHONIOENCODING": "utf-8"},
            creationflags=_WINDOWS_BACKGROUND if background else 0,
        )
        self.pid = process.pid
        if background and sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self.pid, _BACKGROUND_NICENESS)
        self._outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._log: deque[bytes] = deque(maxlen=1)
        self._log_reader = _on_a_thread(self._read_log)
        _on_a_thread(self._write)
        if hear:
            _on_a_thread(lambda: self._read(hear))

    @property
    def last_line(self) -> str:
        """Of its log."""
        return self._log[0].decode(errors="replace").strip() if self._log else ""

    def farewell(self) -> str | None:
        """Why the child ended, or None while it runs."""
        if (code := self._process.poll()) is None:
            return None
        self._log_reader.join()
        last_words = self.last_line.partition("error: ")[2]
        return last_words if code == 2 and last_words else f"Its process ended with code {code}."

    def send(self, message: object) -> None:
        """Anything but None. It does not wait for the child to read it."""
        self._outbox.put(message)

    def stop(self, seconds: float = 2 * _GRACE_SECONDS) -> int:
        """Kill it if it has not ended in that time. Returns the exit code."""
        self._outbox.put(None)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        self._process.kill()
        self._log_reader.join()
        return self._process.wait()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                _send(message, pipe)

    def _read(self, hear: Callable[["Child", Any], None]) -> None:
        assert self._process.stdout is not None
        for message in _messages(self._process.stdout):
            hear(self, message)
        hear(self, None)

    def _read_log(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as pipe:
            self._log.extend(pipe)


class Parent:
    """The child's end. `stop` is called on a thread of its own once the parent has let go."""

    def __init__(self, stop: Callable[[], None]) -> None:
        # The pipes are moved aside, so that no library's print can reach the parent. And on
        # Windows, loading a DLL hangs while another thread reads the standard input itself.
        incoming = os.fdopen(os.dup(0), "rb")
        self._outgoing = os.fdopen(os.dup(1), "wb")
        for descriptor in 0, 1:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def listen() -> None:
            for message in _messages(incoming):
                self.inbox.put(message)
            stop()

        _on_a_thread(listen)

    def send(self, message: object) -> None:
        _send(message, self._outgoing)


def _on_a_thread(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, name="tether", daemon=True)
    thread.start()
    return thread


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _messages(pipe: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
        while True:
            yield pickle.load(pipe)


def _stop_command() -> None:
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    Parent(_stop_command)
    runpy.run_module("bci_online", run_name="__main__")
