"""How the commands fired on continuous signal compare with the tasks that were cued.

A task's span runs from 0.25 s after its cue until 0.5 s after its end. The first command in it is
a hit or wrong, and later ones are repeats. Every other command is false, and is counted a minute
of the time outside the spans.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from statistics import median
from typing import NamedTuple, TypedDict

from bci_online.decoding.decision import Decision
from bci_online.decoding.markers import REACTION_SECONDS
from bci_online.training.trials import TrialSet

GRACE_SECONDS = 0.5  # the decoder's window still holds the task
# A marker this soon after the trial ends the task. Cues 6 s apart, a common pace, fall outside.
_MOST_OVERRUN_SECONDS = 2.4


class Task(NamedTuple):
    onset: float
    end: float
    label: str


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


def tally_commands(
    commands: Iterable[tuple[float, str]], tasks: Iterable[Task], start: float, stop: float
) -> CommandTally:
    """Score (seconds, class) commands from `start` up to `stop`, the time that was decoded.

    Cues to rest are no tasks: leave them out.
    """
    fired = sorted(command for command in commands if start <= command[0] <= stop)
    ordered = sorted(tasks)
    tally = CommandTally(false_commands=len(fired), rest_seconds=stop - start)
    for index, task in enumerate(ordered):
        opens = task.onset + REACTION_SECONDS
        closes = task.end + GRACE_SECONDS
        if index + 1 < len(ordered):
            closes = min(closes, ordered[index + 1].onset + REACTION_SECONDS)
        inside = fired[bisect_left(fired, (opens,)) : bisect_left(fired, (closes,))]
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
    commands = [((d.sample + 1) / sfreq, d.command.label) for d in decisions if d.command]
    start = (decisions[0].sample + 1) / sfreq
    return tally_commands(commands, tasks, start, (decisions[-1].sample + 1) / sfreq)


def task_end(onset: float, duration: float, trial_end: float, markers: Sequence[float]) -> float:
    """When a task ends: after its event's duration, but not before the trial does.

    With no duration, a marker soon after the trial's end (`relax`, or the next cue) ends it.
    `trial_end` is counted from the cue, and `markers` are the sorted times of all events.
    """
    end = onset + max(duration, trial_end)
    index = bisect_left(markers, end)
    if not duration and index < len(markers) and markers[index] <= end + _MOST_OVERRUN_SECONDS:
        return markers[index]
    return end


def tasks_of(trials: TrialSet, run: int, *resting: str | None) -> list[Task]:
    """One recording's cues but for the `resting` classes, in seconds counted as sample / rate."""
    sfreq = trials.timing.sfreq
    markers = sorted(event.sample / sfreq for event in trials.recordings[run].events)
    return [
        Task(
            cue.sample / sfreq,
            task_end(cue.sample / sfreq, cue.duration, trials.timing.end / sfreq, markers),
            trials.classes[cue.label],
        )
        for cue in trials.cues
        if cue.run == run and trials.classes[cue.label] not in resting
    ]
