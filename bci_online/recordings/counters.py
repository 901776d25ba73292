"""The numbers that a device gives its samples or packets, and the losses that they reveal."""

import numpy as np

from bci_online.arrays import Floats

_WIDEST_HOLE = 16  # numbers; so many in a row are not lost by chance in every round


def counter_skips(counter: Floats) -> Floats | None:
    """How many samples were lost before each row after the first. None if it is no counter.

    It may wrap around, step by two, and hold still for the rows of one packet.
    """
    if len(counter) < 4 or np.any(counter % 1 > 0):
        return None
    counter = _without_holes(counter)
    steps = np.diff(counter)
    rows = rows_per_packet(counter)
    step = np.median(steps[steps > 0]) if np.any(steps > 0) else 0
    if step not in (1, 2) or np.mean(steps == step) * rows < 0.4:
        return None
    circle = np.ptp(counter[np.isfinite(counter)]) + step
    skips: Floats = rows * np.fmax(steps % circle / step - 1, 0)
    return skips


def rows_per_packet(values: Floats) -> int:
    """How many rows share a value, if that is nearly always as many. Otherwise 1."""
    lengths = np.diff(np.flatnonzero(np.diff(values) != 0))
    if len(lengths) < 16:  # a trial's number holds still too, but a packet's changes often
        return 1
    usual = int(np.median(lengths))
    return usual if usual <= 64 and np.mean(lengths == usual) > 0.9 else 1


def is_counter(values: Floats) -> bool:
    """By its content alone. A signal falls as often as it rises, and codes go back and forth."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    return len(moves) > 16 and np.mean(moves > 0) > 0.9 and counter_skips(values) is not None


def _without_holes(counter: Floats) -> Floats:
    """Less the numbers that it never uses, as one that runs 0, 101, 102 ... 200, 0 has."""
    if np.count_nonzero(np.diff(counter) < 0) < 3:
        return counter
    used = np.unique(counter[np.isfinite(counter)])
    holes = np.diff(used, prepend=used[0]) - 1
    below = np.cumsum(np.where(holes > _WIDEST_HOLE, holes, 0))
    closed: Floats = counter - np.interp(counter, used, below)
    return closed
