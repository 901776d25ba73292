"""Learning from files: the refits of `online.py`, each done before the next sample is decoded."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from bci_online.decoding.model.model import Model
from bci_online.files import PathLike
from bci_online.learning.collector import EVERY, Outcome, Progress, TrialCollector
from bci_online.learning.examples import Span
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder
from bci_online.learning.history import find_prior, read_history
from bci_online.learning.learner import Learner
from bci_online.learning.memory import examples_of
from bci_online.recordings.recording import Recording
from bci_online.training.fit_settings import FitSettings
from bci_online.training.trial_set import TrialSet

log = logging.getLogger(__name__)


class Refit(NamedTuple):
    answered: int
    """Trials answered before it."""
    trials: int
    """Trials that it had to learn from."""
    taken: bool


class OfflineLearner:
    """Give each recording's decoder a new `listen()`, and start it with `model`.

    The model's provenance gives the method and settings, and `settings` the prior, if it has one.
    `trials` are what is known before the first answer. Nothing is written.
    """

    def __init__(
        self,
        model: Model,
        settings: FitSettings | None = None,
        trials: TrialSet | None = None,
        every: int = EVERY,
    ) -> None:
        self._progress = Progress(every)
        self._learner = Learner(model, settings_of(model, settings.prior if settings else None))
        if trials is not None:
            self._learner.add(examples_of(trials, Span.of(model)))
        self._recordings = 0
        self._is_due = False
        self._told: set[str] = set()
        self.refits: list[Refit] = []

    @classmethod
    def from_folder(
        cls,
        model: Model,
        folder: PathLike,
        every: int = EVERY,
        decoding: Sequence[Recording] = (),
        **reading: Any,
    ) -> Self:
        """Start from a person's recordings, but for those that are about to be decoded."""
        person = PersonFolder(folder)
        settings = settings_of(model, find_prior(person, model))
        learner = cls(model, settings, every=every)
        learner._learner.add(
            read_history(person, model, settings, unseen=decoding, reading=reading)
        )
        return learner

    @property
    def model(self) -> Model:
        """The one in use."""
        return self._learner.model

    def listen(self) -> TrialCollector:
        self._recordings += 1
        name = f"recording {self._recordings}"
        self._learner.begin_run(name)
        return TrialCollector(self.model, name, self._take, self._refit_if_due)

    def _take(self, outcome: Outcome) -> None:
        self._is_due |= self._progress.count(outcome)
        if outcome.example is not None:
            self._learner.add([outcome.example])
        self._warn_once(self._progress.warning)

    def _refit_if_due(self) -> Model | None:
        if not self._is_due:
            return None
        self._is_due = False
        verdict = self._learner.refit()
        taken = verdict.model is not None
        self.refits.append(Refit(self._progress.answered, verdict.trials, taken))
        self._warn_once(verdict.warning)
        return verdict.model

    def _warn_once(self, warning: str | None) -> None:
        if warning and warning not in self._told:
            self._told.add(warning)
            log.warning("%s.", warning)
