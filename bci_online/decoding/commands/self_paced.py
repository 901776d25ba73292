"""Commands at a chosen false rate. One fires when a new task of one class is likely enough.

As in Shiryaev and Roberts' rule for finding a change, the commands at rest fall about in step with
the odds that are asked for. Real rest has heavier tails than the model's, so the odds rise faster.
"""

import math

from bci_online.decoding.commands.evidence import Evidence
from bci_online.decoding.commands.steering import smoothing_rate

FALSE_RATE = 2.0  # a minute, as released
_ODDS = 2.8  # at that rate; tuned, so that long rest too keeps near it
_STEEPNESS = 1.25  # tuned, on rates from 0.5 to 5


class SelfPaced:
    def __init__(
        self,
        evidence: Evidence,
        hop_seconds: float,
        false_rate: float,
        threshold: float | None = None,
        dwell: float | None = None,
        refractory: float = 0.0,
    ) -> None:
        self._evidence = evidence
        # A lone task has no rival to share its probability with, and so needs twice the odds.
        odds = _ODDS * (FALSE_RATE / false_rate) ** _STEEPNESS * max(1, 2 / len(evidence.tasks))
        self.false_rate = false_rate
        self.threshold = max(odds / (1 + odds), threshold or 0.0)
        self.dwell = dwell or 0.0
        self._rate = smoothing_rate(self.dwell, hop_seconds)
        self._refractory = refractory
        self.ready_at = -math.inf
        self.stop()

    def stop(self) -> None:
        self._means = [0.0] * len(self._evidence.tasks)

    def withdraw(self) -> None:
        """The last command was never sent, so its class may fire again at once."""
        self._evidence.withdraw()
        self.ready_at = -math.inf

    def carry_on(self, previous: object) -> None:
        if isinstance(previous, SelfPaced) and len(previous._means) == len(self._means):
            self._means = list(previous._means)

    def update(self, seconds: float, only: int | None = None) -> tuple[int, float] | None:
        """The class that fires now, and its evidence. `seconds` is the signal's own time.

        With `only`, no other class may.
        """
        means, new = self._means, self._evidence.new
        for index, prob in enumerate(new):
            means[index] += self._rate * (prob - means[index])
        best = max(means)
        if best < self.threshold or seconds < self.ready_at:
            return None
        index = means.index(best)
        if new[index] < self.threshold:  # the mean lingers after a task has ended
            return None
        if only not in (None, self._evidence.tasks[index]):
            return None
        self._evidence.answer()
        self.ready_at = seconds + self._refractory
        self.stop()
        return self._evidence.tasks[index], best
