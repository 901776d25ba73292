"""Cued trials: from a marker to one answer.

A trial's evidence is the mean of the class scores of the usable steps since its cue:

    probs = softmax(gain · mean · the seconds that those steps cover)

Training sets the gain on held-out trials, so that the probabilities can be believed. A model that
stores no steps has only its windows, which share most of their samples. Their mean is weighted by
the square root of the time over which they end, rising evenly from 0 at first.

Scores are kept for a while, and a late cue is answered from them as if it had been on time.
"""

import math
from bisect import insort
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from bci_online.decoding.decision import Ending, Trial
from bci_online.decoding.defaults import ONSET, usual_trial
from bci_online.decoding.limits import MAX_DEADLINE_SECONDS
from bci_online.decoding.markers import REACTION_SECONDS, RELAX, loose_label
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.steps import first_step_end

CONFIDENCE = 0.8  # as released: four confident answers in five should be right

_LEAST_SECONDS = 1.0  # of signal for an early answer: two steps, so that one burst gives none
_WINDOW_SECONDS = 0.2  # over which windows count as one; tuned on PhysioNet
_LATE_SECONDS = 1.0  # past its end, for which a trial is still answered


class Hop(NamedTuple):
    sample: int
    time: float
    scores: list[float] | None
    """None unless they can be trusted, which after a fault a step's can before the window's."""
    is_ok: bool
    """Whether the decision's quality is ok. Only then can a trial have its answer."""
    broken: bool
    """Whether samples were lost within the hop."""
    effort: float | None = None
    """As in `Evidence`; None without a rest detector."""


class _Cue(NamedTuple):
    sample: int
    marker: str
    target: str | None


class TrialRules:
    """Which markers open a trial, and when it ends."""

    def __init__(
        self,
        model: Model,
        start_labels: Sequence[str],
        confidence: float | None,
        deadline: float | None,
    ) -> None:
        onset, end = model.trial
        if end <= 0:  # it was trained on the time before its cues
            onset, end = usual_trial(model.window / model.sfreq)
        self.model_id = model.id
        self.confidence = CONFIDENCE if confidence is None else confidence
        self.steps = steps = model.steps
        own = steps.deadline if steps else min(end, MAX_DEADLINE_SECONDS)
        self.deadline = own if deadline is None else deadline
        self.longest = max(model.hop, round(self.deadline * model.sfreq))
        """Samples from the cue to the deadline."""
        self.step = model.step
        lag = model.hop if self.step < model.window else 0  # a short step's scores come a hop late
        first = first_step_end(onset, self.step, model.window, model.sfreq) + lag - 1
        self.first = min(first, self.longest - model.hop)
        """Samples from the cue to the first hop that counts."""
        self.whole = round((min(self.deadline, own) - ONSET) * model.sfreq)
        """Samples from the cue, before which `relax` calls the trial off."""

        self.targets: dict[str, str | None] = model.cue_classes | dict.fromkeys(start_labels)
        self._spellings = {loose_label(label): label for label in self.targets}

    def spelling(self, marker: str) -> str | None:
        """The key of `targets` that a marker is, if it opens a trial."""
        return marker if marker in self.targets else self._spellings.get(loose_label(marker))


class CuedTrials:
    def __init__(self, model: Model, rules: TrialRules) -> None:
        self._classes = model.classes
        self._hop = model.hop
        self._sfreq = model.sfreq
        self._late = round(_LATE_SECONDS * model.sfreq)
        self._hops: deque[Hop] = deque()
        self._cues: deque[_Cue] = deque()
        self._relaxes: deque[int] = deque()
        self._answered_from = -math.inf
        self.use(rules)

    def use(self, rules: TrialRules) -> None:
        self.rules = rules
        self._hops = deque(self._hops, maxlen=(rules.longest + self._late) // self._hop + 2)
        self._restart()

    def _restart(self) -> None:
        """Have the first cue's evidence gathered afresh, from the hops that are kept."""
        self._gathered_to: int | None = None
        self._sums = [0.0] * len(self._classes)
        self._count = 0
        self._effort = 0.0

    def is_open(self, sample: int) -> bool:
        return bool(self._cues) and self._cues[0].sample <= sample

    @property
    def last_cue(self) -> int:
        """The sample of the last cue that has no answer yet, or -1."""
        return self._cues[-1].sample if self._cues else -1

    def opens_by(self, sample: int) -> list[int]:
        """The samples, up to this one, of the cues that have no answer yet."""
        return [cue.sample for cue in self._cues if cue.sample <= sample]

    def add(self, marker: str, sample: int) -> bool:
        if (label := self.rules.spelling(marker)) is None:
            if loose_label(marker) == RELAX:
                insort(self._relaxes, sample)
                self._restart()
            return False
        insort(self._cues, _Cue(sample, marker, self.rules.targets[label]), key=lambda c: c.sample)
        self._restart()
        return True

    def withhold(self, sample: int, time: float) -> list[Trial]:
        """End every trial, open or still ahead, without an answer."""
        self._relaxes.clear()
        return [self._end(Hop(sample, time, None, False, False)) for _ in range(len(self._cues))]

    def update(self, now: Hop) -> tuple[Trial, ...]:
        """The trials that have ended. A second answer waits for the next hop."""
        self._hops.append(now)
        while self._relaxes and self._relaxes[0] < self._hops[0].sample - self._hop:
            self._relaxes.popleft()
        ended: tuple[Trial, ...] = ()
        while self.is_open(now.sample) and (trial := self._gather(now)):
            # A late answer would set a device going on signal that has since gone bad.
            ended += (trial if now.is_ok else trial.withheld(),)
            if ended[-1].label is not None:
                break
        return ended

    def _gather(self, now: Hop) -> Trial | None:
        cues, rules = self._cues, self.rules
        start = cues[0].sample
        stop = start + rules.longest
        if len(cues) > 1:
            stop = min(stop, cues[1].sample)
        # One within a reaction's time of the cue belongs to the task before.
        soonest = start + REACTION_SECONDS * self._sfreq
        relax = next((sample for sample in self._relaxes if sample > soonest), stop)
        is_called_off = relax < min(stop, start + rules.whole)
        stop = min(stop, relax)
        if now.sample - self._hop >= stop + self._late or start < self._answered_from:
            return self._end(now)
        first = start if self._gathered_to is None else self._gathered_to + 1
        fresh = list(islice(reversed(self._hops), (now.sample - first) // self._hop + 1))
        self._gathered_to = now.sample
        for hop in reversed(fresh):
            # Lost samples take no index, so what follows them may be from long after the cue.
            if hop.sample >= stop or (hop.broken and hop.sample - self._hop > start):
                return self._end(hop)
            is_last = hop.sample + self._hop >= stop
            if hop.scores and hop.sample >= start + rules.first and not (is_last and is_called_off):
                probs, is_enough = self._weigh(hop.scores, is_last)
                self._effort += (hop.effort or 0.0) * self._hop / self._sfreq
                is_sure = is_enough and rules.confidence < 1 and max(probs) >= rules.confidence
                if hop.is_ok and (is_sure or is_last):
                    return self._end(hop, probs, "confident" if is_sure else "deadline")
            if is_last:
                return self._end(hop)
        return None

    def _weigh(self, scores: list[float], is_last: bool) -> tuple[list[float], bool]:
        """The probabilities so far, and whether they rest on enough signal to be sure."""
        self._sums = list(map(float.__add__, self._sums, scores))
        self._count += 1
        if steps := self.rules.steps:
            covered = (steps.length + (self._count - 1) * self._hop) / self._sfreq
            weight, is_enough = steps.gain * covered, covered >= _LEAST_SECONDS
        else:
            span = self._count * self._hop / self._sfreq / _WINDOW_SECONDS
            weight, is_enough = math.sqrt(span) if span > 1 else 1.0 if is_last else span, True
        top = max(self._sums)
        odds = [math.exp((total - top) * weight / self._count) for total in self._sums]
        return [odd / sum(odds) for odd in odds], is_enough

    def _end(self, hop: Hop, probs: list[float] | None = None, why: Ending = "withheld") -> Trial:
        cue = self._cues.popleft()
        active = (1 + math.tanh(self._effort / 2)) / 2 if probs and hop.effort is not None else None
        self._restart()
        label = named = None
        if probs:
            label = self._classes[probs.index(max(probs))]
            named = dict(zip(self._classes, probs, strict=True))
            self._answered_from = cue.sample
        seconds = max(0, hop.sample + 1 - cue.sample) / self._sfreq
        return Trial(
            hop.sample,
            hop.time,
            cue.marker,
            cue.target,
            label,
            named,
            seconds,
            why,
            cue.sample,
            self.rules.model_id,
            active,
        )
