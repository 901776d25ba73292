"""All that the console is doing, shared by every open page."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from bci_online.console.days import read_history
from bci_online.console.lab import Lab
from bci_online.console.models.choice import go_on_from, sound_in_place_of
from bci_online.console.runs.capture import ScriptedCalibration
from bci_online.console.runs.planning import next_day_plan, open_record
from bci_online.console.runs.run import Run
from bci_online.console.runs.run_file import RunPlan
from bci_online.console.stage.cues import check_class_names
from bci_online.console.wording import command_line
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from bci_online.live.discovery import DiscoveredStream, Follower
from bci_online.methods.registry import METHODS
from bci_online.recordings.run_notes import change_note


class Session(Lab):
    """The lab, the run that is using it, and a thread that keeps its lists up to date."""

    def __init__(self, workspace: Workspace, cue_stream: str) -> None:
        super().__init__(workspace, cue_stream)
        self._run: Run | None = None
        self._calibration: ScriptedCalibration | None = None
        self._lock = threading.RLock()
        self._listing = threading.Lock()
        self._watcher = Follower(self._refresh)
        setup = {
            "folder": str(workspace.folder).encode(errors="replace").decode(),
            "temporary": workspace.temporary,
            "simulate_command": command_line("simulate", "--cues", cue_stream),
            "cue_stream": cue_stream,
            "methods": list(METHODS),
        }
        self.hub.set("setup", setup)
        for topic in ("calibration", "training", "run"):
            self.hub.set(topic, None)

    def __enter__(self) -> Self:
        self.list_files()
        self._watcher.search()
        return self

    def __exit__(self, *_: object) -> None:
        self.end_run(for_good=True)
        self._watcher.close()
        self._finish_calibration()
        self.daemon.close()
        self.amplifier.connect(None)

    def _refresh(self, streams: list[DiscoveredStream]) -> None:
        self.sources.note(streams)
        self.hub.set("streams", self.sources.listing())
        self.list_files()
        with suppress(InputError), self.between_runs():
            self.study.refresh()
        if calibration := self._calibration:
            calibration.check()

    def list_files(self) -> None:
        with self._listing, suppress(OSError, InputError):  # a file may go while it is listed
            person = self.people.current
            self.hub.set("files", self.workspace.listing())
            people = {"people": self.people.listing(), "current": person}
            self.hub.set("people", people | {"own_edges": self.daemon.tuning.edges})
            self.hub.set("history", person and read_history(self.workspace, person))

    @contextmanager
    def between_runs(self) -> Iterator[None]:
        """For a change that would spoil a run. None can begin during the block."""
        with self._lock:
            if self._calibration or (self._run and self._run.active):
                raise InputError("a run is being recorded. End it first.")
            yield

    def choose_person(self, name: str | None) -> None:
        """The console's own daemon stops, as its model and its tuning are another person's."""
        if (name and self.people.spelling_of(name)) == self.people.current:
            return
        with self.between_runs():
            tuning = self.people.choose(name)
            if self.daemon.launch:
                self.daemon.detach()
            self.daemon.tuning = tuning
            self.hub.set("run", None)
            self.hub.set("training", None)
            self.list_files()

    def rename_person(self, name: str) -> None:
        with self.between_runs():
            if self.daemon.launch:
                raise InputError("stop the daemon first: its model is in this person's folder.")
            self.people.rename(name)
            self.hub.set("run", None)
            self.hub.set("training", None)
            self.list_files()

    def continue_person(self, name: str) -> None:
        """Another day: their last amplifier and newest model, a check, and learning."""
        with self._lock:
            self.choose_person(name)
            history = read_history(self.workspace, name)
            if history.model is None:
                raise InputError(
                    f"{name} has no model to go on from. Calibrate, or take a run back."
                )
            last = history.last_run
            if self.amplifier.monitor is None and last and last.stream:
                self.amplifier.connect(self.sources.named(last.stream))
            self.start_run(next_day_plan(self.study, last), history.model)

    def use_model(self, name: str) -> None:
        """Run it. One of the person's own is also the one that they go on from."""
        with self.between_runs():
            is_own = Path(name).parent.as_posix() == self.people.current
            if is_own:
                go_on_from(self.workspace, self.people.folder, name)
                self.list_files()
            if self.amplifier.monitor or not is_own:
                self.serve(name)

    def mark_run(self, recordings: Sequence[str], **changes: object) -> None:
        """The console's own daemon gives up a model that was learned from an excluded run."""
        for path in [self.workspace.existing(name) for name in recordings]:
            change_note(path, **changes)
        self.list_files()
        with self._lock:
            launch = self.daemon.launch
            if launch and changes.get("excluded") and not (self._run and self._run.active):
                sound = sound_in_place_of(self.workspace, self.people.folder, launch.model)
                if sound != launch.model:
                    self.serve(sound)

    def detach(self) -> None:
        with self._lock:
            self.daemon.stop_bridge()
            self.end_run(for_good=True)
            self.daemon.detach()

    def start_run(self, plan: RunPlan, model: str | None = None) -> None:
        with self.between_runs():
            self.end_run()  # so that its last word comes before this one's first
            self.study.refresh()
            self._run = Run(self, open_record(self, plan, model), model, self.list_files)

    def pause_run(self, paused: bool) -> None:
        if run := self._run:
            run.paused = paused

    def ask_question(self, text: str) -> None:
        if self._run is None:
            raise InputError("start a Choose task first.")
        self._run.ask(text)

    def end_run(self, *, for_good: bool = False) -> None:
        if run := self._run:
            run.end(for_good=for_good)

    def calibrate(self, page: object, name: str, classes: Sequence[str]) -> None:
        """Record until `page` releases the cues, as it does by closing."""
        check_class_names(classes)
        with self._lock:
            monitor = self.amplifier.connected()
            stem = name.strip().removesuffix(".xdf")
            [path] = self.workspace.fresh(stem, ".xdf", at=self.people.folder)
            self.cues.claim(page, self._finish_calibration)
            try:
                self._calibration = ScriptedCalibration(self.hub, self.cues, monitor, path)
            except BaseException:
                self.cues.release(page)
                raise

    def _finish_calibration(self) -> None:
        with self._lock:
            calibration, self._calibration = self._calibration, None
            if calibration:
                calibration.finish()
                self.list_files()
