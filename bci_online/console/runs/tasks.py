"""The course and the scoring of each kind of run, with no clock, thread or socket.

A trial is fixation, cue and relax. `advance` is given only the time in which the participant could
act, so nobody is scored for a fault. A cue lasts its full length however early it is answered, so
that every run can be trained on.
"""

import math
import random
from collections import Counter, deque
from collections.abc import Sequence
from typing import Literal

from bci_online.console.runs.run_file import RunRecord, RunTrial
from bci_online.console.stage.cues import Outcome
from bci_online.console.stage.cursor import Cursor
from bci_online.console.stage.directions import Edges
from bci_online.live.client import Message
from bci_online.scoring import commands

Phase = Literal[
    "instruction", "ready", "baseline", "fixation", "cue", "relax", "break", "done",
    "look", "answer", "wait",  # of a choice
]  # fmt: skip

TRIALS_BEFORE_FEEDBACK = 4
"""Of each class."""
LONGEST_STREAK = 4
"""Of one class. The cue after such a streak can be foretold, so a shorter one gives more away."""
_TRIAL_PHASES = ("fixation", "cue", "relax")
_READY_SECONDS = 3.0
_OUTCOME_SECONDS = 0.5  # for which the cursor stays where it arrived, at least
_ANSWER_PATIENCE_SECONDS = 3.0
_AIM_SECONDS = 1.0


def cue_order(classes: Sequence[str], parts: Sequence[int], rng: random.Random) -> list[str]:
    """Drawn as from a hat, but with no long streak. Each part has so many trials of each class."""
    order: list[str] = []

    def may_follow(name: str, hat: Counter[str]) -> bool:
        if order[-LONGEST_STREAK:] == [name] * LONGEST_STREAK:
            return False
        # Enough must stay in the hat to break up each other class's streaks.
        return all(
            count <= LONGEST_STREAK * (hat.total() - count)
            for other, count in hat.items()
            if other != name
        )

    for trials in parts:
        hat = Counter(dict.fromkeys(classes, trials))
        while names := [*+hat]:
            names = [name for name in names if may_follow(name, hat)] or names
            order += rng.choices(names, [hat[name] for name in names])
            hat[order[-1]] -= 1
    return order


class CuedTask:
    """Cues, and the daemon's answer to each once `answered` is set. It fills in `record`."""

    _RELAX_SPREAD = 0.25  # an uneven pause keeps the participant from anticipating the next cue

    def __init__(self, record: RunRecord, rng: random.Random) -> None:
        self.record = record
        self.plan = record.plan
        self.phase: Phase = "instruction"
        self.trial: RunTrial | None = None
        """The one that is cued now, or was last."""
        self.answered = False
        self.wants_pause = False
        self._rng = rng
        # A learner's first fit, and its check, need as many trials of one class as of another.
        opening = min(self.plan.trials, TRIALS_BEFORE_FEEDBACK) if self.plan.learn else 0
        parts = (opening, self.plan.trials - opening)
        self._queue = deque(cue_order(self.plan.classes, parts, rng))
        self._before_next_trial: deque[tuple[Phase, float]] = deque()
        self._elapsed = 0.0
        self._length = 0.0
        self._plan_opening()

    @property
    def between_trials(self) -> bool:
        return self.phase not in ("baseline", "look", "fixation", "cue")

    @property
    def marker(self) -> str:
        """Of the cue that shows."""
        assert self.trial
        return self.trial.target

    @property
    def countdown(self) -> int | None:
        """The seconds that are left, where the participant is shown them."""
        is_shown = self.phase in ("ready", "break")
        return max(1, math.ceil(self._length - self._elapsed)) if is_shown else None

    @property
    def remaining(self) -> int:
        """Trials that have not been cued yet."""
        return len(self._queue)

    def advance(self, seconds: float) -> None:
        self._elapsed += seconds
        if self.phase in _TRIAL_PHASES:
            self.record.seconds += seconds
        if self.phase == "cue":
            self._follow_cue()
        elif self._elapsed < self._length:
            return
        elif not self._queue:
            self._enter("done", 0)
        elif self._before_next_trial:
            self.trial = None
            self._enter(*self._before_next_trial.popleft())
        elif self.phase != "fixation" and self.plan.fixation:
            self._enter("fixation", self.plan.fixation)
        else:
            self.trial = RunTrial(self._queue.popleft())
            self._enter("cue", self.plan.cue)

    def hear(self, message: Message) -> None:
        trial = self._open_trial()
        if trial and message["topic"] == "trial" and message["target"] == trial.target:
            if message["ended"] == "withheld":
                self._settle("void")
            else:
                self._answer(trial, message["label"], message["seconds"])

    def spoil(self) -> None:
        """Give up the trial in hand, as a fault has lasted too long."""
        if self.phase == "cue":
            if self.trial and self.trial.outcome is None:
                self._settle("void")
            self._end_cue()
        elif self.phase == "baseline":
            self._plan_opening()
            self._enter(*self._before_next_trial.popleft())

    def count_down_again(self) -> None:
        """After a pause, no trial may begin unannounced."""
        if not self._before_next_trial:
            self._before_next_trial.append(("ready", _READY_SECONDS))

    def take_a_break(self) -> None:
        """Between trials: begin again with time to get ready."""
        self.trial = None
        self._enter("ready", _READY_SECONDS)

    def close(self) -> None:
        """The run is ending."""

    def _plan_opening(self) -> None:
        ready: tuple[Phase, float] = ("ready", _READY_SECONDS)
        self._before_next_trial = deque([ready])
        if self.plan.baseline:
            self._before_next_trial += [("baseline", self.plan.baseline), ready]

    def _follow_cue(self) -> None:
        if self.answered and self._open_trial():
            if self._elapsed >= self._length + _ANSWER_PATIENCE_SECONDS:
                self.spoil()
        elif self._elapsed >= self._length:
            self._end_cue()

    def _open_trial(self) -> RunTrial | None:
        is_open = self.phase == "cue" and self.trial and self.trial.outcome is None
        return self.trial if is_open else None

    def _answer(self, trial: RunTrial, label: str, seconds: float) -> None:
        trial.answer = label
        trial.seconds = round(seconds, 2)
        trial.outcome = "hit" if label == trial.target else "wrong"

    def _settle(self, outcome: Outcome) -> None:
        assert self.trial
        self.trial.outcome = outcome
        if outcome == "void":  # not next, where the participant would expect it
            self._queue.insert(self._rng.randint(0, len(self._queue)), self.trial.target)

    def _end_cue(self) -> None:
        assert self.trial
        self.record.trials.append(self.trial)
        if self.plan.break_every and len(self.record.trials) % self.plan.break_every == 0:
            self._before_next_trial.append(("break", self.plan.break_seconds))
            self._before_next_trial.append(("ready", _READY_SECONDS))
        spread = self._rng.uniform(-self._RELAX_SPREAD, self._RELAX_SPREAD)
        self._enter("relax", self.plan.relax * (1 + spread))

    def _enter(self, phase: Phase, length: float) -> None:
        self.phase = phase
        self._elapsed = 0.0
        self._length = length


class SelfPacedTask(CuedTask):
    """The daemon knows nothing of the cues. Its commands are scored as in `evaluate`."""

    _RELAX_SPREAD = 0.5

    def __init__(self, record: RunRecord, rng: random.Random) -> None:
        super().__init__(record, rng)
        self._trials: list[RunTrial] = []
        self._cued: list[commands.Task] = []  # one for each of the trials, on the run's clock
        self._fired: list[tuple[float, str]] = []

    def advance(self, seconds: float) -> None:
        super().advance(seconds)
        self._score()

    def hear(self, message: Message) -> None:
        if message["topic"] == "command" and self.phase in _TRIAL_PHASES:
            self._fired.append((self.record.seconds, message["label"]))
            self._score()

    def _score(self) -> None:
        now = self.record.seconds
        spans = commands.task_spans(self._fired, self._cued)
        for trial, span in zip(self._trials, spans, strict=True):
            if trial.outcome is None and span.commands:
                time, label = span.commands[0]
                self._answer(trial, label, time - span.task.onset)
            elif trial.outcome is None and (span.closes <= now or self.phase == "done"):
                trial.outcome = "miss"
        tally = commands.tally_commands(self._fired, self._cued, 0, now)
        self.record.false_commands = tally.false_commands
        self.record.rest_seconds = tally.rest_seconds

    def _follow_cue(self) -> None:
        if self._elapsed >= self._length:
            self._end_cue()

    def _enter(self, phase: Phase, length: float) -> None:
        now = self.record.seconds
        if self.phase == "cue":
            self._cued[-1] = self._cued[-1]._replace(end=now)
        if phase == "cue" and self.trial:
            self._trials.append(self.trial)
            self._cued.append(commands.Task(now, math.inf, self.trial.target))
        super()._enter(phase, length)


class CursorTask(CuedTask):
    """The cursor is freed a second after the cue, and the first target that it touches answers."""

    def __init__(self, record: RunRecord, rng: random.Random, cursor: Cursor, edges: Edges) -> None:
        super().__init__(record, rng)
        self.edges = edges
        self._cursor = cursor
        cursor.centre(in_task=True)

    def _follow_cue(self) -> None:
        if trial := self._open_trial():
            classes = {edge: name for name, edge in self.edges.items() if edge}
            if edge := self._cursor.target(classes, self.plan.target_size):
                self._answer(trial, classes[edge], self._elapsed)
            elif self._elapsed >= _AIM_SECONDS + self.plan.limit:
                self._settle("miss")
            self._length = max(self.plan.cue, self._elapsed + _OUTCOME_SECONDS)
            self._cursor.pinned = self._elapsed < _AIM_SECONDS or not self._open_trial()
        elif self._elapsed >= self._length:
            self._end_cue()

    def _end_cue(self) -> None:
        self._cursor.centre(in_task=True)
        super()._end_cue()
