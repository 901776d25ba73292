"""Finds the sample on which each marker falls, as reading a recording of both streams would."""

import math
from collections import deque

import numpy as np

from bci_online.live.cue_listener import Marker
from bci_online.live.daemon.reception import Reception
from bci_online.live.timing.sample_age import FOREIGN_SECONDS
from bci_online.recordings.timeline import nearest_samples

_REMEMBERED_PULLS = 2048  # over a minute, at the usual hop
_NEAR_SECONDS = 0.15  # a marker that is farther from every sample fell where there is no signal


class CueQueue:
    """Markers wait here, on the decision thread, until the signal has reached their time."""

    def __init__(self, arriving: deque[Marker]) -> None:
        self._arriving = arriving
        self._waiting: list[Marker] = []
        self._missed: list[Marker] = []
        self._pulls: deque[tuple[int, list[float]]] = deque(maxlen=_REMEMBERED_PULLS)

    def place(self, stamps: list[float], reception: Reception) -> list[tuple[str, int]]:
        """Take the next samples' stamps. Gives each marker that they reach, and its sample."""
        if not reception.received:
            self._pulls.clear()
        self._pulls.append((reception.received, stamps))
        if not (self._arriving or self._waiting):
            return []
        placed = []
        for marker in self._take_all():
            stamp = _on_the_signals_clock(marker, stamps[-1], reception)
            if stamp > stamps[-1]:
                self._waiting.append(marker)
                continue
            distance, sample = self._nearest(stamp)
            if distance <= _NEAR_SECONDS + reception.chunks.seconds:
                placed.append((marker.label, sample))
            else:
                self._missed.append(marker)
        return placed

    def give_up(self, until: float) -> None:
        """No signal will serve the markers up to this time."""
        for marker in self._take_all():
            (self._missed if marker.time <= until else self._waiting).append(marker)

    def take_missed(self) -> list[Marker]:
        missed, self._missed = self._missed, []
        return missed

    def _take_all(self) -> list[Marker]:
        markers, self._waiting = self._waiting, []
        while self._arriving:
            markers.append(self._arriving.popleft())
        return markers

    def _nearest(self, wanted: float) -> tuple[float, int]:
        """Searches back from the newest sample, so that a reset of the clock does not mislead."""
        pulls: list[list[float]] = []
        for _, pulled in reversed(self._pulls):
            pulls.append(pulled)
            if pulled[0] <= wanted - _NEAR_SECONDS:
                break
        stamps = np.concatenate(pulls[::-1])
        first = self._pulls[-len(pulls)][0]
        # The first sample, and each that follows a reset.
        starts = np.flatnonzero(np.diff(stamps, prepend=math.inf) < -FOREIGN_SECONDS)
        found = (at + nearest_samples(stamps[at:], np.array([wanted]))[0] for at in starts)
        return min((abs(float(stamps[at]) - wanted), first + int(at)) for at in found)


def _on_the_signals_clock(marker: Marker, newest: float, reception: Reception) -> float:
    clock = reception.clock
    if marker.is_foreign:
        shares_clock = abs(marker.stamp - newest) < FOREIGN_SECONDS
    else:
        shares_clock = marker.host == reception.host and clock.offset == clock.correction
    return marker.stamp if shares_clock else marker.time - clock.offset
