"""The process that refits for a daemon, from the person's folder, and saves the models there."""

import os
import signal
import threading
from contextlib import suppress

from bci_online.errors import InputError
from bci_online.learning.fitting import settings_of
from bci_online.learning.folder import PersonFolder, load_example
from bci_online.learning.history import find_prior, read_history
from bci_online.learning.learner import Learner
from bci_online.learning.online import Assignment, Report
from bci_online.tethered import Parent
from bci_online.training.warning_log import collect_warnings

_saving = threading.Lock()


class FolderLearner:
    def __init__(self, assignment: Assignment) -> None:
        model = assignment.model
        self._assignment = assignment
        self._is_kept = assignment.is_kept
        self._folder = PersonFolder(assignment.recording.parent)
        settings = settings_of(model, find_prior(self._folder, model))
        self.learner = Learner(model, settings)
        self._files = read_history(self._folder, model, settings)
        self.learner.add(self._files)
        today = assignment.recording.name
        known = (file.name for file in self._files.values() if file and file.parent.name == today)
        self._read_to = max(known, default="")

    def refit(self) -> Report:
        self._read_new_examples()
        before = self.learner.model
        verdict = self.learner.refit()
        self._prune()
        if verdict.model is None:
            return Report(note=verdict.reason, warning=verdict.warning)
        session = self._assignment.recording.name, self._assignment.origin
        try:
            with _saving:
                if not self._is_kept:
                    self._folder.save_model(before, *session)
                    self._is_kept = True
                path = self._folder.save_model(verdict.model, *session)
        except InputError as error:
            self.learner.model = before
            return Report(warning=f"a model that cannot be kept is not used: {error}")
        return Report(verdict.model, path, verdict.reason)

    def _read_new_examples(self) -> None:
        for file in self._folder.example_files(self._assignment.recording.name):
            if file.name > self._read_to:
                self._read_to = file.name
                if example := load_example(file, self.learner.model):
                    self._files[example] = file
                    self.learner.add([example])

    def _prune(self) -> None:
        for example in self._files.keys() - set(self.learner.examples):
            if file := self._files.pop(example):
                with suppress(OSError):
                    file.unlink()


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
