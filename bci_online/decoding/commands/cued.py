"""Cued trials: from a marker to one answer.

A trial's evidence is the mean of the class scores of the usable windows that lie wholly after its
cue. Successive windows share most of their samples, so that mean is weighted by the square root of
the time that they span, and not by their number:

    probs = softmax(mean · √(span / 0.2 s))

Until the span is 0.2 s the weight rises evenly from 0, so that no single window ends a trial.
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
from bci_online.decoding.markers import loose_label
from bci_online.decoding.model.model import Model

CONFIDENCE = 0.8  # as released: four confident answers in five should be right

_EVIDENCE_SECONDS = 0.2  # tuned on PhysioNet, for the soonest answers at the same accuracy
_LATE_SECONDS = 1.0  # past its end, for which a trial is still answered


class Hop(NamedTuple):
    sample: int
    time: float
    scores: list[float] | None
    """None unless the decision's quality is ok."""
    broken: bool
    """Whether samples were lost within the hop."""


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
        self.deadline = min(end, MAX_DEADLINE_SECONDS) if deadline is None else deadline
        self.longest = max(model.hop, round(self.deadline * model.sfreq))
        """Samples from the cue to the deadline."""
        # Evidence begins with the cue, or as much later as training's trials did than usual.
        first = round(max(0.0, onset - ONSET) * model.sfreq) + model.window - 1
        self.first = min(first, self.longest - model.hop)
        """Samples from the cue to the end of the first window that counts."""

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

    def is_open(self, sample: int) -> bool:
        return bool(self._cues) and self._cues[0].sample <= sample

    def add(self, marker: str, sample: int) -> bool:
        if (label := self.rules.spelling(marker)) is None:
            return False
        insort(self._cues, _Cue(sample, marker, self.rules.targets[label]), key=lambda c: c.sample)
        self._restart()
        return True

    def withhold(self, sample: int, time: float) -> list[Trial]:
        """End every trial, open or still ahead, without an answer."""
        return [self._end(Hop(sample, time, None, False)) for _ in range(len(self._cues))]

    def update(self, now: Hop) -> tuple[Trial, ...]:
        """The trials that have ended. A second answer waits for the next hop."""
        self._hops.append(now)
        ended: tuple[Trial, ...] = ()
        while self.is_open(now.sample) and (trial := self._gather(now)):
            # A late answer would set a device going on signal that has since gone bad.
            ended += (trial if now.scores else trial.withheld(),)
            if ended[-1].label is not None:
                break
        return ended

    def _gather(self, now: Hop) -> Trial | None:
        cues, rules = self._cues, self.rules
        start = cues[0].sample
        stop = start + rules.longest
        if len(cues) > 1:
            stop = min(stop, cues[1].sample)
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
            if hop.scores and hop.sample >= start + rules.first:
                probs = self._weigh(hop.scores, is_last)
                if rules.confidence < 1 and max(probs) >= rules.confidence:
                    return self._end(hop, probs, "confident")
                if is_last:
                    return self._end(hop, probs, "deadline")
            elif is_last:
                return self._end(hop)
        return None

    def _weigh(self, scores: list[float], is_last: bool) -> list[float]:
        self._sums = list(map(float.__add__, self._sums, scores))
        self._count += 1
        span = self._count * self._hop / self._sfreq / _EVIDENCE_SECONDS
        weight = math.sqrt(span) if span > 1 else 1.0 if is_last else span
        top = max(self._sums)
        odds = [math.exp((total - top) * weight / self._count) for total in self._sums]
        return [odd / sum(odds) for odd in odds]

    def _end(self, hop: Hop, probs: list[float] | None = None, why: Ending = "withheld") -> Trial:
        cue = self._cues.popleft()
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
        )
