"""Stamps in another unit than the seconds that LSL asks for, told as they arrive."""

from bci_online.recordings.timeline import TICKS, seconds_per_tick

_LEAP = 100.0  # sampling periods: far more than jitter, and far less than the 1,000 of ms


class StampUnit:
    """Turns one stream's stamps into seconds.

    Stamps in ms leap by a thousand periods a sample, at each sample or at each chunk. One leap
    may be a gap or a clock's reset; two in a row that fit one unit give that unit.
    """

    def __init__(self, sfreq: float) -> None:
        self.name = "seconds"
        self._period = 1 / sfreq
        self._per_second = 1.0
        self._last: float | None = None
        self._since_leap = 0
        self._suspected = 1.0

    def to_seconds(self, stamps: list[float]) -> list[float]:
        """Take the next stamps, of which there is at least one."""
        if self._per_second == 1.0:
            last = stamps[0] if self._last is None else self._last
            self._last = stamps[-1]
            if not stamps[-1] - last > _LEAP * self._period:
                self._since_leap += len(stamps)
                return stamps
            self._follow_leaps(last, stamps)
        return [stamp / self._per_second for stamp in stamps]

    def _follow_leaps(self, last: float, stamps: list[float]) -> None:
        for stamp in stamps:
            if stamp - last > _LEAP * self._period:
                tick = seconds_per_tick((stamp - last) / max(self._since_leap, 1), 1 / self._period)
                if tick == self._suspected != 1:
                    self._per_second = round(1 / tick)
                    self.name = TICKS[tick]
                    return
                self._suspected = tick
                self._since_leap = 0
            self._since_leap += 1
            last = stamp
