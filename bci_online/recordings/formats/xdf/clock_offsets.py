"""From the stamps that a stream sent to seconds on the recorder's clock.

The recorder measures the offset between the two clocks every few seconds. A robust line through
those offsets corrects the stamps, and a new line begins wherever the sender's clock was reset.
The thresholds are pyxdf's defaults, so that other programs put events at the same samples.
"""

import numpy as np

from bci_online.arrays import Floats, Mask
from bci_online.recordings.formats.xdf.chunks import Stream

_FOREIGN_SECONDS = 1e8  # Unix time lies further than this from LSL's, which starts with the machine
_HUBER_SECONDS = 1e-4  # an offset further than this from the line weighs less
_MOST_ROUNDS = 1000
_SETTLED_SECONDS = 1e-12
_MAD_TO_DEVIATION = 1.4826  # for normal noise


def synchronised(stamps: Floats, stream: Stream) -> Floats:
    """The corrected stamps, less any false ones at the end."""
    if not len(stamps) or not stream.clock_offsets:
        return stamps
    times, offsets = np.array(stream.clock_offsets).T
    if np.abs(times - stamps[-1]).min() > _FOREIGN_SECONDS > np.abs(offsets).max():
        return stamps  # the offsets measure another clock, whose drift would be magnified
    count = stream.footer_count
    if count is not None and len(stamps) > count and _ends_wildly(times, offsets):
        # An outlet that closes under its recorder can leave a false sample and a false offset.
        stamps, times, offsets = stamps[:count], times[:-1], offsets[:-1]
    corrected = stamps.copy()
    first = 0
    for run in np.split(np.arange(len(times)), np.flatnonzero(_resets(times, offsets)) + 1):
        rest = corrected[first:]
        if run[-1] + 1 < len(times):  # up to the first stamp that is nearer to the next run
            is_later = np.abs(rest - times[run[-1]]) >= np.abs(rest - times[run[-1] + 1])
            rest = rest[: is_later.argmax()] if is_later.any() else rest
        start, drift = _robust_line(times[run] - times[run[0]], offsets[run])
        rest += start + drift * (rest - times[run[0]])
        first += len(rest)
    return corrected


def _ends_wildly(times: Floats, offsets: Floats) -> bool:
    """Whether the last offset is ten usual intervals late, or ten deviations off."""
    if len(times) < 3:
        return False
    intervals = np.diff(times)
    distances = np.abs(offsets - np.median(offsets[:-1]))
    deviation = _MAD_TO_DEVIATION * np.median(distances[:-1])
    is_late = abs(intervals[-1]) > 10 * max(np.median(intervals[:-1]), 0)
    return bool(is_late or 0 < 10 * deviation < distances[-1])


def _resets(times: Floats, offsets: Floats) -> Mask:
    """For each step between measurements: time went back, or both time and the offset leapt."""
    if len(times) < 2:
        return np.zeros(0, dtype=np.bool_)
    time_leaps = _leaps(times, deviations=5, seconds=5)
    resets: Mask = (np.diff(times) < 0) | (time_leaps & _leaps(offsets, deviations=10, seconds=1))
    return resets


def _leaps(values: Floats, *, deviations: float, seconds: float) -> Mask:
    steps = np.diff(values)
    distances = np.abs(steps - np.median(steps))
    leaps: Mask = distances > max(seconds, deviations * float(np.median(distances)))
    return leaps


def _robust_line(times: Floats, offsets: Floats) -> Floats:
    """Intercept and slope under Huber's loss, by reweighted least squares."""
    design = np.column_stack((np.ones(len(times)), times))
    middle = np.median(offsets)
    errors = np.zeros(len(times))
    for _ in range(_MOST_ROUNDS):
        weights = np.maximum(np.abs(errors), _HUBER_SECONDS) ** -0.5
        line = np.linalg.lstsq(design * weights[:, np.newaxis], (offsets - middle) * weights)[0]
        before, errors = errors, offsets - middle - design @ line
        if np.abs(errors - before).max() < _SETTLED_SECONDS:
            break
    return np.array([middle + line[0], line[1]])
