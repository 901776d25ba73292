"""How the commands fired on continuous signal compare with the tasks that were cued.

A task's span runs from 0.25 s after its cue until 0.5 s after its end. The first command in it is
a hit or wrong, and later ones are repeats. Every other command is false, and is counted a minute
of the time outside the spans.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypedDict

from bci_online.decoding.decision import Decision
from bci_online.decoding.markers import REACTION_SECONDS

_GRACE_SECONDS = 0.5  # after a task, for which the decoder's window still holds mostly that


class Task(NamedTuple):
    onset: float
    end: float
    label: str


class TaskSpan(NamedTuple):
    """The time in which a command counts for a task."""

    task: Task
    opens: float
    closes: float
    commands: list[tuple[float, str]]
    """Those that it holds. The first is the task's answer."""


class CommandScore(TypedDict):
    """A rate is None where there was nothing to measure it on."""

    hit_rate: float | None
    wrong_rate: float | None
    false_commands_per_minute: float | None
    time_to_command: float | None
    hits: int
    wrong: int
    missed: int
    repeats: int
    false_commands: int
    rest_seconds: float


@dataclass
class CommandTally:
    delays: list[float] = field(default_factory=list)
    """Seconds from the cue to each hit."""
    wrong: int = 0
    missed: int = 0
    repeats: int = 0
    false_commands: int = 0
    rest_seconds: float = 0.0

    @property
    def hits(self) -> int:
        return len(self.delays)

    def __add__(self, other: "CommandTally") -> "CommandTally":
        return CommandTally(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def summary(self) -> CommandScore:
        tasks = self.hits + self.wrong + self.missed
        minutes = self.rest_seconds / 60
        return CommandScore(
            hit_rate=self.hits / tasks if tasks else None,
            wrong_rate=self.wrong / tasks if tasks else None,
            false_commands_per_minute=self.false_commands / minutes if minutes else None,
            time_to_command=median(self.delays) if self.delays else None,
            hits=self.hits,
            wrong=self.wrong,
            missed=self.missed,
            repeats=self.repeats,
            false_commands=self.false_commands,
            rest_seconds=self.rest_seconds,
        )


def task_spans(commands: Iterable[tuple[float, str]], tasks: Iterable[Task]) -> list[TaskSpan]:
    """In order of time, each with its (seconds, class) commands. No two overlap."""
    fired, ordered = sorted(commands), sorted(tasks)
    openings = [*(task.onset + REACTION_SECONDS for task in ordered), math.inf]
    spans = []
    for task, (opens, next_opens) in zip(ordered, pairwise(openings), strict=True):
        closes = min(task.end + _GRACE_SECONDS, next_opens)
        inside = fired[bisect_left(fired, (opens,)) : bisect_left(fired, (closes,))]
        spans.append(TaskSpan(task, opens, closes, inside))
    return spans


def tally_commands(
    commands: Iterable[tuple[float, str]], tasks: Iterable[Task], start: float, stop: float
) -> CommandTally:
    """Score (seconds, class) commands from `start` up to `stop`, the time that was decoded.

    Cues to rest are no tasks: leave them out.
    """
    fired = [command for command in commands if start <= command[0] <= stop]
    tally = CommandTally(false_commands=len(fired), rest_seconds=stop - start)
    for task, opens, closes, inside in task_spans(fired, tasks):
        tally.rest_seconds -= max(0.0, min(closes, stop) - max(opens, start))
        tally.false_commands -= len(inside)
        tally.repeats += len(inside[1:])
        if not inside:
            tally.missed += opens < stop and closes > start
        elif inside[0][1] == task.label:
            tally.delays.append(inside[0][0] - task.onset)
        else:
            tally.wrong += 1
    tally.rest_seconds = round(max(tally.rest_seconds, 0.0), 6)
    return tally


def tally_decisions(
    decisions: Sequence[Decision], tasks: Iterable[Task], sfreq: float
) -> CommandTally:
    """As `tally_commands`, in seconds counted as sample / `sfreq`, the model's rate."""
    if not decisions:
        return CommandTally()
    start, stop = ((each.sample + 1) / sfreq for each in (decisions[0], decisions[-1]))
    return tally_commands(fired_commands(decisions, sfreq), tasks, start, stop)


def fired_commands(decisions: Iterable[Decision], sfreq: float) -> list[tuple[float, str]]:
    return [((each.sample + 1) / sfreq, each.command.label) for each in decisions if each.command]
