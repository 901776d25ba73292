"""Learning, as the daemon's decision thread sees it.

No call here waits for anything: trials are queued, and a new model is picked up ready to run.
Nothing of the training stack is loaded into this process.
"""

import logging
from collections import deque
from functools import partial
from pathlib import Path
from typing import Self, TypedDict

from bci_online.decoding.model.model import Model
from bci_online.decoding.signal.engine import Engine
from bci_online.files import PathLike
from bci_online.learning.collector import Outcome, TrialCollector
from bci_online.learning.examples import Span
from bci_online.learning.folder import PersonFolder
from bci_online.learning.keeper import Keeper, Offer
from bci_online.learning.process import Assignment
from bci_online.learning.progress import EVERY, Progress

log = logging.getLogger(__name__)


class LearningStatus(TypedDict):
    trials: int
    answered: int
    accuracy: float | None
    plateau: bool
    model: str | None
    refits: int
    fitting: bool
    pid: int | None


class Supervisor:
    """Raises InputError if the model cannot learn, or the folder cannot be had.

    `model` is the one in use: at first, the last that was learned from the one given. `path` is
    the given one's file, for the status.
    """

    def __init__(
        self, model: Model, folder: PathLike, every: int = EVERY, path: PathLike | None = None
    ) -> None:
        self.check(model)
        self._progress = Progress(every)
        self._folder = PersonFolder(folder, create=True)
        self.recording_path = self._folder.new_recording()
        self._origin = model.id
        self.model, resumed = self._folder.resume(model)
        if resumed:
            log.info("going on from %s", resumed)
        self._path = resumed or path
        self._refits = 0
        assignment = Assignment(self.model, bool(resumed), self._origin, self.recording_path)
        self._keeper = Keeper(self._folder, assignment, self._new_letterbox())

    def __enter__(self) -> Self:
        self._folder.begin(self.recording_path.name)
        self._keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._keeper.close()

    def check(self, model: Model) -> None:
        """Raises InputError if this model could not go on learning."""
        Span.of(model)

    def listen(self) -> TrialCollector:
        """For a new decoder of the model in use."""
        take = partial(self._take, self.model)
        return TrialCollector(self.model, self.recording_path.name, take, self._next_model)

    def restart_from(self, model: Model, path: PathLike | None = None) -> None:
        """Go on from a model that was loaded by hand. Its decoder needs a new `listen`."""
        if (model.classes, model.channels) != (self.model.classes, self.model.channels):
            self._origin = model.id
        self.model = model
        self._path = path
        assignment = Assignment(model, False, self._origin, self.recording_path)
        self._keeper.reassign(assignment, self._new_letterbox())

    def status(self) -> LearningStatus:
        progress = self._progress
        process = self._keeper.process
        return {
            "trials": sum((self.model.provenance.get("trials") or {}).values()),
            "answered": progress.answered,
            "accuracy": progress.accuracy,
            "plateau": progress.plateau,
            "model": str(Path(self._path).absolute()) if self._path else None,
            "refits": self._refits,
            "fitting": self._keeper.is_busy,
            "pid": process.pid if process else None,
        }

    def warnings(self) -> dict[str, str]:
        left_out = self._progress.warning
        return self._keeper.warnings | ({"left out": left_out} if left_out else {})

    def _new_letterbox(self) -> Offer:
        """What is still being fitted for an earlier model goes to a box that nobody opens."""
        box: deque[tuple[Engine, Path]] = deque(maxlen=1)
        self._letterbox = box
        return lambda model, path: box.append((Engine(model), path))

    def _take(self, model: Model, outcome: Outcome) -> None:
        self._progress.count(outcome)
        if outcome.example is not None:
            self._keeper.store(outcome.example, model)
        if self._progress.due:
            self._progress.due = False
            self._keeper.refit()

    def _next_model(self) -> Engine | None:
        if not self._letterbox:
            return None
        engine, self._path = self._letterbox.pop()
        self.model = engine.model
        self._refits += 1
        return engine
