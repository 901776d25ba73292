"""Cuts examples from a decoder's signal, and counts them. On the decision thread, it only copies.

A trial is handed on once it has been answered and the training trial is over, which after an early
answer is some time later. So nothing can learn from a trial before answering it.
"""

from collections import deque
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.decision import Trial
from bci_online.decoding.model.model import Model
from bci_online.decoding.signal.engine import Engine
from bci_online.errors import require
from bci_online.learning.examples import Example, Span

EVERY = 5
"""Trials between refits by default: about half a minute, which leaves a refit time to finish."""

_RUNNING_TRIALS = 20  # a judgement: about two minutes, for a figure that follows the person
_SPARE_SECONDS = 20.0  # kept beyond an example's length, for answers that come after its end
_CUES_KEPT = 4096  # hours of trials, as a recording's cues are all known ahead


class Outcome(NamedTuple):
    """What became of a trial that had a target."""

    target: str
    answer: str | None
    example: Example | None = None
    left_out: str = ""
    """Why there is no example."""


class TrialCollector:
    """A decoder's `Listener`."""

    def __init__(
        self,
        model: Model,
        recording: str,
        deliver: Callable[[Outcome], None],
        next_model: Callable[[], Model | Engine | None],
    ) -> None:
        self.next_model = next_model
        self._deliver = deliver
        self._recording = recording
        self._channels = model.channels
        self._hop = model.hop
        self._span = span = Span.of(model)
        hops = (span.end - span.earliest + round(_SPARE_SECONDS * model.sfreq)) // model.hop + 2
        self._ring = np.empty((hops, model.hop, len(model.channels)), dtype=np.float32)
        self._hop_in_slot = np.full(hops, -1)
        """Which usable hop each slot of the ring holds."""
        self._heard = 0
        self._cues: deque[int] = deque(maxlen=_CUES_KEPT)
        self._relaxes: deque[int] = deque(maxlen=_CUES_KEPT)
        self._waiting: deque[tuple[Trial, Collection[str]]] = deque()

    def hear(self, block: Floats, last: int, usable: bool, /) -> None:
        self._heard = last + 1
        if usable:
            index = last // self._hop
            slot = index % len(self._ring)
            self._ring[slot] = block
            self._hop_in_slot[slot] = index
        if self._waiting:
            self._deliver_finished()

    def cued(self, sample: int, /) -> None:
        self._cues.append(sample)

    def relaxed(self, sample: int, /) -> None:
        self._relaxes.append(sample)

    def answered(self, trial: Trial, replaced: Collection[str], /) -> None:
        if trial.target is None:
            return
        if trial.label is None:
            self._deliver(Outcome(trial.target, None, left_out="they were withheld"))
            return
        self._waiting.append((trial, replaced))
        self._deliver_finished()

    def _deliver_finished(self) -> None:
        # Trials need not end on a hop, and an epoch's last samples never fill one.
        while self._waiting and self._heard + self._hop > self._end_of(self._waiting[0][0]):
            self._deliver(self._cut(*self._waiting.popleft()))

    def _end_of(self, trial: Trial) -> int:
        return trial.cue_sample + self._span.end

    def _cut(self, trial: Trial, replaced: Collection[str]) -> Outcome:
        assert trial.target is not None
        span, cue, hop = self._span, trial.cue_sample, self._hop
        outcome = Outcome(trial.target, trial.label)
        if any(cue < other < cue + span.undisturbed for other in (*self._cues, *self._relaxes)):
            return outcome._replace(left_out="the next cue or `relax` came before their end")

        busy = [other + span.end for other in self._cues if other < cue]
        start = min(max([cue + span.earliest, *busy]), cue + span.start)
        hops = np.arange(max(start, 0) // hop, (cue + span.end) // hop)
        missing = np.flatnonzero(self._hop_in_slot[hops % len(self._ring)] != hops)
        hops = hops[missing[-1] + 1 :] if len(missing) else hops
        # The hop that holds an epoch's first sample is lost with the gap before it.
        if not len(hops) or hops[0] * hop > cue + span.start + hop:
            return outcome._replace(left_out="signal was lost in them")

        held = self._ring[hops % len(self._ring)].reshape(-1, len(self._channels))
        first = int(hops[0]) * hop
        start = max(start, min(first, cue + span.start))
        signal = held.take(np.arange(start, cue + span.end) - first, axis=0, mode="clip")
        signal[:, [name in replaced for name in self._channels]] = np.nan
        example = Example(signal, cue - start, trial.target, trial.label, self._recording)
        return outcome._replace(example=example)


class Progress:
    """When a refit is due, and how the person is doing."""

    def __init__(self, every: int) -> None:
        require(every >= 1, f"the model can be refitted every 1 trial or more, not every {every}.")
        self._every = every
        self._with_target = 0
        self._unlearned = False
        self._left_out = 0
        self._hits: deque[bool] = deque(maxlen=2 * _RUNNING_TRIALS)
        self.answered = 0
        self.accuracy: float | None = None
        """Over the latest answers."""
        self.plateau = False
        """Whether those are no better than as many before them."""
        self.warning: str | None = None

    def count(self, outcome: Outcome) -> bool:
        """Whether it is time to refit."""
        self._left_out = 0 if outcome.example else self._left_out + 1
        self.warning = None
        if self._left_out >= EVERY:
            self.warning = f"the latest trials are not learned from, as {outcome.left_out}"
        if outcome.answer is not None:
            self._score(outcome.answer == outcome.target)
        self._with_target += 1
        self._unlearned |= outcome.example is not None
        is_due = self._unlearned and self._with_target % self._every == 0
        self._unlearned &= not is_due
        return is_due

    def _score(self, hit: bool) -> None:
        self.answered += 1
        self._hits.append(hit)
        hits = list(self._hits)
        earlier, latest = hits[:-_RUNNING_TRIALS], hits[-_RUNNING_TRIALS:]
        self.accuracy = sum(latest) / len(latest)
        self.plateau = len(earlier) == len(latest) and sum(latest) <= sum(earlier)
