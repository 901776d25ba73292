"""Whether the person is doing a task, from the rest detector's scores.

The evidence is the detector's score plus the lead of the strongest task class, as a class that
stands out speaks for a task too. Held-out rest gave its level and spread, and with those

    z = (evidence − level) / spread − drift

is about N(0, 1) at rest and N(d, 1) in a task, where d is the detector's separation.

The drift cannot be a running mean, which would rise with use and sink in a long rest. `RestLevel`
fits the recent z as a mixture of rest and task instead, over a grid of drifts and of shares of
time in a task. A rare value that fits neither counts for little, but enough of them move the fit
at once, however far: that is another day.

Rest also wanders over seconds, so a task shows best as a rise: z, less part of what it was before
the present window. `SelfPaced` fires on that. A long rest has more chances of a false command
than the pauses between tasks, which the tasks' own windows partly fill. So the rise counts for less
the fewer tasks the recent past has held.

Closed eyes, a clenched jaw and the like add power, which may push the score either way. While the
detector's sources are much louder than of late, nothing is judged and nothing is learned.

All times are in detector windows, over which z is renewed.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.detector import Detector

_MOST_CLASS_LEAD = 3.0  # so that a wild class score cannot outweigh the detector
_STEP = 0.25  # between the values that levels are learned from
_PAST_WEIGHT = 0.6
_LONG_REST = 0.8  # spreads
_LOWEST_PAST = -2.0  # or the end of a burst of rhythm would be a rise
_MOVES_AT = 1.5  # the least z at which the person is no longer called resting
_HYSTERESIS = 0.5
_QUIET_FOR = 0.25  # after loud signal, before any is judged

_DRIFTS = np.linspace(-40, 40, 801)
_TASK_SHARES = np.array([[0.0], [0.3], [0.6]])
_USUAL_DRIFT = 0.25  # the scale of the drift's prior, a Student's t with 3 degrees of freedom
_OUTLIER_DENSITY = 0.002
_CHANGING = 0.4  # the share of a task's windows that hold its start or end
_MEMORY = 30.0
_LONG_MEMORY = 90.0  # of the mean drift, on which the prior is centred
_INDEPENDENT = 1.5  # the time over which values of z are as one

_LOUDNESS_VALUES = 240
_TRAINING_VALUES = 8  # how many of them training counts for


def task_evidence(task_score: float, class_scores: Sequence[float], tasks: Sequence[int]) -> float:
    lead = max(class_scores[task] for task in tasks) - sum(class_scores) / len(class_scores)
    return task_score + min(max(lead, -_MOST_CLASS_LEAD), _MOST_CLASS_LEAD)


class RestLevel:
    """The posterior mean of the drift, given the recent values of z + drift."""

    def __init__(self, separation: float) -> None:
        self.drift = 0.0
        self.disuse = 0.5
        """From 0, for tasks in quick turns, to 1 for none in all the remembered time."""
        # The likelihood depends on value − drift alone, so each value takes a slice of one table.
        z = np.linspace(2 * _DRIFTS[-1], 2 * _DRIFTS[0], 2 * len(_DRIFTS) - 1)
        changing = np.mean([_normal(z - mean) for mean in np.linspace(0, separation, 9)[1:-1]], 0)
        task = (1 - _CHANGING) * _normal(z - separation) + _CHANGING * changing
        density = (1 - _TASK_SHARES) * _normal(z) + _TASK_SHARES * task + _OUTLIER_DENSITY
        self._table = np.log(density) * _STEP / _INDEPENDENT
        self._expected = 0.0
        self._fit = np.zeros((len(_TASK_SHARES), len(_DRIFTS)))

    def update(self, value: float) -> None:
        value = min(max(value, _DRIFTS[0]), _DRIFTS[-1])
        first = round((_DRIFTS[-1] - value) / (_DRIFTS[1] - _DRIFTS[0]))
        self._fit *= 1 - _STEP / _MEMORY
        self._fit += self._table[:, first : first + len(_DRIFTS)]
        self._expected += (self.drift - self._expected) * _STEP / _LONG_MEMORY
        logs = self._fit - 2 * np.log1p(((_DRIFTS - self._expected) / _USUAL_DRIFT) ** 2 / 3)
        posterior = np.exp(logs - logs.max())
        posterior /= posterior.sum()
        self.drift = float(posterior.sum(axis=0) @ _DRIFTS)
        self.disuse = 1 - float((posterior * _TASK_SHARES).sum() / _TASK_SHARES.max())


def _normal(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class UsualLoudness:
    """Running medians, which a spell of loud signal does not move."""

    def __init__(self, count: int) -> None:
        self.ceilings = [1.0] * count
        self._values = np.zeros((_LOUDNESS_VALUES, count))
        self._seen = _TRAINING_VALUES

    def update(self, loudness: Sequence[float]) -> None:
        self._values[self._seen % _LOUDNESS_VALUES] = loudness
        self._seen += 1
        known = self._values[: self._seen]
        middle = len(known) // 2
        self.ceilings = (np.partition(known, middle, axis=0)[middle] + 1).tolist()


class Activity:
    """Call `update` for each hop whose quality is ok, and `stop` for the others."""

    def __init__(
        self,
        detector: Detector,
        classes: Sequence[str],
        hop_windows: float,
        adapt: bool = True,
        settling: float = 0.0,
    ) -> None:
        """The hop is in detector windows, and so is the further wait after a fault."""
        self._settling = settling
        self.detector = detector
        self.hop_windows = hop_windows
        self.tasks = [i for i, name in enumerate(classes) if name not in detector.rest_classes]
        self._adapt = adapt
        self._moves_at = max(_MOVES_AT, detector.separation / 2)
        self._level = RestLevel(detector.separation)
        self._loudness = UsualLoudness(detector.score_count - 2)
        self._past = deque[float](maxlen=max(1, round(1 / hop_windows)))
        """A running mean of z + drift, at each hop of the last window."""
        self._since_step = 0.0
        self._wait = 0.0
        self.disturbed = False
        """Whether the signal is too loud to be judged, or to be learned from."""
        self.stop()

    def stop(self) -> None:
        self._wait = max(self._wait, self._settling)
        self._judge_nothing()

    def _judge_nothing(self) -> None:
        self.probability = 0.0
        """That the person is doing a task, if that was as likely as not beforehand."""
        self.z = 0.0
        self.rise: float | None = None
        """None while nothing is judged."""
        self.resting = True

    def carry_on(self, previous: "Activity") -> None:
        """Take another's place. What that learned holds only for the same detector."""
        if previous.detector is self.detector:
            vars(self).update(vars(previous), _adapt=self._adapt)
        self.resting = previous.resting
        self.probability = previous.probability

    def update(self, scores: Sequence[float], class_scores: Sequence[float]) -> None:
        """Take the detector's scores, and the classes' adapted ones."""
        detector = self.detector
        rest, task, *loudness = scores
        loudness = [value - rest for value in loudness]
        evidence = task_evidence(task - rest, class_scores, self.tasks)
        if not math.isfinite(evidence + sum(loudness)):
            self.stop()
            return
        self._since_step += self.hop_windows
        learns = self._since_step >= _STEP
        if learns:
            self._since_step %= _STEP
            self._loudness.update(loudness)
        if any(map(float.__gt__, loudness, self._loudness.ceilings)):
            self._wait = max(self._wait, _QUIET_FOR)
        self.disturbed = self._wait > 0
        if self.disturbed:
            self._wait -= self.hop_windows
            self._remember(0.0)
            self._judge_nothing()
            return

        z = (evidence - detector.level) / detector.spread
        if learns and self._adapt:
            self._level.update(z)
        self.z = z = z - self._level.drift
        d = detector.separation
        self.probability = (1 + math.tanh(d * (z - d / 2) / 2)) / 2
        self.resting = z < self._moves_at - (0 if self.resting else _HYSTERESIS)
        if not self._past:
            self._remember(max(z, 0.0))
        past = max(self._past[0] - self._level.drift, _LOWEST_PAST)
        self.rise = z - _PAST_WEIGHT * past - _LONG_REST * self._level.disuse
        self._remember(z)

    def _remember(self, z: float) -> None:
        value = max(z, _LOWEST_PAST) + self._level.drift
        mean = self._past[-1] if self._past else value
        self._past.append(mean + min(self.hop_windows, 1) * (value - mean))
