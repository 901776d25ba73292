"""The part of a model that tells any task from rest. `evidence.py` says how it is used."""

import math
from dataclasses import dataclass

from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Readout
from bci_online.errors import require

_MOST_SCORES = 32  # training makes three, and one for each band


@dataclass(frozen=True, eq=False)
class Detector:
    branches: tuple[Branch, ...]
    window: int
    """Samples. The hop is the model's."""
    readout: Readout
    score_count: int
    """Score 0 is of rest, and the others count from it: 1 is of a task, and the later ones are
    measures of loudness, each 0 as usual and 1 where the signal is too loud to be judged."""
    rest_classes: tuple[str, ...] = ()
    """The model's classes that are rest, and so fire no command."""
    level: float = 0.0
    """Score 1's mean in held-out rest."""
    spread: float = 1.0
    """Its standard deviation, there and in tasks."""
    separation: float = 1.0
    """How many spreads higher it is in a task."""

    def check(self, channels: int, classes: tuple[str, ...]) -> None:
        for branch in self.branches:
            branch.check(channels, self.window)
        require(2 <= self.score_count <= _MOST_SCORES, f"a detector has 2-{_MOST_SCORES} scores")
        self.readout.check(sum(branch.feature_count for branch in self.branches), self.score_count)
        require(set(self.rest_classes) < set(classes), "the detector's rest classes do not fit")
        require(
            math.isfinite(self.level) and 1e-30 < self.spread < 1e30 and 0 < self.separation < 1e3,
            "the detector's level, spread or separation is impossible",
        )
