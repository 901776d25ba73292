"""Finds the channels and trials that hold no usable signal."""

from typing import NamedTuple

import numpy as np

from bci_online.arrays import Ints, Mask, require
from bci_online.recordings.recording import Samples

_STILL_SHARE = 0.9  # of a trial's samples, equal to the one before
_FAILED_SHARE = 0.2  # of the trials


class Usable(NamedTuple):
    channels: Mask
    trials: Mask


def screen(signal: Samples, runs: Ints) -> Usable:
    """A channel that is flat or missing often, or for most of a run, goes. Otherwise its trial."""
    failed = np.array(
        [
            ~(np.abs(trial).max(axis=1) < 1e12)
            | ((trial[:, 1:] == trial[:, :-1]).mean(axis=1) > _STILL_SHARE)
            for trial in signal
        ]
    )
    working = ~failed.all(axis=0)
    require(working.any(), "every channel is flat or missing in every trial. Check the recording.")
    # When most channels fail at once the link has dropped, which is no fault of theirs.
    linked = failed[:, working].mean(axis=1) <= 0.5
    require(linked.any(), "most channels are flat or missing in every trial. Check the recording.")
    live = failed[linked].mean(axis=0) <= _FAILED_SHARE
    for run in np.unique(runs[linked]):
        live &= failed[linked & (runs == run)].mean(axis=0) <= 0.5
    require(live.any(), "every channel is flat or missing in many trials. Check the recording.")
    return Usable(live, failed[:, live].sum(axis=1) == 0)
