"""How old a daemon's message is on arrival, though the two machines' clocks disagree.

A message's delay is our wall time minus its `unix`: the clocks' offset plus its time on the way.
The offset is taken as 0 until the delay has kept steady for a second, which a draining backlog
does not. A link that has become slow is steady too, but unlike a wall clock that was reset it also
shows between the two monotonic clocks, and is never taken for an offset.
"""

import math

_STEADY_SECONDS = 1.0  # in which the delay of a draining backlog falls by far more than jitter
_STEADY_MESSAGES = 3  # the statuses of that second, which are all that an idle daemon sends
_JITTER = 0.15  # seconds: under a third of the usual timeout, so that what it forgives is harmless
_DRIFT = 2e-4  # seconds a second: more than two quartz clocks differ by


class Freshness:
    def __init__(self) -> None:
        self.offset = 0.0
        """Our wall clock minus the daemon's."""
        self._least_lag = math.inf
        self._heard_at = 0.0
        self._steady_since = 0.0
        self._steady_delays: list[float] = []

    def restart(self) -> None:
        """The daemon has begun anew, and perhaps its machine and monotonic clock too."""
        self._least_lag = math.inf

    def age(self, delay: float, sent: float, now: float) -> float:
        """`sent` and `now` are on the daemon's monotonic clock and on ours."""
        lag = now - sent
        self._least_lag = min(lag, self._least_lag + _DRIFT * (now - self._heard_at))
        self._heard_at = now
        if lag - self._least_lag < _JITTER:
            self._follow(delay, now)
        # A message from the future shows only that its age is unknown.
        return abs(delay - self.offset)

    def _follow(self, delay: float, now: float) -> None:
        delays = self._steady_delays
        if not delays or abs(delay - delays[0]) > _JITTER:
            delays.clear()
            self._steady_since = now
        delays.append(delay)
        if now - self._steady_since >= _STEADY_SECONDS and len(delays) >= _STEADY_MESSAGES:
            self.offset = min(delays)
            delays.clear()
