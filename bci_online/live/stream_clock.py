"""How old a stream's samples are, whatever clock stamped them.

A sample's delay is our time minus its stamp. The least delay is the clocks' offset, and a
sample's age is its delay beyond that. The offset may rise only while the daemon is idle and the
delay steady: then no backlog explains it, and it is the source's clock that has fallen behind.
"""

import math

STALE_SECONDS = 0.5

_IDLE_SECONDS = 0.75  # of waiting for samples, between looks at the offset
_STEADY_SECONDS = 0.25
_REAL_WAIT = 0.002  # a pull that took longer found the queue empty
_FOREIGN_SECONDS = 30.0


class StreamClock:
    def __init__(self, unix: float) -> None:
        self.correction: float | None = None
        """LSL's measure of the offset between the two machines."""
        self.age = 0.0
        """Of the latest sample when it was pulled. Infinite while a pause's backlog drains."""
        self._least = math.inf
        self._stamp = -math.inf
        self._anchor = math.inf  # the first delay since the source's clock was last set
        self._awake_at = unix
        self._draining = False
        self._idle, self._first, self._low = 0.0, math.inf, math.inf

    def observe(self, stamp: float | None, now: float, waited: float, unix: float) -> None:
        """Take a pull's last stamp, if it gave any, and how long the pull took.

        `unix` is the wall time, which unlike the LSL clock runs on while a laptop sleeps.
        """
        if unix - self._awake_at > STALE_SECONDS:
            self._draining, waited = True, 0.0
        elif waited > _REAL_WAIT:
            self._draining = False
        self._awake_at = unix
        if stamp is None or not math.isfinite(stamp):
            return
        delay, step = now - stamp, stamp - self._stamp
        self._stamp = stamp
        if not -_FOREIGN_SECONDS < step < _FOREIGN_SECONDS:
            self._anchor = delay
        if step < 0:  # samples come in order, so it is the clock that stepped back
            self._least -= step
            self._low -= step
        if delay < self._least:
            self._least = delay
        if delay < self._low:
            self._low = delay
        self.age = math.inf if self._draining else delay - self._least
        self._idle += waited
        if self._idle > _IDLE_SECONDS:
            if self._first - self._low < _STEADY_SECONDS:
                self._least, self._draining = self._low, False
            self._idle, self._first, self._low = 0.0, delay, math.inf

    @property
    def is_foreign(self) -> bool:
        """Whether the stamps are on some other clock than the source's LSL clock."""
        return (
            self.correction is not None
            and _FOREIGN_SECONDS < abs(self._anchor - self.correction) < math.inf
        )

    @property
    def offset(self) -> float:
        """What to add to a stamp to get the time on our LSL clock."""
        if self.correction is None or self.is_foreign:
            return self._least
        return self.correction

    @property
    def is_measured(self) -> bool:
        """Whether LSL has compared the clocks, and a sample has shown which one the stamps use."""
        return self.correction is not None and self._least < math.inf
