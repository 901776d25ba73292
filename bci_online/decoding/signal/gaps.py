"""Telling lost samples from timestamps that are merely late, bursty or drifting.

Causal and independent of chunking, so a live stream and its recording have the same gaps.
"""

import math
from collections.abc import Sequence

CERTAIN_GAP = 0.75
"""Seconds. A stamp that is later than this is a gap, unless it ends a burst as long."""

_CLOCK_RESET = 30.0  # seconds back in time; smaller steps back lose no samples
_JITTER = 0.2  # seconds that a noisy stamp may be late, beyond what earlier bursts explain
_CREDIT_SECONDS = 5.0  # early stamps excuse late ones for about this long
_LONGEST_BURST = 2.3  # seconds of signal, stamped all at once
_STEADY_SECONDS = _LONGEST_BURST  # evenly spaced for this long, stamps are trusted to the sample
_STEADY_ERROR = 2e-6  # above the rounding of Unix time in a double
_SMALLEST_GAP = 0.002  # seconds; stamps that were rounded to milliseconds can skip by less
_FEWEST_TO_SKIP = 16  # stamps; for fewer, the loop is as quick as the test that spares it
_BRIDGED_SECONDS = 0.02  # a judgement; `benchmark_faults.py` shows what joining costs
_BRIDGED_SAMPLES = 5  # a lost Bluetooth packet holds a few samples, whatever the rate
_BRIDGED_SHARE = 0.05  # of the signal; joining over that much moves 10 Hz by 0.5 Hz


def _longest_bridge(sfreq: float) -> float:
    """In samples, with half of one to spare for the stamps' rounding."""
    return max(_BRIDGED_SAMPLES, round(_BRIDGED_SECONDS * sfreq)) + 0.5


def shortest_visible_gap(samples: int, sfreq: float, step: float) -> float:
    """Seconds to skip, after this many samples stamped `step` apart, for the gap to count."""
    if samples > _STEADY_SECONDS * sfreq + 2:
        return max(step, (_longest_bridge(sfreq) + 2) / sfreq)
    return max(CERTAIN_GAP, samples / sfreq + _JITTER) + 2 / sfreq


def _is_even(stamps: Sequence[float]) -> bool:
    """By their ends and their sum, which takes no loop in Python."""
    count, first, last = len(stamps), stamps[0], stamps[-1]
    stretch = last - first - (count - 1) * (stamps[1] - first)
    return abs(stretch) + abs(sum(stamps) - count * (first + last) / 2) < _STEADY_ERROR


class GapBridge:
    """Which gaps the decoder need not know of: the samples on both sides are simply joined.

    A few lost samples change a window's power by little. Many would change its frequencies.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._longest = _longest_bridge(sfreq)
        self._owed = 0.0
        self._sample = 0

    def spans(self, sample: int, step: float) -> bool:
        """For each gap in turn: the sample after it, and the seconds from the stamp before it."""
        self._owed = max(0.0, self._owed - _BRIDGED_SHARE * (sample - self._sample))
        self._sample = sample
        lost = step * self._sfreq - 1
        if not -1 < lost < self._longest or self._owed + lost > 3 * self._longest:
            return False
        self._owed += max(lost, 0.0)
        return True


class GapDetector:
    """With `bridge`, the gaps that a `GapBridge` spans are only counted, in `bridged`."""

    def __init__(self, sfreq: float, *, bridge: bool = False) -> None:
        self._period = 1 / sfreq
        self._leak = math.exp(-self._period / _CREDIT_SECONDS)
        self._steady_after = _STEADY_SECONDS * sfreq
        self._bridge = GapBridge(sfreq) if bridge else None
        self._last: float | None = None
        self._step = self._period
        self._steady = self._samples = self.bridged = 0
        self._credit = 0.0

    def push(self, stamps: Sequence[float]) -> list[int]:
        """Indices, within these raw stamps, of the samples that follow a gap."""
        # Most chunks are evenly stamped, and then only their first two steps need judging.
        if len(stamps) < _FEWEST_TO_SKIP or not _is_even(stamps):
            return self._judge(stamps)
        gaps = self._judge(stamps[:2])
        if not abs(stamps[1] - stamps[0] - self._step) < _STEADY_ERROR:
            return gaps + [2 + gap for gap in self._judge(stamps[2:])]
        rest = len(stamps) - 2
        kept = self._leak**rest
        earned = (self._period - self._step) * (1 - kept) / (1 - self._leak)
        self._credit = max(0.0, self._credit * kept + earned)
        self._steady += rest
        self._samples += rest
        self._last = stamps[-1]
        return gaps

    def _judge(self, stamps: Sequence[float]) -> list[int]:
        gaps = []
        # Local names, as this loop runs for every sample before a decision.
        period, leak = self._period, self._leak
        last, usual, steady, credit = self._last, self._step, self._steady, self._credit
        for index, stamp in enumerate(stamps):
            step = usual if last is None else stamp - last
            last = stamp
            if -_STEADY_ERROR < step - usual < _STEADY_ERROR:
                steady += 1
            else:
                skipped = step - usual > max(0.75 * usual, _SMALLEST_GAP)
                burst = credit * (1 + credit / 9)  # as it was before the leak
                if (skipped and steady > self._steady_after) or not (
                    -_CLOCK_RESET < step - period <= min(burst, _LONGEST_BURST) + _JITTER
                ):
                    if self._bridge and self._bridge.spans(self._samples + index, step):
                        self.bridged += 1
                    else:
                        gaps.append(index)
                    if step > burst > _JITTER:  # the even steps of a burst are no clock's
                        steady = 0
                    continue
                usual, steady = step, 0
            # A burst stamps its samples early, and the pause after it only pays that back.
            credit = credit * leak + period - step
            if credit < 0.0:
                credit = 0.0
        self._last, self._step, self._steady, self._credit = last, usual, steady, credit
        self._samples += len(stamps)
        return gaps
