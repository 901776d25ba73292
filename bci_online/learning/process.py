"""The process that refits for a daemon, from the person's folder, and saves the models there."""

import os
import signal
import threading
from pathlib import Path

from bci_online.decoding.model.model import Model
from bci_online.errors import InputError
from bci_online.learning.cache import TrialCache
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder
from bci_online.learning.history import find_prior, read_history
from bci_online.learning.learner import Learner
from bci_online.learning.online import Assignment, Report
from bci_online.recordings.run_notes import change_note, left_out_among, note_on
from bci_online.tethered import Parent
from bci_online.training.warning_log import collect_warnings

_saving = threading.Lock()


class FolderLearner:
    def __init__(self, assignment: Assignment) -> None:
        model, today = assignment.model, assignment.recording
        self._assignment = assignment
        self._is_kept = assignment.is_kept
        self._folder = PersonFolder(today.parent)
        self._cache = TrialCache(today)
        self._read_to = 0
        settings = settings_of(model, find_prior(self._folder, model))
        self.learner = Learner(model, settings)
        self.learner.add(read_history(self._folder, model, settings, today=today))
        self.learner.begin_run(today.name)
        self.learner.doubt = note_on(today).doubt  # an earlier process of this run may have had one

    def refit(self) -> Report:
        learner, today = self.learner, self._assignment.recording
        self._catch_up()
        note = note_on(today)
        if note.excluded:
            return Report(warning="this run is excluded, so nothing is learned from it")
        before = learner.model
        verdict = learner.refit(is_vouched_for=note.is_vouched_for)
        try:
            if learner.doubt != note.doubt:
                change_note(today, doubt=learner.doubt)
            if verdict.model is None:
                return Report(note=verdict.reason, warning=verdict.warning)
            if not learner.doubt:  # or it is an earlier model, which has learned nothing here
                learner.model = self._folder.resting_on(verdict.model, self._recordings())
            return Report(learner.model, self._keep(before), verdict.reason, verdict.warning)
        except InputError as error:
            learner.model = before
            return Report(warning=f"what cannot be kept is not learned: {error}")

    def _catch_up(self) -> None:
        """With today's new trials, and with what has been deleted or excluded meanwhile."""
        count = self._cache.count
        self.learner.add(self._cache.between(self._read_to, count, self.learner.model))
        self._read_to = max(count, self._read_to)
        earlier = set(self._recordings()) - {self._assignment.recording}
        unwanted = left_out_among(earlier) | {path for path in earlier if not path.exists()}
        self.learner.forget(lambda example: example.place in unwanted)

    def _recordings(self) -> list[Path]:
        places = dict.fromkeys(example.place for example in self.learner.examples)
        return [place for place in places if isinstance(place, Path)]

    def _keep(self, before: Model) -> Path:
        names = self._assignment.session, self._assignment.origin
        with _saving:
            if not self._is_kept:
                self._folder.save_model(before, *names)
                self._is_kept = True
            return self._folder.save_model(self.learner.model, *names)


def _end() -> None:
    with _saving:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the daemon, which then stops this
    daemon = Parent(_end)
    try:
        with collect_warnings() as skipped:
            learner = FolderLearner(daemon.inbox.get())
        daemon.send(Report(skipped=skipped))
        while daemon.inbox.get():
            daemon.send(learner.refit())
    except Exception as error:  # noqa: BLE001 - its last words are all that the daemon can report
        daemon.send(Report(failure=f"it failed: {str(error) or type(error).__name__}"))
    os._exit(1)  # the reading thread would hold up an orderly end


if __name__ == "__main__":
    main()
