"""One run, conducted from its own thread. It goes on while pages come and go."""

import queue
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import msgspec
import pylsl

from bci_online.console.lab import Lab
from bci_online.console.runs.choosing import ChoiceView, ChooseTask
from bci_online.console.runs.equipment import Equipment
from bci_online.console.runs.run_file import Kind, RunRecord
from bci_online.console.runs.scores import RunScore, advise, score_run
from bci_online.console.runs.tasks import (
    TRIALS_BEFORE_FEEDBACK,
    CuedTask,
    CursorTask,
    Phase,
    SelfPacedTask,
)
from bci_online.console.stage.cues import CHOICE_LOOK, FIXATION, Outcome
from bci_online.console.stage.directions import Edges
from bci_online.console.wording import Halt, explain
from bci_online.decoding.markers import BASELINE, RELAX
from bci_online.errors import InputError
from bci_online.live.client import Message

_TICK_SECONDS = 0.02
_LONGEST_TICK_SECONDS = 0.25  # a computer that has slept must not make up for it in one leap
_PAINT_SECONDS = 1.0
_TAIL_SECONDS = 0.5  # for the end of the last trial to reach the recording
_SPOILING_SECONDS = 5.0  # longer than one blink withholds decisions
_UNSEEN = Halt(
    "No window is showing the cues",
    "Open the participant's window, keep it in view and turn its sound on, or tick One screen.",
)
_PAUSED = Halt("Paused", calm=True)
_MARKERS = {"baseline": BASELINE, "fixation": FIXATION, "look": CHOICE_LOOK}


class RunView(msgspec.Struct):
    state: Literal["running", "ended"]
    kind: Kind
    step: int
    phase: Phase
    countdown: int | None
    classes: tuple[str, ...]
    target: str | None
    outcome: Outcome | None
    edges: Edges
    target_size: float
    feedback: bool
    total: int
    paused: bool
    halt: Halt | None
    score: RunScore
    advice: list[str]
    recordings: list[str]
    error: str | None
    command: str
    choice: ChoiceView | None


class Run:
    def __init__(
        self, lab: Lab, record: RunRecord, model: str | None, on_saved: Callable[[], None]
    ) -> None:
        self.paused = True
        """Takes effect between trials. A run begins so, with its instruction."""
        self.active = True
        self.record = record
        self._lab = lab
        self._screens = lab.screens
        self._on_saved = on_saved
        self._equipment = Equipment(lab, record, model)
        lab.cues.claim(self)
        self._task = self._make_task()
        self._score = score_run(record)
        self._advice: list[str] = []
        self._error: str | None = None
        self._kept = 0
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._stop = threading.Event()
        self._for_good = threading.Event()
        self._unmarked_since: float | None = None
        self._halt: Halt | None = None
        self._awaits_feedback = record.plan.kind == "calibration" and record.plan.learn
        self._thread = threading.Thread(target=self._conduct, daemon=True)
        self._thread.start()

    def end(self, *, for_good: bool = False) -> None:
        """Keep the trials so far. `for_good` says that no daemon is wanted afterwards."""
        if for_good:
            self._for_good.set()
        self._stop.set()
        self._thread.join()

    def ask(self, question: str) -> None:
        if not (self.active and isinstance(self._task, ChooseTask)):
            raise InputError("start a Choose task first.")
        self._task.dialogue.type_question(question)

    def _make_task(self) -> CuedTask:
        kind = self.record.plan.kind
        daemon = self._lab.daemon
        rng = random.Random()
        if kind == "choose":
            return ChooseTask(self.record, rng, daemon.request)
        if kind == "cursor":
            return CursorTask(self.record, rng, daemon.cursor, daemon.linked().view.edges)
        return (
            SelfPacedTask(self.record, rng) if kind == "self-paced" else CuedTask(self.record, rng)
        )

    def _conduct(self) -> None:
        for stage in (self._give_trials, self._finish):
            try:
                stage()
            except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
                self._error = self._error or explain(error)
        self._lab.daemon.listener = None
        self._lab.daemon.cursor.centre()
        self._lab.cues.release(self)
        self._on_saved()
        self.active = False
        self._tell(None)

    def _give_trials(self) -> None:
        task = self._task
        self._equipment.hold_device()
        if not self._await_go_ahead():
            return
        self._tell(Halt("Preparing the run", calm=True))
        self._lab.daemon.listener = self._inbox.put
        self._equipment.prepare()
        ticked = unhindered = time.monotonic()
        while not self._stop.wait(_TICK_SECONDS):
            now = time.monotonic()
            phase = task.phase
            task.answered = self._equipment.link is not None
            self._hear_daemon()
            halt = self._equipment.halt() or self._unseen()
            if halt is None:
                unhindered = now
            if self._unmarked_since is not None:
                halt = self._mark_once_painted(now - self._unmarked_since) or halt
            elif self.paused and task.between_trials:
                halt = halt or _PAUSED
                task.count_down_again()
            elif now - unhindered > _SPOILING_SECONDS or self._unseen():
                task.spoil()
            elif halt is None:
                task.advance(min(now - ticked, _LONGEST_TICK_SECONDS))
            ticked = now
            if task.wants_pause:
                self.paused, task.wants_pause = True, False
            if task.phase == "done":
                return
            if task.phase != phase:
                self._screens.next_step()
                self._unmarked_since = now
            self._keep_trial()
            self._tell(halt)
            if self._feedback_is_due():
                self._begin_feedback()

    def _await_go_ahead(self) -> bool:
        """Nothing is recorded or decoded yet, so the electrodes may still be seen to."""
        self._screens.next_step()
        while self.paused or self._unseen():
            self._tell(self._unseen())
            if self._stop.wait(_TICK_SECONDS):
                return False
        return True

    def _unseen(self) -> Halt | None:
        return None if self._screens.watched else _UNSEEN

    def _hear_daemon(self) -> None:
        is_off_duty = self._halt in (_PAUSED, _UNSEEN)  # a command then is not the run's
        with suppress(queue.Empty):
            while True:
                message = self._inbox.get_nowait()
                self._equipment.hear(message)
                if self._task.answered and not (is_off_duty and message["topic"] == "command"):
                    self._task.hear(message)
        if isinstance(self._task, CursorTask):
            self._task.edges = self._edges()

    def _keep_trial(self) -> None:
        """Once a trial is over and has its outcome, mark that and save the record."""
        trials = self.record.trials
        if len(trials) == self._kept:
            return
        if self._task.answered and not (trials[-1].outcome or trials[-1].answer):
            return
        self._kept = len(trials)
        if outcome := trials[-1].outcome:
            self._lab.cues.mark(self, outcome, pylsl.local_clock())
        self._save()

    def _mark_once_painted(self, waited: float) -> Halt | None:
        """The clock waits until a window shows the phase, so that no cue is given unseen."""
        task = self._task
        painted = self._screens.painted
        if painted is None:
            if waited < _PAINT_SECONDS:
                return None
            if task.phase in ("cue", *_MARKERS):
                return _UNSEEN
            painted = pylsl.local_clock() - waited
        label = _MARKERS.get(task.phase, RELAX)
        if task.phase == "cue" and task.trial:
            label = task.marker
            task.trial.time = painted
        self._lab.cues.mark(self, label, painted)
        self._unmarked_since = None
        return None

    def _feedback_is_due(self) -> bool:
        task = self._task
        enough = self._score.trials >= TRIALS_BEFORE_FEEDBACK * len(task.plan.classes)
        resting = task.phase == "relax" and self._unmarked_since is None
        return self._awaits_feedback and enough and resting and task.remaining > 0

    def _begin_feedback(self) -> None:
        self._awaits_feedback = False
        self._task.take_a_break()
        self._tell(Halt("A short break", "The decoder is learning the first trials.", calm=True))
        if self._stop.wait(_TAIL_SECONDS):
            return
        try:
            self._equipment.begin_learning()
        except InputError as error:
            self._error = f"The run goes on without feedback. {explain(error)}"

    def _finish(self) -> None:
        self._tell(Halt("Saving the run", calm=True))
        try:
            with suppress(InputError):  # a daemon that has ended has no choice open
                self._task.close()
            self._equipment.finish(self._for_good)
        finally:
            self._save()

    def _save(self) -> None:
        self._equipment.note_files()
        self.record.edges = self._edges()
        self._score = score_run(self.record)
        self._advice = advise(self.record, plateau=bool(self._equipment.learning.get("plateau")))
        if self.record.trials:
            self._lab.workspace.write_json(self._equipment.record_path, self.record)

    def _edges(self) -> Edges:
        link = self._equipment.link
        served = link and link.view.edges
        return served or self._lab.daemon.edges_for(self.record.plan.classes)

    def _tell(self, halt: Halt | None) -> None:
        task = self._task
        plan = self.record.plan
        self._halt = halt
        view = RunView(
            state="running" if self.active else "ended",
            kind=plan.kind,
            step=self._screens.step,
            phase=task.phase,
            countdown=task.countdown,
            classes=plan.classes,
            target=task.trial.target if task.trial else None,
            outcome=task.trial.outcome if task.trial else None,
            edges=self._edges(),
            target_size=plan.target_size,
            feedback=plan.kind != "calibration" or task.answered,
            total=plan.trials * len(plan.classes),
            paused=self.paused,
            halt=halt,
            score=self._score,
            advice=self._advice,
            recordings=self._equipment.recordings,
            error=self._error,
            command=self._equipment.command,
            choice=task.view if isinstance(task, ChooseTask) else None,
        )
        self._lab.hub.set("run", view)
