"""How old a stream's samples are, whatever clock stamped them.

A sample's *delay* is our time minus its stamp: the offset between the two clocks, plus the time
that the sample has waited. Only the wait, its *age*, matters. So the task is to know the *usual*
delay, which a sample has when it has not waited:  age = delay − usual.

- For stamps on the source's LSL clock, LSL measures the offset, and so late signal shows as late.
- On a *foreign* clock (Unix time, or a count from 0), the least delay seen has to stand for it.

Clocks drift, so the usual delay is revised at each *look*, from the least delay since the last
one. Looks are spaced by time spent waiting for samples, so a backlog in our own queue is never
taken for drift. A look accepts:

1. a small change, no faster than a clock can drift;
2. a new, steady delay that cannot be lateness, or on a foreign clock came in a jump, and so cannot
   be told from a reset of that clock;
3. a delay that grows at the very rate that would have built it up, as from a source that counts
   its stamps on a slow crystal, and ran for long before we connected.
"""

import math
from typing import NamedTuple

from bci_online.decoding.defaults import STALE_SECONDS

FOREIGN_SECONDS = 30.0
"""Stamps that are farther than this from a clock are not on it: no link delays them so long."""

_LOOK_SECONDS = 0.75  # of waiting for samples: many hops, so that one of them came promptly
_REAL_WAIT = 0.002  # a pull that took longer found the queue empty
_TRANSPORT_SECONDS = 1.0  # a driver may date its stamps back this far, for its radio link
_FASTEST_DRIFT = 0.035  # seconds a second: a clock that is 2% off passes, with room for jitter
_SMALL_SECONDS = 0.8 * STALE_SECONDS  # a change that cannot by itself make a sample stale
_SLIGHT_SECONDS = STALE_SECONDS - _SMALL_SECONDS  # what that leaves of the limit
_STEADY_SECONDS = STALE_SECONDS / 2  # between looks: more than drift, and less than a backlog
_MEASURABLE_RISE = 0.1  # seconds: well above the jitter of a least delay
_BUILT_UP = 0.6, 1.6  # times what the drift predicts, as a short rise gives its rate only roughly


class _Look(NamedTuple):
    time: float
    """When the least delay was seen."""
    least: float


class StreamClock:
    """`created` is when the stream began, on its source's LSL clock."""

    def __init__(self, unix: float, created: float = -math.inf, *, foreign: bool = False) -> None:
        self.age = 0.0
        """Of the latest sample. Infinite while the backlog of a pause drains."""
        self.lateness = 0.0
        """The age of even the youngest sample of the last two looks."""
        self.offset = 0.0
        """What to add to a stamp to get the time on our LSL clock."""
        self.is_foreign = self._always_foreign = foreign
        self._created = created
        self.correction: float | None = None
        """LSL's measure of the offset between the two machines."""
        self._stamp = -math.inf
        self._anchor: float | None = None  # the first delay since the source's clock was set
        self._usual = math.inf
        self._floor = -math.inf  # the offset, where LSL has measured it for these stamps
        self._transport = 0.0  # the part of the usual delay that is neither offset nor drift
        self._slight_lag = 0.0  # the part of it that still counts as age
        self._awake_at = unix
        self._draining = False
        self._has_jumped = False  # since the delay was last the usual one
        self._waited = 0.0
        self._least = math.inf  # since the last look
        self._least_at = 0.0
        self._look = self._rising_from = _Look(-math.inf, math.inf)
        self._punctual_at = created

    @property
    def is_measured(self) -> bool:
        """Whether LSL has compared the clocks, and a sample has shown which one the stamps use."""
        return self.correction is not None and self._anchor is not None

    def correct(self, correction: float) -> None:
        previous, self.correction = self.correction, correction
        if previous is None or abs(correction - previous) > _SMALL_SECONDS:
            self._punctual_at = self._created + correction
            self._identify_clock()
        elif self._floor > -math.inf:
            self._floor = correction
            self._set_offset()

    def observe(self, stamp: float | None, now: float, waited: float, unix: float) -> None:
        """Take a pull's last stamp, if it gave any, and how long the pull took.

        `unix` is the wall time, which unlike the LSL clock runs on while a laptop sleeps.
        """
        if unix - self._awake_at > STALE_SECONDS:
            self._draining = True
        elif waited > _REAL_WAIT:
            self._draining = False
            self._waited += waited
        self._awake_at = unix
        if stamp is None or not math.isfinite(stamp):
            return
        delay = now - stamp
        step = stamp - self._stamp
        self._stamp = stamp
        if not -FOREIGN_SECONDS < step < FOREIGN_SECONDS:
            self._anchor = delay
            if step < 0:
                self._usual = self._least = delay
            self._identify_clock()
        elif step < 0 and self.is_foreign:  # samples come in order, so the clock stepped back
            self._usual -= step
            self._least -= step
        if self._floor < self._usual > delay:
            self._usual = max(delay, self._floor)
            self._set_offset()
        if delay < self._least:
            self._least = delay
            self._least_at = now
        self.age = math.inf if self._draining else delay - self._usual + self._slight_lag
        if self._waited > _LOOK_SECONDS:
            self._revise(_Look(self._least_at, self._least))
            self._waited = 0.0
            self._least = math.inf

    def _identify_clock(self) -> None:
        if self.correction is None or self._anchor is None:
            return
        lag = self._anchor - self.correction
        self.is_foreign = self._always_foreign or abs(lag) > FOREIGN_SECONDS
        if self.is_foreign:
            self._floor = -math.inf
        else:
            self._floor = self.correction
            self._transport = lag if 0 < lag < _TRANSPORT_SECONDS else 0.0
            self._usual = self._floor + self._transport
        self._set_offset()

    def _revise(self, look: _Look) -> None:
        previous, self._look = self._look, look
        lag = look.least - self._floor
        excess = look.least - self._usual
        is_steady = abs(look.least - previous.least) < _STEADY_SECONDS
        self._has_jumped |= not is_steady
        is_reset = self._always_foreign or (self.is_foreign and self._has_jumped)
        is_transport = previous.least == math.inf and 0 < lag < _TRANSPORT_SECONDS
        if abs(excess) < _SMALL_SECONDS:
            most = _FASTEST_DRIFT * min(look.time - previous.time, 3 * _LOOK_SECONDS)
            self._usual += min(max(excess, -most), most)
            self._punctual_at = look.time
            self._rising_from = look
            self._has_jumped = False
        elif is_transport or (is_steady and (is_reset or lag < _SMALL_SECONDS)):
            self._usual = look.least
            self._transport = lag
        elif self._drift_explains(look):
            self._usual = look.least
        self.lateness = min(look.least, previous.least) - self._usual
        self._set_offset()

    def _drift_explains(self, look: _Look) -> bool:
        start = self._rising_from
        rise = look.least - start.least
        if 0 <= rise < _MEASURABLE_RISE:
            return False
        self._rising_from = look
        drift = rise / (look.time - start.time)
        built_up = drift * (look.time - self._punctual_at)
        return (
            0 < drift < _FASTEST_DRIFT
            and _BUILT_UP[0] * built_up < look.least - self._usual < _BUILT_UP[1] * built_up
        )

    def _set_offset(self) -> None:
        if self._floor == -math.inf:
            self.offset = self._usual
            self._slight_lag = 0.0
            return
        self._transport = min(self._transport, max(self._usual - self._floor, 0.0))
        drifted = self._usual - self._transport - self._floor
        self.offset = self._floor + (drifted if abs(drifted) > _SMALL_SECONDS else 0.0)
        self._slight_lag = min(max(self._usual - self.offset, 0.0), _SLIGHT_SECONDS)
