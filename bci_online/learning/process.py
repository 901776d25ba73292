"""The learner's own process, as `serve` sees it.

The two exchange pickles over the child's standard streams: an `Assignment` and then a request for
each refit, each answered by a `Report`. The child ends when its input closes, which the system
sees to however the daemon ends.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from bci_online.decoding.model.model import Model

_NICENESS = 10  # any lower in priority, and a browser beside it could starve it for minutes
_GRACE_SECONDS = 2.0


@dataclass(frozen=True)
class Assignment:
    model: Model
    is_kept: bool
    """Whether the folder has that model already."""
    origin: str
    """The id by which tomorrow's `serve` will look for today's models."""
    recording: Path


@dataclass(frozen=True)
class Report:
    model: Model | None = None
    path: Path | None = None
    note: str = ""
    """For the log."""
    warning: str | None = None
    """Holds until the next report."""
    skipped: list[str] = field(default_factory=list)
    """What in the folder could not be used."""
    failure: str | None = None
    """Why the process is about to end."""


class LearnerProcess:
    """`hear` is called on a thread of its own with each report, and with None at the end."""

    def __init__(self, hear: Callable[["LearnerProcess", Report | None], None]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "bci_online.learning.worker"],  # -P: not from the folder
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")},
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
        )
        self.pid = self._process.pid
        _lower_priority(self.pid)
        self._requests: queue.SimpleQueue[Assignment | bool] = queue.SimpleQueue()
        for target in self._write, lambda: self._read(hear):
            threading.Thread(target=target, name="learner-pipe", daemon=True).start()

    def assign(self, assignment: Assignment) -> None:
        self._requests.put(assignment)

    def refit(self) -> None:
        self._requests.put(True)

    def stop(self) -> int:
        """Returns the exit code."""
        self._requests.put(False)
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(_GRACE_SECONDS)
        self._process.kill()
        return self._process.wait()

    def _write(self) -> None:
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as pipe:
            while request := self._requests.get():
                send(request, pipe)

    def _read(self, hear: Callable[["LearnerProcess", Report | None], None]) -> None:
        assert self._process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                hear(self, pickle.load(pipe))
        hear(self, None)


def _lower_priority(pid: int) -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, pid, _NICENESS)


def send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
