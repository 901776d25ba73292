"""What to add to a recorded stream's stamps to get the recorder's time.

LSL's time correction is right only for stamps on the source's LSL clock. Some sources stamp in Unix
time, or from 0: their offset is taken from when the samples arrive. Others count their stamps on a
crystal of their own, and drift. A marker that seems to share a signal's clock takes the signal's
offset, which keeps it on its sample.
"""

import math
import time
from collections.abc import Iterable

from bci_online.live.timing.sample_age import FOREIGN_SECONDS, StreamClock

OFFSET_SECONDS = 5.0  # between the offsets in a recording: a quartz clock drifts under 1 ms in that
_SAME_CLOCK_SECONDS = 2.0  # offsets this near differ by an amplifier's latency, not by their clocks
_LEAST_DRIFT = 0.4  # seconds; a smaller difference may be the marker's time on the way


class RecordedClock:
    def __init__(self, created: float) -> None:
        self.is_foreign = True
        """Until a sample has arrived at about the time of its stamp."""
        self.stamp: float | None = None
        """Of the sample that came soonest, since the last measurement."""
        self._least = math.inf
        self._most = -math.inf
        self._drifting = StreamClock(time.time(), created)
        self._observed_at = math.inf

    def observe(self, stamps: list[float], now: float) -> None:
        """Take each pull's stamps, even if it had none."""
        waited = max(now - self._observed_at, 0.0)
        self._observed_at = now
        self._drifting.observe(stamps[-1] if stamps else None, now, waited, time.time())
        if stamps:
            self._most = max(self._most, now - stamps[0])
            if now - stamps[-1] < self._least:
                self._least = now - stamps[-1]
                self.stamp = stamps[-1]

    def signal_offset(self, correction: float) -> float:
        """Since the last measurement. `correction` is LSL's."""
        least = self._take_least_delay(correction)
        self._drifting.correct(correction)
        if self.is_foreign:
            return least
        return correction if self._drifting.is_foreign else self._drifting.offset

    def marker_offset(self, correction: float, signal_offsets: Iterable[float]) -> float:
        least = self._take_least_delay(correction)
        shared = [offset for offset in signal_offsets if abs(offset - least) < _SAME_CLOCK_SECONDS]
        if self.is_foreign:
            return shared[0] if shared else least
        drifted = [offset for offset in shared if abs(offset - correction) > _LEAST_DRIFT]
        return min([correction, *drifted], key=lambda offset: abs(offset - least))

    def _take_least_delay(self, correction: float) -> float:
        least = self._least
        if min(abs(least - correction), abs(self._most - correction)) < FOREIGN_SECONDS:
            self.is_foreign = False
        self.stamp = None
        self._least = math.inf
        self._most = -math.inf
        return least
