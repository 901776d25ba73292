"""Commands at a chosen false rate: first that there is a task, and then which.

A task is found by Page's cumulative sum of the detector's rise r (see `activity.py`):

    S ← max(0, S + min(r − θ, cap) · hop / window),    until S passes a bound.

The cap makes even a plain task wait half a window, in which its class shows. r is in spreads of
the person's held-out rest, so one curve gives θ for any false rate. The command then fires as soon
as one class is known, and not at all if the task ends first.
"""

import numpy as np

from bci_online.decoding.commands.activity import Activity
from bci_online.decoding.commands.threshold import DWELL, THRESHOLD, Trigger
from bci_online.decoding.model.model import Model

FALSE_RATE = 2.0
_DWELL = 0.25  # windows
_KNOWN = 0.15  # of the way from chance to certainty
_CHANGED = 0.6  # the same, for a class that follows another with no rest between
_CAP = 0.8
_BOUND = 0.4
_ENDED = 0.5  # z, as a share of the separation
_SURELY_ENDED = 0.1

# θ for false commands a window. Measured, not derived: real rest has heavier tails than a Gaussian
# process, and long rest fires more than the pauses between tasks. These lie between the two.
_THRESHOLDS = {1 / 3000: 3.1, 1 / 300: 2.1, 1 / 60: 1.35, 1 / 15: 0.34, 1 / 6: -0.3, 2 / 3: -0.9}


def rise_threshold(false_rate: float, window_seconds: float) -> float:
    per_window = false_rate * window_seconds / 60
    return float(np.interp(np.log(per_window), np.log([*_THRESHOLDS]), [*_THRESHOLDS.values()]))


def start_activity(model: Model, adapt: bool = True) -> Activity | None:
    detector = model.detector
    if detector is None:
        return None
    # The gate vouches for the model's window, which may be the shorter.
    settling = max(0.0, 1 - model.window / detector.window)
    return Activity(detector, model.classes, model.hop / detector.window, adapt, settling)


class SelfPaced(Trigger):
    """Fires once a task. The same class fires again only after rest."""

    def __init__(
        self,
        activity: Activity,
        idle: int | None,
        window_seconds: float,
        false_rate: float,
        threshold: float | None,
        dwell: float | None,
        refractory: float,
    ) -> None:
        self._activity = activity
        self._tasks = activity.tasks
        chance = 1 / len(self._tasks)
        self._changed = chance + _CHANGED * (1 - chance)
        if threshold is None:
            threshold = chance + _KNOWN * (1 - chance)
        if dwell is None:
            dwell = _DWELL * window_seconds
        hop_seconds = activity.hop_windows * window_seconds
        super().__init__(len(self._tasks), idle, hop_seconds, threshold, dwell, refractory)
        self.false_rate = false_rate
        self._separation = max(activity.detector.separation, 1.0)
        self._rise_threshold = rise_threshold(false_rate, window_seconds)

    def stop(self) -> None:
        super().stop()
        self._sum = 0.0

    def withdraw(self) -> None:
        super().withdraw()
        self._sum = _BOUND

    def carry_on(self, previous: Trigger) -> None:
        super().carry_on(previous)
        if isinstance(previous, SelfPaced):
            self._sum = previous._sum
        if self._held not in self._tasks:
            self._held = None

    def _has_ended(self, held_prob: float) -> bool:
        """z dips in the course of a long task too, but then its class stays plain."""
        is_plain = held_prob > self._changed
        return self._activity.z < (_SURELY_ENDED if is_plain else _ENDED) * self._separation

    def update(self, probs: list[float], seconds: float) -> tuple[int, float] | None:
        evidence = self._evidence
        tasks = self._tasks
        of_all = probs
        if len(tasks) < len(probs):
            odds = [probs[task] + 1e-300 for task in tasks]
            total = sum(odds)
            probs = [odd / total for odd in odds]
        for index, prob in enumerate(probs):
            evidence[index] += self._rate * (prob - evidence[index])
        if self._activity.rise is None:
            self._sum = 0.0
            return None
        if self._held is not None and self._has_ended(probs[tasks.index(self._held)]):
            self._held = None
        excess = self._activity.rise - self._rise_threshold
        if excess <= 0 and not self._sum:  # most hops end here
            return None
        best = max(evidence)
        index = evidence.index(best)
        leader = tasks[index]
        if self._held is not None and (leader == self._held or best < self._changed):
            self._sum = 0.0
            return None
        # Bounded, so that a long task of no known class does not hurry the next command.
        step = min(excess, _CAP) * self._activity.hop_windows
        self._sum = min(max(self._sum + step, 0.0), _BOUND)
        if self._sum < _BOUND or seconds < self._ready_at:
            return None
        # The window itself must favour the class, over the rest classes too.
        if best < self.threshold or of_all[leader] < max(of_all) or leader == self._idle:
            return None
        self._sum = 0.0
        self._latch(leader, seconds)
        return leader, best if len(tasks) > 1 else self._activity.probability


def make_trigger(
    model: Model,
    activity: Activity | None,
    idle: int | None,
    *,
    false_rate: float | None,
    threshold: float | None,
    dwell: float | None,
    refractory: float,
) -> Trigger:
    """None is a setting that the user left open. A threshold alone does without the detector."""
    if activity is None or (threshold is not None and false_rate is None):
        return Trigger(
            len(model.classes),
            idle,
            model.hop / model.sfreq,
            THRESHOLD if threshold is None else threshold,
            DWELL if dwell is None else dwell,
            refractory,
        )
    window_seconds = activity.detector.window / model.sfreq
    return SelfPaced(
        activity, idle, window_seconds, false_rate or FALSE_RATE, threshold, dwell, refractory
    )
