"""Learning as the daemon does it. `process.py` makes the refits, and this side only asks for them.

The decision thread calls `OnlineLearner`, and never waits: trials are queued, and a new model is
picked up ready to run. A thread in between writes each example to the folder, asks for refits one
at a time, and starts the process anew if it dies. All that the process needs is in the folder, so
nothing is lost with it. Nothing of the training stack is loaded on this side.
"""

import logging
import queue
import threading
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Self

from bci_online.decoding.model.model import Model
from bci_online.decoding.signal.engine import Engine
from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.learning.cache import TrialCache
from bci_online.learning.collector import EVERY, Outcome, Progress, TrialCollector
from bci_online.learning.examples import Example, Span
from bci_online.learning.folder import PersonFolder
from bci_online.tethered import Child
from bci_online.text import printable

log = logging.getLogger(__name__)

_FIRST_PAUSE_SECONDS = 0.5  # before a restart; it doubles, so that a crash loop costs little
_LONGEST_PAUSE_SECONDS = 60.0  # so that learning resumes within a few trials of a cure
_PATIENCE_SECONDS = 1800.0  # a refit takes seconds, so one that takes this long has hung
_GRACE_SECONDS = 2.0  # the process has only a model's file to finish before it ends
_MOST_QUEUED = 64  # minutes of trials: the disk hangs, which the recorder reports

_Letterbox = deque[tuple[Engine, Path]]
"""The newest model that the decoder has not taken yet, and its file."""


@dataclass(frozen=True)
class Assignment:
    """The first message to the process. Each later one asks for a refit."""

    model: Model
    is_kept: bool
    """Whether the folder has that model already."""
    origin: str
    """The id by which tomorrow's `serve` will look for today's models."""
    session: str
    """Begins the names of today's models."""
    recording: Path


@dataclass(frozen=True)
class Report:
    """The process's answer to each message."""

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


class OnlineLearner:
    """Raises InputError if the model cannot learn, or the folder cannot be had.

    `model` is the one in use. At first that is the newest sound one that was learned from the one
    given, unless `path`, the given one's file, is itself a learned model of the folder.

    The daemon records the run at `recording_path`. That is None if another program is recording it
    in the folder, under the name `recorded_in`.
    """

    def __init__(
        self,
        model: Model,
        folder: PathLike,
        every: int = EVERY,
        path: PathLike | None = None,
        recorded_in: str | None = None,
    ) -> None:
        self.check(model)
        self._progress = Progress(every)
        self._folder = PersonFolder(folder, create=True)
        named = self._folder.origin_of(path)
        origin = named or model.id
        with ExitStack() as stack:
            stack.enter_context(self._folder.claim())
            newest = self._folder.newest(origin)
            self.model, self._path = newest if newest and not named else (model, path)
            flaw = self._folder.flaw_of(self.model.provenance)
            self._claim = stack.pop_all()
        if newest and not named:
            log.info("going on from %s", self._path)
        elif flaw:
            log.warning("the model is used as it was named, though %s.", printable(flaw))
        is_kept = newest is not None and newest[0].id == self.model.id
        self._goes_back = bool(named) and not is_kept
        session = self._folder.new_session()
        recording = self._folder.path / (recorded_in or f"{session}.xdf")
        self.recording_path = None if recorded_in else recording
        self._assignment = Assignment(self.model, is_kept, origin, session, recording)
        self._refits = 0
        self._letterbox: _Letterbox = deque(maxlen=1)
        self._thread = _RefitThread(self._folder, self._assignment, self._letterbox)

    def __enter__(self) -> Self:
        self._thread.begin()
        if self._goes_back:
            self._thread.reassign(self._assignment, self._letterbox)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.inbox.put(None)
        self._thread.join()
        self._claim.close()

    def check(self, model: Model) -> None:
        """Raises InputError if this model could not go on learning."""
        Span.of(model)

    def listen(self) -> TrialCollector:
        """For a new decoder of the model in use."""
        take = partial(self._take, self.model)
        return TrialCollector(self.model, self._assignment.recording.name, take, self._next_model)

    def restart_from(self, model: Model, path: PathLike | None = None) -> None:
        """Go on from a model that was loaded by hand. Its decoder needs a new `listen`."""
        if (model.classes, model.channels) != (self.model.classes, self.model.channels):
            self._assignment = replace(self._assignment, origin=model.id)
        self.model = model
        self._path = path
        self._letterbox = deque(maxlen=1)  # a refit of the earlier model lands in the old one
        assignment = replace(self._assignment, model=model, is_kept=False)
        self._thread.inbox.put(partial(self._thread.reassign, assignment, self._letterbox))

    def status(self) -> dict[str, object]:
        progress = self._progress
        process = self._thread.process
        return {
            "trials": sum((self.model.provenance.get("trials") or {}).values()),
            "answered": progress.answered,
            "accuracy": progress.accuracy,
            "plateau": progress.plateau,
            "model": str(Path(self._path).absolute()) if self._path else None,
            "refits": self._refits,
            "fitting": self._thread.is_busy,
            "pid": process.pid if process else None,
        }

    def warnings(self) -> dict[str, str]:
        left_out = self._progress.warning
        return self._thread.warnings | ({"left out": left_out} if left_out else {})

    def _take(self, model: Model, outcome: Outcome) -> None:
        thread = self._thread
        if outcome.example is not None and thread.inbox.qsize() < _MOST_QUEUED:
            thread.inbox.put(partial(thread.store, outcome.example, model))
        if self._progress.count(outcome):
            thread.inbox.put(thread.want_refit)

    def _next_model(self) -> Engine | None:
        if not self._letterbox:
            return None
        engine, self._path = self._letterbox.pop()
        self.model = engine.model
        self._refits += 1
        return engine


class _RefitThread(threading.Thread):
    """Once it runs, other threads only put calls of its methods in `inbox`, or None to end it."""

    def __init__(self, folder: PersonFolder, assignment: Assignment, letterbox: _Letterbox) -> None:
        super().__init__(name="learner", daemon=True)
        self._folder = folder
        self._assignment = assignment
        self._letterbox = letterbox
        self._is_due = False
        self._alarm = 0.0
        """When to start a process, or to give up on a busy one."""
        self._pause = _FIRST_PAUSE_SECONDS
        self._cache = TrialCache(assignment.recording)
        self._saved = self._cache.count
        self._told: set[str] = set()
        self.inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self.process: Child | None = None
        self.is_busy = False
        self.warnings: dict[str, str] = {}

    def begin(self) -> None:
        """From now on, the recording's examples are those of its cache, be it empty."""
        self._cache.declare(self._assignment.model, self._saved)

    def run(self) -> None:
        while True:
            if self.process and not self.is_busy:
                if self._is_due:
                    self._is_due = False
                    self._ask(self.process, "refit")
            elif monotonic() >= self._alarm:
                if self.process:
                    self._restart_later("it took too long over a refit")
                else:
                    self._launch()
            is_idle = self.process and not self.is_busy
            timeout = None if is_idle else max(self._alarm - monotonic(), 0)
            with suppress(queue.Empty):
                if (call := self.inbox.get(timeout=timeout)) is None:
                    break
                call()
        self._stop_process()

    def store(self, example: Example, model: Model) -> None:
        self._saved += 1
        try:
            self._cache.save(example, model, self._saved)
        except InputError as error:
            self.warnings["examples"] = f"trials are not learned from: {error}"
        else:
            self.warnings.pop("examples", None)

    def want_refit(self) -> None:
        self._is_due = True

    def reassign(self, assignment: Assignment, letterbox: _Letterbox) -> None:
        self._stop_process()
        # Kept at once as the session's newest, since tomorrow goes on from that.
        with suppress(InputError):
            self._folder.save_model(assignment.model, assignment.session, assignment.origin)
            assignment = replace(assignment, is_kept=True)
        self._assignment = assignment
        self._letterbox = letterbox
        self._is_due = False
        self._alarm = 0.0

    def _launch(self) -> None:
        def hear(process: Child, report: Report | None) -> None:
            self.inbox.put(partial(self._hear, process, report))

        try:
            self.process = Child(module="bci_online.learning.process", hear=hear, background=True)
        except OSError as error:
            self._restart_later(f"it could not be started: {error.strerror}")
        else:
            self._ask(self.process, self._assignment)

    def _ask(self, process: Child, message: object) -> None:
        process.send(message)
        self._alarm = monotonic() + _PATIENCE_SECONDS
        self.is_busy = True

    def _hear(self, process: Child, report: Report | None) -> None:
        if process is not self.process:
            return
        if report is None or report.failure:
            self._restart_later(report.failure if report else None)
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
            self._letterbox.append((Engine(report.model), report.path))
        self.is_busy = False

    def _stop_process(self) -> int | None:
        process = self.process
        self.process = None
        self.is_busy = False
        return process.stop(_GRACE_SECONDS) if process else None

    def _restart_later(self, cause: str | None) -> None:
        self._is_due |= self.is_busy and self._saved > 0
        code = self._stop_process()
        self._alarm = monotonic() + self._pause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
        cause = cause or f"its process ended with code {code}"
        self.warnings["learner"] = f"the learner is being restarted, as {cause}; decoding goes on"
