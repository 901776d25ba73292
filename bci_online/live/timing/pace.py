"""The pace at which a stream delivers: in chunks of what length, and at what rate."""

import math
from collections import deque
from typing import NamedTuple

LONGEST_CHUNK = 2.0  # seconds; a device's stop waits as long, so longer silences are stalls
CHUNK_SLACK = 1.25  # a driver that sleeps 2 s sends a little more than 2 s

_BURSTS = 6  # remembered: a few short ones do not undo a length, and a run of them does
_RATE_READINGS = 20  # ten seconds, at one for each status
_RATE_SECONDS = 2.0  # over less, one chunk more or fewer would sway the rate
_SPAN_SECONDS = 0.9  # two readings apart, less their jitter
_STEADY = 1.25  # two spans agree within this factor, which a backlog's arrival exceeds
_TOO_SLOW = 0.75  # of the declared rate: 10 Hz then seems 13 Hz, and has left the alpha band
_TOO_FAST = 1.3  # and here it seems under 8 Hz
_PLAYBACK = 3.5  # no fault of a driver is this fast, but a file that is played at speed is


class ChunkMeter:
    """Learns the length of a source's chunks, which LSL does not pass on.

    A burst is what arrives between two silences. It is a chunk if it came much faster than it was
    recorded. The network can make one burst, by holding samples back, so it takes two to believe
    a length, unless the stream began with it.
    """

    def __init__(self, sfreq: float) -> None:
        self.seconds = 0.0
        """The chunks' length; 0 if they are too short to leave silences."""
        self._sfreq = sfreq
        self._longest = CHUNK_SLACK * LONGEST_CHUNK * sfreq
        self._lengths: deque[float] = deque(maxlen=_BURSTS)
        self._samples = 0
        self._began = self._ended = 0.0
        self._burst_ended = -math.inf

    def note_samples(self, count: int, now: float) -> None:
        if not self._samples:
            self._began = now
        self._samples += count
        self._ended = now
        if self._samples > self._longest:
            self._lengths.extend([0.0] * _BURSTS)
            self.seconds = 0.0

    def note_silence(self, timeout: float) -> None:
        """A pull has waited this long for nothing. The one before may have waited too."""
        if not self._samples:
            return
        length = self._samples / self._sfreq
        is_chunk = (
            self._samples <= self._longest and self._ended - self._began < length / 2 + timeout
        )
        self._samples = 0
        self._burst_ended = self._ended
        self._lengths.append(min(length, LONGEST_CHUNK) if is_chunk else 0.0)
        self.seconds = round(sorted(self._lengths)[-2:][0], 2)

    def is_bursty(self, now: float) -> bool:
        """Whether there has lately been a silence, so that arrivals say little about the rate."""
        return now - self._burst_ended < 2 * LONGEST_CHUNK


class _Reading(NamedTuple):
    time: float
    stamp: float
    samples: int


class RateMeter:
    """Measures the sampling rate, and tells when it is too far from `expected` to decode."""

    def __init__(self, expected: float) -> None:
        self.wrong_rate: float | None = None
        """The rate that was last measured steadily, if it was grossly wrong."""
        self._expected = expected
        self._readings: deque[_Reading] = deque(maxlen=_RATE_READINGS)

    @property
    def rate(self) -> float | None:
        """Samples a second of wall time, over the last ten seconds or so."""
        if not self._readings:
            return None
        first, last = self._readings[0], self._readings[-1]
        seconds = last.time - first.time
        return (last.samples - first.samples) / seconds if seconds >= _RATE_SECONDS else None

    def note(self, time: float, samples: int, stamp: float = 0.0, *, chunked: bool = False) -> None:
        """By `time`, this many samples had come. Bursts are timed by their last `stamp`."""
        readings = self._readings
        if readings and time == readings[-1].time:
            return
        readings.append(_Reading(time, stamp, samples))
        rates: list[float] = []
        end = readings[-1]
        # Shorter spans at first, for a verdict by the time that the first window is full.
        span = _SPAN_SECONDS / 2 if len(readings) < 5 else _SPAN_SECONDS
        for start in reversed(readings):
            if end.time - start.time >= span and len(rates) < 2:
                seconds = end.stamp - start.stamp if chunked else end.time - start.time
                rates.append((end.samples - start.samples) / seconds if seconds > 0 else 0.0)
                end = start
        if len(rates) == 2 and max(rates) < _STEADY * min(rates):
            self.wrong_rate = rates[0] if all(map(self._is_gross, rates)) else None

    def interrupt(self) -> None:
        """The stream is silent, which says nothing about its rate."""
        self._readings.clear()

    def _is_gross(self, rate: float) -> bool:
        ratio = rate / self._expected
        return ratio < _TOO_SLOW or _TOO_FAST < ratio < _PLAYBACK
