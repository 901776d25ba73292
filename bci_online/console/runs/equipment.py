"""The recording and the daemon that a run needs.

A run has one recording, as a second copy of a trial in the person's folder would count twice. The
console makes it, unless a daemon learns from the run's very start, and so records it.
"""

import os
import threading
import time
from dataclasses import replace
from pathlib import Path

from bci_online.console.lab import Lab
from bci_online.console.models.choice import go_on_from, sound_in_place_of
from bci_online.console.models.survey import survey
from bci_online.console.runs.capture import RunRecording
from bci_online.console.runs.run_file import RECORD_SUFFIX, RunRecord
from bci_online.console.serving.daemon_link import DaemonLink
from bci_online.console.stage.cues import CHOICE_CUE
from bci_online.console.wording import Halt
from bci_online.console.workspace import MODEL_SUFFIX
from bci_online.errors import InputError
from bci_online.learning.history import cache_trials
from bci_online.live.client import Message
from bci_online.recordings.reading import open_recording
from bci_online.training.train import run_training

_LAST_FIT_SECONDS = 30.0
# No trial is ever confident, so none fires its class, even if its choice has just been cancelled.
_CHOOSING = {"start": CHOICE_CUE, "confidence": 1, "abstain": True, "speed": 0}


class Equipment:
    def __init__(self, lab: Lab, record: RunRecord, model: str | None) -> None:
        """`model` is for a cued task that is not to use the running daemon's."""
        self._lab = lab
        self._daemon = lab.daemon
        self._record = record
        self._folder = lab.people.folder
        stem = record.plan.name or f"{record.started[:10]}-{record.plan.kind}"
        self._recording_path, self.record_path, self._model_path = lab.workspace.fresh(
            stem.strip().removesuffix(".xdf"), ".xdf", RECORD_SUFFIX, MODEL_SUFFIX, at=self._folder
        )
        self._recording: RunRecording | None = None
        self._model = model or (self._daemon.launch and self._daemon.launch.model)
        self._cued = False
        self.link: DaemonLink | None = None
        """To the daemon that answers the trials, once one does."""
        self.command = ""

    def hold_device(self) -> None:
        """A Choose run takes the daemon before its go-ahead, as no class may reach the device."""
        if self._record.plan.kind == "choose" and self._model:
            self._start_cued_daemon(self._model)

    def prepare(self) -> None:
        plan = self._record.plan
        if plan.kind == "cued" and self._model:
            self._start_cued_daemon(self._model)
        elif plan.kind != "calibration":
            self._use_daemon()
        if self._lab.amplifier.monitor and not (plan.learn and self._cued):
            self._start_recording()

    def begin_learning(self) -> None:
        """Train on the trials so far, and start a daemon that learns from the rest."""
        # The file is still being written, which is no news to anyone.
        opened = open_recording(self._recording_path, allow_truncated=True)
        recording = replace(opened, warnings=())
        found = survey([recording])
        classes = self._record.plan.classes
        training = run_training([recording], classes, trial=found.trial, window=found.window)
        training.model.save(self._model_path)
        cache_trials(self._recording_path, training.model)
        self._start_cued_daemon(self._lab.workspace.name_of(self._model_path))

    def hear(self, message: Message) -> None:
        if self._recording and self.link:
            self._recording.write(message)

    def halt(self) -> Halt | None:
        """Why the participant cannot act now. Raises InputError if the run cannot go on."""
        if self._recording and self._recording.error:
            raise InputError(self._recording.error)
        if self.link is None:
            return self._lab.amplifier.connected().halt()
        if failure := self.link.failure():
            raise InputError(f"the daemon has ended: {failure}")
        status = self.link.status
        if error := (status.get("recording") or {}).get("error"):
            raise InputError(error)
        if self.link.view.halt is None and self._cued and not status["cues"]["connected"]:
            return Halt("Connecting the daemon to the cues", calm=True)
        return self.link.view.halt

    @property
    def recordings(self) -> list[str]:
        """By their names in the working folder."""
        name_of = self._lab.workspace.name_of
        return [name_of(self._folder / name) for name in self._record.recordings]

    @property
    def learning(self) -> Message:
        """From the status of a daemon that learns from this run; otherwise empty."""
        return (self._cued and self.link and self.link.view.learning) or {}

    def note_files(self) -> None:
        """Put in the record what is only known once the run is under way."""
        record = self._record
        if source := self.link or self._lab.amplifier.monitor:
            record.simulated |= bool(source.view.simulated)
        if self.link and self.learning:
            if recording := self.link.status["recording"]:
                self._add_recording(recording["path"])
            record.last_model = self._relative(self.learning["model"])

    def finish(self, for_good: threading.Event) -> None:
        """Close the files, and leave the daemon self-paced, on the newest model.

        Once `for_good` is set, it stops the daemon instead, and waits for no fit.
        """
        self._stop_recording()
        if not (self._cued and self.link and self._daemon.launch):
            return
        deadline = time.monotonic() + _LAST_FIT_SECONDS
        while self.learning.get("fitting"):
            if for_good.wait(0.05) or self.link.failure() or time.monotonic() > deadline:
                break
        self.note_files()
        assert self._record.last_model
        is_interim = self._record.plan.kind == "calibration"  # Train makes the model to use
        if for_good.is_set() or is_interim or self._lab.amplifier.connected().view.state == "lost":
            self._daemon.detach()
        else:
            last = self._lab.workspace.name_of(self._folder / self._record.last_model)
            is_learned = self._record.plan.learn  # perhaps from this run, which was then set aside
            sound = is_learned and sound_in_place_of(self._lab.workspace, self._folder, last)
            self._lab.serve(sound or last)

    def _start_cued_daemon(self, model: str) -> None:
        plan = self._record.plan
        mode: dict[str, object] = {"cues": self._lab.cues.name, "confidence": plan.confidence}
        if plan.kind == "choose":
            mode |= _CHOOSING
        if plan.learn:
            mode["learn"] = self._lab.workspace.name_of(self._folder)
            mode["learn_every"] = plan.check or None
            mode["recorded_in"] = self._recording_path.name if self._recording else None
            go_on_from(self._lab.workspace, self._folder, model)
        self._lab.serve(model, **mode)
        self._cued = True
        self._use_daemon()

    def _use_daemon(self) -> None:
        self.link = self._daemon.linked()
        self.command = self.link.view.command
        if model := self.link.view.model:
            self._record.first_model = self._record.last_model = self._relative(model)

    def _start_recording(self) -> None:
        monitor = self._lab.amplifier.connected()
        self._recording = RunRecording(self._lab.cues, monitor, self._recording_path)
        self._add_recording(self._recording_path)
        self.command = self.command or self._recording.command

    def _stop_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            recording.close()
            if recording.error:
                raise InputError(recording.error)

    def _add_recording(self, path: str | Path) -> None:
        if (name := self._relative(path)) not in self._record.recordings:
            self._record.recordings.append(name)

    def _relative(self, path: str | Path) -> str:
        """From the record's folder, so that the folder can be moved."""
        absolute = self._lab.workspace.folder / path
        return Path(os.path.relpath(absolute, self._folder)).as_posix()
