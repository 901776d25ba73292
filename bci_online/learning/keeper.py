"""The daemon's thread that keeps a learner's process at work.

It writes each example to the folder, asks for refits one at a time, and starts the process anew if
it dies. All that a learner needs is in the folder, so nothing is lost with it.
"""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from bci_online.decoding.model.model import Model
from bci_online.errors import InputError
from bci_online.learning.examples import Example
from bci_online.learning.folder import PersonFolder
from bci_online.learning.process import Assignment, LearnerProcess, Report

log = logging.getLogger(__name__)

Offer = Callable[[Model, Path], None]

_FIRST_PAUSE_SECONDS = 0.5  # before a restart; it doubles with each death in a row
_LONGEST_PAUSE_SECONDS = 60.0
_PATIENCE_SECONDS = 1800.0  # for one refit
_MOST_QUEUED = 64


class Keeper:
    """The public methods only queue. `offer` is called, on this thread, with each new model."""

    def __init__(self, folder: PersonFolder, assignment: Assignment, offer: Offer) -> None:
        self._folder = folder
        self._assignment = assignment
        self._offer = offer
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="learner", daemon=True)
        self._is_due = False
        self._alarm = 0.0
        """When to start a process, or to give up on a busy one."""
        self._pause = _FIRST_PAUSE_SECONDS
        self._saved = 0
        self._told: set[str] = set()
        self.process: LearnerProcess | None = None
        self.is_busy = False
        self.warnings: dict[str, str] = {}

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._inbox.put(None)
        self._thread.join()

    def store(self, example: Example, model: Model) -> None:
        if self._inbox.qsize() < _MOST_QUEUED:  # else the disk hangs, which the recorder reports
            self._inbox.put(partial(self._store, example, model))

    def refit(self) -> None:
        self._inbox.put(self._want_refit)

    def reassign(self, assignment: Assignment, offer: Offer) -> None:
        self._inbox.put(partial(self._reassign, assignment, offer))

    def _run(self) -> None:
        while True:
            if time.monotonic() >= self._alarm:
                if self.process is None:
                    self._launch()
                elif self.is_busy:
                    self._bury("it took too long over a refit")
                else:
                    self._alarm = time.monotonic() + _PATIENCE_SECONDS
            if self.process and self._is_due and not self.is_busy:
                self._is_due = False
                self.process.refit()
                self._expect_report()
            with suppress(queue.Empty):
                action = self._inbox.get(timeout=max(self._alarm - time.monotonic(), 0))
                if action is None:
                    break
                action()
        self._stop()

    def _launch(self) -> None:
        try:
            self.process = LearnerProcess(
                lambda process, report: self._inbox.put(partial(self._hear, process, report))
            )
        except OSError as error:
            self._bury(f"it could not be started: {error.strerror}")
            return
        self.process.assign(self._assignment)
        self._expect_report()

    def _expect_report(self) -> None:
        self.is_busy = True
        self._alarm = time.monotonic() + _PATIENCE_SECONDS

    def _hear(self, process: LearnerProcess, report: Report | None) -> None:
        if process is not self.process:
            return
        if report is None or report.failure:
            self._bury(report.failure if report else None)
            return
        self.warnings.pop("learner", None)
        for warning in report.skipped:
            if warning not in self._told:
                self._told.add(warning)
                log.warning("%s", warning)
        if report.note:
            self._pause = _FIRST_PAUSE_SECONDS
            log.info("%s", report.note)
        if report.warning:
            self.warnings["learner"] = report.warning
        if report.model and report.path:
            self._assignment = replace(self._assignment, model=report.model, is_kept=True)
            self._offer(report.model, report.path)
        self.is_busy = False

    def _stop(self) -> int | None:
        process = self.process
        self.process = None
        self.is_busy = False
        return process.stop() if process else None

    def _bury(self, cause: str | None) -> None:
        self._is_due |= self.is_busy and self._saved > 0
        code = self._stop()
        cause = cause or f"its process ended with code {code}"
        self.warnings["learner"] = f"the learner is being restarted, as {cause}; decoding goes on"
        self._alarm = time.monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)

    def _want_refit(self) -> None:
        self._is_due = True

    def _store(self, example: Example, model: Model) -> None:
        self._saved += 1
        try:
            self._folder.save_example(example, model, self._saved)
        except InputError as error:
            self.warnings["examples"] = f"trials are not learned from: {error}"
        else:
            self.warnings.pop("examples", None)

    def _reassign(self, assignment: Assignment, offer: Offer) -> None:
        self._stop()
        # Kept at once as the session's newest, since tomorrow goes on from that.
        with suppress(InputError):
            self._folder.save_model(assignment.model, assignment.recording.name, assignment.origin)
            assignment = replace(assignment, is_kept=True)
        self._assignment = assignment
        self._offer = offer
        self._is_due = False
        self._alarm = 0.0
