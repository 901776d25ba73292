"""What the person is doing, from short steps of signal: a hidden Markov model.

A step gives the class scores x and the rest detector's score z, each in units of its spread in the
person's held-out signal. In a task of class k, x lies around that class's mean, and z lies the
detector's separation above its level. At rest, x lies around 0 and z at the level. The scatter is
Student's t, so that one wild step decides nothing.

A task is new until a command answers it, and may go on to be held. The level is part of the state,
on a grid: it wanders slowly, and now and then it jumps, as on another day. So the forward filter
weighs "a task that is held" against "the level has moved" by itself. The class scores drift too,
and a running mean follows what the states leave unexplained.

Closed eyes, a clenched jaw and the like add power, which may push any score either way. While the
detector's sources are much louder than of late, nothing is judged and nothing is learned.

What differs between people is measured in training. The numbers marked "tuned" were chosen on
PhysioNet S001-S006, OpenBCI and simulated people, as `scripts/benchmark_control.py` scores them.
"""

import math
from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.model import Model

# How long each state lasts on average, in seconds.
_REST = 4.0  # as between the usual cues
_TASK = 8.0  # while it has had no command; tuned: the usual 4 s gave up on weak ones too soon
_AFTER_COMMAND = 3.0  # what is left of the usual cue
_UNTIL_HELD = 200.0  # few tasks go on
_HELD = 60.0  # as when driving a chair
_UNTIL_ANOTHER = 100.0  # a task seldom follows another with no rest between

_FREEDOM = 8  # of the scatter; tuned, and it matters little
_LEAST_LEAD = 0.6  # tuned: a few dozen trials often understate it
_CLASS_CAUTION = 1.3  # tuned: class scores count for this much less than the detector's
_CLASS_MEMORY = 15.0  # seconds; tuned: with 20, drift began to split held tasks
_MOST_SURPRISE = 3.0  # spreads, past which a step counts for no more in a mean

_GRID = 0.25  # spreads; finer than a minute of signal can tell the level
_FARTHEST = 30.0  # spreads; OpenBCI's days differ by a third of that
_LEVELS = np.arange(-_FARTHEST, _FARTHEST + _GRID, _GRID)
_USUAL_LEVELS = (1 + (_LEVELS / 0.2) ** 2 / 3) ** -2  # a Student's t: mostly as in training
_USUAL_LEVELS /= _USUAL_LEVELS.sum()
_WANDER = 0.12  # spreads in a second, and growing with the root of time; tuned
_JUMPS = 1e-4  # a second: one in some hours

_QUIET_SECONDS = 0.5  # after loud signal, for the filters to stop ringing
_LOUDNESS_VALUES = 240  # one for each such time: two minutes, which outlast closed eyes
_TRAINING_VALUES = 8  # how many of them training counts for

_RESTING = 0  # the first state


def class_scale(model: Model) -> tuple[float, float]:
    """The spread and the lead of its steps. A model that stores none is judged by its windows."""
    if model.steps:
        return model.steps.spread, max(model.steps.lead, _LEAST_LEAD)
    stats, count = model.score_stats, len(model.classes)
    if stats is None or not stats.spread.any():
        return 1.0, _LEAST_LEAD
    spread = math.sqrt(stats.spread @ stats.spread / (count - 1))
    leads = (stats.class_means - stats.class_means.mean(axis=0)) * class_directions(count)
    return spread, max(leads.sum() / count / spread, _LEAST_LEAD)


def class_directions(count: int) -> Floats:
    """Row k is the unit vector along which class k's scores lie from the middle."""
    return (np.eye(count) - 1 / count) / math.sqrt(1 - 1 / count)


def sharpness(spread: float, lead: float, classes: int) -> float:
    """The factor that makes one step's scores the log odds of the classes."""
    return lead / spread / math.sqrt(1 - 1 / classes)


def _transitions(tasks: int, seconds: float) -> Floats:
    """To × from, in so many seconds. After rest, each task is new, answered, or held."""
    new, answered, held = 1 + np.arange(3 * tasks).reshape(3, tasks)
    rates = np.zeros((1 + 3 * tasks,) * 2)
    rates[np.ix_(new, np.r_[answered, held])] = 1 / _UNTIL_ANOTHER
    rates[new, answered] = rates[new, held] = 0
    rates[new, _RESTING] = 1 / _REST / tasks
    rates[_RESTING, new] = 1 / _TASK
    rates[_RESTING, answered] = 1 / _AFTER_COMMAND
    rates[held, new] = rates[held, answered] = 1 / _UNTIL_HELD
    rates[_RESTING, held] = 1 / _HELD
    chances: Floats = seconds * rates + np.diag(1 - seconds * rates.sum(axis=0))
    return chances


def _fresh_after(step_seconds: float) -> float:
    """The seconds in which overlapping steps bring one new observation; tuned at 0.5 and 2 s."""
    return 0.3 + step_seconds / 10


class UsualLoudness:
    """Running medians, which a spell of loud signal does not move."""

    def __init__(self, count: int) -> None:
        self._ceilings = [1.0] * count
        self._values = np.zeros((_LOUDNESS_VALUES, count))
        self._seen = _TRAINING_VALUES
        self._since = 0.0

    def is_exceeded(self, loudness: list[float], seconds: float) -> bool:
        """Take the next values, which come so many seconds after the last."""
        self._since += seconds
        if self._since >= _QUIET_SECONDS:
            self._since %= _QUIET_SECONDS
            self._values[self._seen % _LOUDNESS_VALUES] = loudness
            self._seen += 1
            known = self._values[: self._seen]
            middle = len(known) // 2
            self._ceilings = (np.partition(known, middle, axis=0)[middle] + 1).tolist()
        return any(map(float.__gt__, loudness, self._ceilings))


class Evidence:
    """Call `update` for each hop whose quality is ok, and `stop` for the others."""

    def __init__(self, model: Model, detector: Detector, hop_seconds: float, adapt: bool) -> None:
        self.detector = detector
        self.adapt = adapt
        self.tasks = [i for i, name in enumerate(model.classes) if name not in model.rest_classes]
        count = len(self.tasks)
        self._seconds = seconds = min(hop_seconds, 1.0)  # past that, the chances would not add up
        self._transitions = _transitions(count, seconds)
        self._new, self._answered = slice(1, 1 + count), slice(1 + count, 1 + 2 * count)
        self._is_task = np.r_[0, np.ones(3 * count, np.int64)]

        self._spread, lead = class_scale(model)
        means = lead * class_directions(len(model.classes))
        # The classes' means add up to 0, so this is the mean of the rest classes, or else 0.
        rest = -means[self.tasks].sum(axis=0) / max(1, len(means) - count)
        self._class_means = np.vstack([rest, *[means[self.tasks]] * 3])
        levels = _LEVELS if adapt else np.zeros(1)
        self._task_means = np.array([levels, levels + detector.separation])
        step = model.step / model.sfreq
        weight = min(1.0, seconds / _fresh_after(step) / _CLASS_CAUTION)
        self._class_power = -(_FREEDOM + len(means) - 1) / 2 * weight
        weight = min(1.0, seconds / _fresh_after(detector.window / model.sfreq))
        self._task_power = -(_FREEDOM + 1) / 2 * weight
        moves = _WANDER**2 * seconds / _GRID**2 / 2
        self._wandering = np.array([moves, 1 - 2 * moves, moves])

        self._belief = np.zeros((len(self._is_task), len(levels)))
        self._belief[_RESTING] = self._usual_levels()
        self._drift = np.zeros(len(means))
        self._loudness = UsualLoudness(detector.score_count - 2)
        # The gate vouches for the model's window, which may be the shorter.
        self._settling = max(0.0, (detector.window - model.window) / model.sfreq)
        self._wait = 0.0
        self.stop()

    def _usual_levels(self) -> Floats:
        return _USUAL_LEVELS if self.adapt else np.ones(1)

    @property
    def disturbed(self) -> bool:
        """Whether the signal is too loud to be judged, or to be learned from."""
        return self._wait > 0

    def stop(self) -> None:
        """Forget any task that has had no command. One that has had it may go on for a while."""
        self._belief = self._transitions @ self._belief
        self._wait = max(self._wait, self._settling)
        self._belief[_RESTING] += self._belief[self._new].sum(axis=0)
        self._belief[self._new] = 0
        self.active = 0.0
        """The probability that the person is doing a task."""
        self.effort = -(self.detector.separation**2) / 2
        """The log odds of a task against rest that the latest step alone gives, for each second.

        Signal that is not judged counts as rest.
        """
        self.new = [0.0] * len(self.tasks)
        """For each of `tasks`, the probability that it is being done and has had no command."""

    def answer(self) -> None:
        """A command has fired. The next one needs a task that begins after it."""
        self._belief[self._answered] += self._belief[self._new]
        self._belief[self._new] = 0
        self.new = [0.0] * len(self.tasks)

    def withdraw(self) -> None:
        """The last command was never sent."""
        self._belief[self._new] += self._belief[self._answered]
        self._belief[self._answered] = 0

    def carry_on(self, previous: "Evidence") -> None:
        """Take another's place. Its levels hold only for the same detector."""
        if previous.tasks != self.tasks:
            return
        self.active, self.new, self._wait = previous.active, list(previous.new), previous._wait
        self.effort = previous.effort
        if previous.detector is self.detector and previous.adapt == self.adapt:
            self._belief = previous._belief.copy()
            self._drift = previous._drift.copy()
            self._loudness = previous._loudness
        else:
            self._belief = np.outer(previous._belief.sum(axis=1), self._usual_levels())

    def update(self, scores: Sequence[float], class_scores: Sequence[float]) -> None:
        """Take the detector's scores, and the classes' adapted ones."""
        rest, task, *loudness = scores
        if not math.isfinite(sum(scores) + sum(class_scores)):
            self.stop()
            return
        self._wait -= self._seconds
        if self._loudness.is_exceeded([value - rest for value in loudness], self._seconds):
            self._wait = max(self._wait, _QUIET_SECONDS)
            self.stop()
        if self.disturbed:
            return

        belief = self._transitions @ self._belief
        if self.adapt:
            # As one row it takes one call. What crosses between states at the grid's ends is nil.
            belief = np.convolve(belief.ravel(), self._wandering, "same").reshape(belief.shape)
            belief[_RESTING] += _JUMPS * self._seconds / len(_LEVELS)
        z = (task - rest - self.detector.level) / self.detector.spread
        x = np.divide(class_scores, self._spread) - self._drift
        task_errors = min(max(z, -_FARTHEST), _FARTHEST) - self._task_means
        class_errors = x.clip(-_FARTHEST, _FARTHEST) - self._class_means
        class_fits = (1 + np.vecdot(class_errors, class_errors) / _FREEDOM) ** self._class_power
        belief *= ((1 + task_errors * task_errors / _FREEDOM) ** self._task_power)[self._is_task]
        belief *= class_fits[:, np.newaxis]
        states = belief.sum(axis=1)
        total = states.sum()
        self._belief, states = belief / total, states / total
        self.active = float(states @ self._is_task)
        self.new = states[self._new].tolist()
        separation = self.detector.separation
        above = z - float(self._belief.sum(axis=0) @ self._task_means[0]) - separation / 2
        self.effort = separation * min(max(above, -_MOST_SURPRISE), _MOST_SURPRISE)
        if self.adapt:
            surprise = (states @ class_errors).clip(-_MOST_SURPRISE, _MOST_SURPRISE)
            self._drift += surprise * (self._seconds / _CLASS_MEMORY)
