"""A model's weights on short steps, which show a change of mind sooner than its window."""

import math
from dataclasses import dataclass, replace

from bci_online.arrays import Floats, check_array
from bci_online.decoding.defaults import ONSET
from bci_online.decoding.limits import MAX_DEADLINE_SECONDS
from bci_online.decoding.markers import REACTION_SECONDS
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.signal.statistics import Power, WeightedPower
from bci_online.errors import require


@dataclass(frozen=True, eq=False)
class StepStats:
    """What a step's class scores are like. All but `offset` comes from held-out trials."""

    length: int
    """Samples. It is the window itself for a model that needs all of that."""
    offset: Floats
    """The mean scores of a step less those of a window, as the log of a short mean is biased."""
    spread: float
    """The standard deviation of a step's scores about their class's mean."""
    lead: float
    """How many spreads that mean lies from the middle of all the classes."""
    gain: float
    """Turns a trial's mean scores, times the seconds that they cover, into log odds."""
    deadline: float
    """The seconds from a cue after which more signal hardly helped."""

    def check(self, classes: int, window: int, branches: tuple[Branch, ...]) -> None:
        require(1 <= self.length <= window, "a step is longer than the window")
        require(self.length == window or can_shorten(branches), "a statistic needs its window")
        check_array("the steps' offset", self.offset, classes)
        require(
            1e-30 < self.spread < 1e30 and 0 < self.gain < 1e30 and math.isfinite(self.lead),
            "the steps' spread, gain or lead is impossible",
        )
        require(0 < self.deadline <= MAX_DEADLINE_SECONDS, "the deadline is impossible")


def can_shorten(branches: tuple[Branch, ...]) -> bool:
    """Phases and templates need the whole window."""
    return all(isinstance(branch.statistic, Power | WeightedPower) for branch in branches)


def step_branches(branches: tuple[Branch, ...], length: int) -> tuple[Branch, ...]:
    """The same branches, measuring `length` samples."""
    return tuple(
        replace(branch, statistic=branch.statistic.shortened(length))
        if isinstance(branch.statistic, WeightedPower)
        else branch
        for branch in branches
    )


def first_step_end(onset: float, length: int, window: int, sfreq: float) -> int:
    """Samples from a cue to the end of the first step that counts for its trial.

    `onset` is where the training trial began. A short step may begin a reaction's time before that.
    A window is mostly later signal anyway, so with the usual onset it may begin with the cue.
    """
    early = REACTION_SECONDS if length < window else ONSET
    return round(max(0.0, onset - early) * sfreq) + length
