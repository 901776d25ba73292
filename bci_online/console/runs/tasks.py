"""The course and the scoring of each kind of run, with no clock, thread or socket.

A trial is fixation, cue and relax. `advance` is given only the time in which the participant could
act, so nobody is scored for a fault. A cue lasts its full length however early it is answered, so
that every run can be trained on.
"""

import random
from collections import deque
from collections.abc import Sequence
from typing import Literal

from bci_online.console.runs.run_file import RunRecord, Trial
from bci_online.console.stage.cues import Outcome
from bci_online.console.stage.cursor import Cursor
from bci_online.console.stage.directions import Edges
from bci_online.decoding.markers import REACTION_SECONDS
from bci_online.live.client import Message
from bci_online.training.command_scores import GRACE_SECONDS

Phase = Literal["ready", "fixation", "cue", "relax", "done"]

_READY_SECONDS = 2.0
_OUTCOME_SECONDS = 0.5  # for which the cursor stays where it arrived, at least
_ANSWER_PATIENCE_SECONDS = 3.0
_AIM_SECONDS = 1.0


def balanced_order(classes: Sequence[str], trials: int, rng: random.Random) -> list[str]:
    """Shuffled in blocks with two of each class, so that a run cut short is balanced too."""
    order = []
    for given in range(0, trials, 2):
        block = list(classes) * min(2, trials - given)
        order += rng.sample(block, len(block))
    return order


class Task:
    """Cues, and the daemon's answer to each once `answered` is set. It fills in `record`."""

    _RELAX_SPREAD = 0.25  # an uneven pause keeps the participant from anticipating the next cue

    def __init__(self, record: RunRecord, rng: random.Random) -> None:
        self.record = record
        self.plan = record.plan
        self.phase: Phase = "ready"
        self.trial: Trial | None = None
        """The one that is cued now, or was last."""
        self.answered = False
        self._rng = rng
        self._queue = deque(balanced_order(self.plan.classes, self.plan.trials, rng))
        self._elapsed = 0.0
        self._length = _READY_SECONDS

    @property
    def between_trials(self) -> bool:
        return self.phase in ("ready", "relax")

    @property
    def remaining(self) -> int:
        """Trials that have not been cued yet."""
        return len(self._queue)

    def advance(self, seconds: float) -> None:
        self._elapsed += seconds
        if self.phase != "ready":
            self.record.seconds += seconds
        if self.phase == "cue":
            self._follow_cue()
        elif self._elapsed < self._length:
            return
        elif not self._queue:
            self._enter("done", 0)
        elif self.between_trials and self.plan.fixation:
            self._enter("fixation", self.plan.fixation)
        else:
            self.trial = Trial(self._queue.popleft())
            self._enter("cue", self.plan.cue)

    def hear(self, message: Message) -> None:
        trial = self._open_trial()
        if trial and message["topic"] == "trial" and message["target"] == trial.target:
            if message["ended"] == "withheld":
                self._settle("void")
            else:
                self._answer(message["label"], message["seconds"])

    def spoil(self) -> None:
        """Give up the trial in hand, as a fault has lasted too long."""
        if self.phase == "cue":
            if self.trial and self.trial.outcome is None:
                self._settle("void")
            self._end_cue()

    def take_a_break(self) -> None:
        """Between trials: begin again with time to get ready."""
        self.trial = None
        self._enter("ready", _READY_SECONDS)

    def _follow_cue(self) -> None:
        if self.answered and self._open_trial():
            if self._elapsed >= self._length + _ANSWER_PATIENCE_SECONDS:
                self.spoil()
        elif self._elapsed >= self._length:
            self._end_cue()

    def _open_trial(self) -> Trial | None:
        is_open = self.phase == "cue" and self.trial and self.trial.outcome is None
        return self.trial if is_open else None

    def _answer(self, label: str, seconds: float) -> None:
        assert self.trial
        self.trial.answer = label
        self.trial.seconds = round(seconds, 2)
        self._settle("hit" if label == self.trial.target else "wrong")

    def _settle(self, outcome: Outcome) -> None:
        assert self.trial
        self.trial.outcome = outcome
        if outcome == "void":  # not next, where the participant would expect it
            self._queue.insert(self._rng.randint(0, len(self._queue)), self.trial.target)

    def _end_cue(self) -> None:
        assert self.trial
        self.record.trials.append(self.trial)
        spread = self._rng.uniform(-self._RELAX_SPREAD, self._RELAX_SPREAD)
        self._enter("relax", self.plan.relax * (1 + spread))

    def _enter(self, phase: Phase, length: float) -> None:
        self.phase = phase
        self._elapsed = 0.0
        self._length = length


class SelfPacedTask(Task):
    """The daemon knows nothing of the cues. The first command in a cue's span is its answer."""

    _RELAX_SPREAD = 0.5

    def advance(self, seconds: float) -> None:
        if self._is_resting():
            self.record.rest_seconds += seconds
            if trial := self._open_trial():
                trial.outcome = "miss"
        super().advance(seconds)

    def hear(self, message: Message) -> None:
        if message["topic"] != "command":
            return
        if self._is_resting():
            self.record.false_commands += 1
        elif self._open_trial():
            since_cue = self._elapsed + (self.plan.cue if self.phase == "relax" else 0)
            self._answer(message["label"], since_cue)

    def _open_trial(self) -> Trial | None:
        """It stays open for a moment after its cue has gone."""
        if self.phase == "cue" and self._is_resting():
            return None
        return self.trial if self.trial and self.trial.outcome is None else None

    def _is_resting(self) -> bool:
        if self.phase == "cue":
            return self._elapsed < REACTION_SECONDS
        return self.phase == "relax" and self._elapsed >= GRACE_SECONDS

    def _follow_cue(self) -> None:
        if self._elapsed >= self._length:
            self._end_cue()


class CursorTask(Task):
    """The cursor is freed a second after the cue, and the first edge that it touches answers."""

    def __init__(self, record: RunRecord, rng: random.Random, cursor: Cursor, edges: Edges) -> None:
        super().__init__(record, rng)
        self.edges = edges
        self._cursor = cursor
        cursor.centre(in_task=True)

    def _follow_cue(self) -> None:
        if self._open_trial():
            classes = {edge: name for name, edge in self.edges.items() if edge}
            if (edge := self._cursor.edge) and edge in classes:
                self._answer(classes[edge], self._elapsed)
            elif self._elapsed >= _AIM_SECONDS + self.plan.limit:
                self._settle("miss")
            self._length = max(self.plan.cue, self._elapsed + _OUTCOME_SECONDS)
            self._cursor.pinned = self._elapsed < _AIM_SECONDS or not self._open_trial()
        elif self._elapsed >= self._length:
            self._end_cue()

    def _end_cue(self) -> None:
        self._cursor.centre(in_task=True)
        super()._end_cue()
