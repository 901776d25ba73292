"""Self-paced commands from the classes' probabilities alone, for a model with no rest detector."""

import math

from bci_online.decoding.commands.steering import smoothing_rate

THRESHOLD = 0.8  # these two are the defaults that version 1 models were released with
DWELL = 0.4


class Trigger:
    """Fires once when a class's running mean probability reaches the threshold.

    That class cannot fire again until it has fallen halfway back to chance, so an intention that
    is held, even across an artifact, gives one command.
    """

    false_rate: float | None = None

    def __init__(
        self,
        classes: int,
        idle: int | None,
        hop_seconds: float,
        threshold: float,
        dwell: float,
        refractory: float,
    ) -> None:
        self._chance = 1 / classes
        self._classes = classes
        self._idle = idle
        self.threshold = threshold
        self.dwell = dwell
        self._release = (threshold + self._chance) / 2
        self._rate = smoothing_rate(dwell, hop_seconds)
        self._refractory = refractory
        self.ready_at = -math.inf
        self.held: int | None = None
        self.stop()

    def stop(self) -> None:
        self._evidence = [self._chance] * self._classes

    def withdraw(self) -> None:
        """The last command was never sent, so its class may fire again at once."""
        self.held = None
        self.ready_at = -math.inf

    def carry_on(self, previous: object) -> None:
        """Take another's place, without firing again what that has fired."""
        if isinstance(previous, Trigger):
            self.held = previous.held
            self._evidence = list(previous._evidence)

    def update(self, probs: list[float], seconds: float) -> tuple[int, float] | None:
        """The class that fires now, and its evidence. `seconds` is the signal's own time."""
        evidence = self._evidence
        for index, prob in enumerate(probs):
            evidence[index] += self._rate * (prob - evidence[index])
        if self.held is not None and max(evidence[self.held], probs[self.held]) < self._release:
            self.held = None
        best = max(evidence)
        if best < self.threshold or seconds < self.ready_at:
            return None
        leader = evidence.index(best)
        if leader in (self.held, self._idle) or probs[leader] < self._release:
            return None
        self.held = leader
        self.ready_at = seconds + self._refractory
        return leader, best
