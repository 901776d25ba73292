"""Label-free tracking of the bias in the class scores.

On another day, the electrodes and the person's rhythms shift every log power a little, and so add
a slowly changing bias to each class's score. Without labels it shows only in the running mean:

    drift = mean(scores) − centre,    where centre is that mean in training.

But a user who holds class c moves the mean too, by lead[c] = class_means[c] − centre. If a share h
of the remembered time may have been one held class, any drift from h · min(lead) to h · max(lead)
is explained without a bias. That range is a dead band: only the drift beyond it is subtracted.
So a held class is never turned into another, and a drift of a lead's size is corrected in part.

h is the largest of a floor, the share of the memory that the last 20 s make up, and how one-sided
the decisions have in fact been. The last is dropped once the drift is too large for any class.
"""

from dataclasses import dataclass

import numpy as np

from bci_online.arrays import Floats, check_array
from bci_online.errors import require

_TRAINING_SECONDS = 5.0  # how much signal the training mean counts for
_MEMORY_SECONDS = 120.0  # some fifteen tasks, over which the classes even out
_HOLD_SECONDS = 20.0  # a class may be held this long from the start, and keep its lead
_LEAST_HELD_SHARE = 0.25  # so much of a class's lead is never taken away
_LEAST_REACH = 0.5  # spreads; a weak decoder's class means are too uncertain to be trusted below it
_MOST_LEADS = 3.0  # a running mean this many times a class's lead is no held class
_MOST_DRIFT = 6.0  # spreads; a wilder score is an artifact, and counts for no more


@dataclass(frozen=True, eq=False)
class ScoreStats:
    """What the class scores looked like in training."""

    centre: Floats
    """Their mean over all the signal, the time between trials included."""
    spread: Floats
    """Their standard deviation over the same."""
    class_means: Floats
    """Row c is their mean in trials of class c, held out where cross-validation ran."""

    def check(self, classes: int) -> None:
        check_array("the scores' centre", self.centre, classes)
        check_array("the scores' spread", self.spread, classes)
        check_array("the scores' class means", self.class_means, classes, classes)
        require((self.spread >= 0).all(), "the scores' spread is negative")


class BiasTracker:
    def __init__(self, stats: ScoreStats, hop_seconds: float, idle: int | None) -> None:
        self._stats = stats
        count = len(stats.centre)
        self.bias = [0.0] * count
        """Subtracted from the next decision's scores."""
        leads = stats.class_means - stats.centre
        least = _LEAST_REACH * stats.spread
        # For each score: its centre, how far down and up a held class takes it, and its bound.
        self._ranges: list[list[float]] = np.column_stack(
            (
                stats.centre,
                np.minimum(leads.min(axis=0), -least),
                np.maximum(leads.max(axis=0), least),
                _MOST_DRIFT * stats.spread,
            )
        ).tolist()
        self._drift = [0.0] * count
        self._usage = [1 / count] * count
        self._hop_seconds = hop_seconds
        self._idle = idle
        self._seconds = 0.0
        self._may_be_held = True

    def carry_on(self, previous: "BiasTracker") -> None:
        """Take another's place. A refitted model has its own centre, which holds the drift."""
        self._seconds = previous._seconds
        self._usage = list(previous._usage)
        if previous._stats is self._stats:
            self._drift = list(previous._drift)
            self.bias = list(previous.bias)
            self._may_be_held = previous._may_be_held

    def update(self, scores: list[float], winner: int) -> None:
        """Take the unadapted scores of a decision whose quality was ok, and the class it chose."""
        seconds = self._seconds = self._seconds + self._hop_seconds
        weight = min(_TRAINING_SECONDS + seconds, _MEMORY_SECONDS)
        rate = self._hop_seconds / weight
        usage = self._usage = [share - rate * share for share in self._usage]
        usage[winner] += rate

        one_sided = (len(usage) * max(usage) - 1) / (len(usage) - 1) if self._may_be_held else 0.0
        held_share = max(_LEAST_HELD_SHARE, min(seconds, _HOLD_SECONDS) / weight, one_sided)
        self._may_be_held = True
        for index, (centre, down, up, bound) in enumerate(self._ranges):
            offset = min(max(scores[index] - centre, -bound), bound)
            drift = self._drift[index] = self._drift[index] + rate * (offset - self._drift[index])
            if not _MOST_LEADS * down <= drift <= _MOST_LEADS * up:
                self._may_be_held = False
            explained = min(max(drift, held_share * down), held_share * up)
            self.bias[index] = drift - explained
        if self._idle is not None:
            # Rest may last for hours, so no class ever gains on it.
            self.bias = [max(value, self.bias[self._idle]) for value in self.bias]
