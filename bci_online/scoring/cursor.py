"""How a cursor would have moved on continuous signal, beside the tasks that were cued."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import TypedDict

import numpy as np

from bci_online.decoding.commands.steering import NamedEnds
from bci_online.decoding.decision import Decision
from bci_online.scoring.commands import Task, task_spans

EARLY_SECONDS = 1.5  # from the cue: about when a person expects to see the cursor obey


class CursorScore(TypedDict):
    """None where there was nothing to measure it on."""

    right_early: float | None
    """The share of tasks in which it ended up on the right side of where the cue found it."""
    right_at_end: float | None
    speed_at_rest: float | None
    """Its mean speed outside the tasks, where 1 is full speed along an axis."""
    tasks: int


@dataclass
class CursorTally:
    tasks: int = 0
    right_early: int = 0
    right_at_end: int = 0
    resting: int = 0
    """Decisions outside the tasks."""
    drift: float = 0.0
    """The sum of their speeds."""

    def __add__(self, other: "CursorTally") -> "CursorTally":
        return CursorTally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    def summary(self) -> CursorScore:
        return CursorScore(
            right_early=self.right_early / self.tasks if self.tasks else None,
            right_at_end=self.right_at_end / self.tasks if self.tasks else None,
            speed_at_rest=self.drift / self.resting if self.resting else None,
            tasks=self.tasks,
        )


def tally_cursor(
    decisions: Sequence[Decision],
    tasks: Iterable[Task],
    axes: Sequence[NamedEnds | None],
    sfreq: float,
) -> CursorTally:
    """A cursor that has not moved is not right. Tasks that steer no axis are left out."""
    times = np.array([decision.sample + 1 for decision in decisions]) / sfreq
    velocities = np.array([decision.velocity for decision in decisions]).reshape(-1, 2)
    ways = {
        name: sign * velocities[:, axis]
        for axis, ends in enumerate(axes)
        for name, sign in zip(ends or (), (-1, 1), strict=False)
    }
    tally = CursorTally()
    at_rest = np.ones(len(times), dtype=bool)
    for task, opens, closes, _ in task_spans([], tasks):
        at_rest &= (times < opens) | (times >= closes)
        during = (times > task.onset) & (times <= task.end)
        if task.label in ways and during.any():
            way = ways[task.label]
            tally.tasks += 1
            tally.right_early += int(way[during & (times <= task.onset + EARLY_SECONDS)].sum() > 0)
            tally.right_at_end += int(way[during].sum() > 0)
    tally.resting = int(at_rest.sum())
    tally.drift = float(np.linalg.norm(velocities[at_rest], axis=1).sum())
    return tally
