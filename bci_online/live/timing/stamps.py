"""Stamps that are not what LSL asks for: in another unit than seconds, or worthless."""

_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}
_LEAP = 100.0  # sampling periods a sample
_TOLERANCE = 3.0  # a factor, as bursts make the spacing uneven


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
        self._suspected: float | None = None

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
                pace = (stamp - last) / (max(self._since_leap, 1) * self._period)
                fitting = (unit for unit in _UNITS if unit / _TOLERANCE < pace < unit * _TOLERANCE)
                unit = next(fitting, None)
                if unit and unit == self._suspected:
                    self._per_second = unit
                    self.name = _UNITS[unit]
                    return
                self._suspected = unit
                self._since_leap = 0
            self._since_leap += 1
            last = stamp
