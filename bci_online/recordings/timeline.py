"""When each sample was taken, and so which sample an event falls on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError
from bci_online.recordings.recording import Event, Segment

_EARLY = 0.1  # seconds by which an event may precede a segment and still take its first sample
_LONGEST_FALSE_START = 2.0  # seconds
_FALSE_START_JUMP = 60.0
_SHORTEST_EPOCH = 64  # rows
TICKS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_TICK_TOLERANCE = 3.0  # a factor, as bursts make the spacing of stamps uneven


class Annotation(NamedTuple):
    onset: float
    """Seconds after the first sample, gaps included."""
    label: str
    duration: float = 0.0


@dataclass(frozen=True)
class Timeline:
    sfreq: float
    segments: tuple[Segment, ...]
    stamps: Floats | None = None
    """Each sample's time on the file's clock, where the file has one."""
    gap_steps: Mapping[int, float] = field(default_factory=dict)
    """See `Recording`."""

    @classmethod
    def split(cls, sfreq: float, samples: int, breaks: Sequence[tuple[int, float]] = ()) -> Self:
        """`breaks` gives the sample and onset of each segment after the first. NaN is unknown."""
        check_signal(1, sfreq)
        if samples < 1:
            raise InputError("it holds no samples.")
        segments = []
        start = 0
        onset = 0.0
        for stop, following in sorted(breaks):
            if start < stop < samples:
                segments.append(Segment(start, stop, onset))
                # Time never runs back, whatever a clock did.
                onset = float(np.fmax(following, onset + (stop - start) / sfreq))
                start = stop
        return cls(float(sfreq), (*segments, Segment(start, samples, onset)))

    @classmethod
    def stamped(cls, sfreq: float, stamps: Floats, gaps: Sequence[int]) -> Self:
        """`gaps` lists the samples that follow one."""
        breaks = [(int(gap), float(stamps[gap] - stamps[0])) for gap in gaps]
        return cls(float(sfreq), cls.split(sfreq, len(stamps), breaks).segments, stamps)

    @property
    def samples(self) -> int:
        return self.segments[-1].stop

    def cut(self, samples: Collection[int]) -> Self:
        """With further gaps, of unknown length, before these samples."""
        breaks = dict.fromkeys(samples, np.nan) | {each.start: each.onset for each in self.segments}
        segments = self.split(self.sfreq, self.samples, list(breaks.items())).segments
        steps = {at: step for at, step in self.gap_steps.items() if at not in samples}
        return replace(self, segments=segments, gap_steps=steps)

    def shortened(self, samples: int) -> Self:
        return self.split(self.sfreq, samples, [(each.start, each.onset) for each in self.segments])

    def place(self, cues: Sequence[Annotation]) -> tuple[list[Event], list[Annotation]]:
        """The cues as events, and those that fall where there is no signal."""
        onsets = np.array([cue.onset for cue in cues], dtype=float)
        order = np.argsort(onsets, kind="stable")
        onsets = onsets[order]
        samples = np.full(len(cues), -1)
        # Within a segment beats just before one, and the first of overlapping segments wins.
        for early, late in (
            (0.0, 0.0),
            (0.5 / self.sfreq, 0.5 / self.sfreq),
            (_EARLY, 1.01 / self.sfreq),
        ):
            for segment in self.segments:
                first, last = self._span(segment)
                low = np.searchsorted(onsets, first - early, side="left")
                high = np.searchsorted(onsets, last + late, side="right")
                waiting = low + np.flatnonzero(samples[low:high] < 0)
                if waiting.size:
                    samples[waiting] = segment.start + self._nearest(segment, onsets[waiting])
        placed = [(int(sample), cues[index]) for sample, index in zip(samples, order, strict=True)]
        events = [Event(sample, cue.label, cue.duration) for sample, cue in placed if sample >= 0]
        return events, [cue for sample, cue in placed if sample < 0]

    def _span(self, segment: Segment) -> tuple[float, float]:
        if self.stamps is None:
            return segment.onset, segment.onset + (segment.stop - segment.start - 1) / self.sfreq
        own = self.stamps[segment.start : segment.stop]
        return own[0] - self.stamps[0], own.max() - self.stamps[0]

    def _nearest(self, segment: Segment, onsets: Floats) -> Ints:
        last = segment.stop - segment.start - 1
        if self.stamps is None:
            return np.clip(np.rint((onsets - segment.onset) * self.sfreq), 0, last).astype(int)
        return nearest_samples(self.stamps[segment.start : segment.stop] - self.stamps[0], onsets)


def nearest_samples(stamps: Floats, onsets: Floats) -> Ints:
    """Where markers fall, in a file and live. Stamps that step back are taken to stand still."""
    times = np.maximum.accumulate(stamps)
    after = np.minimum(np.searchsorted(times, onsets), len(times) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(onsets - times[before] < times[after] - onsets, before, after)


def usual_step(times: Floats) -> float:
    """Over many samples, to see through bursts and rounding, and a median, to ignore gaps."""
    lag = int(np.clip(len(times) // 8, 1, 256))
    return float(np.median(times[lag:] - times[:-lag]) / lag) if len(times) > 1 else 0.0


def row_step(times: Floats) -> float:
    """From one row to the next, whether they come in bursts or in epochs with pauses between."""
    steps = np.diff(times)
    if not len(steps):
        return 0.0
    typical, overall = np.median(steps), usual_step(times)
    is_even = np.abs(steps - typical) < typical / 2
    # A burst may be evenly stamped too, but is short and takes little of the time.
    if is_even.mean() > (0.95 if typical > overall / 2 else 1 - 1 / _SHORTEST_EPOCH):
        return float(steps[is_even].mean())
    return overall


def nearest_tick(ticks: float, seconds: float, *others: float) -> float:
    """The unit, of `TICKS` and `others`, in which `ticks` comes nearest to `seconds`."""
    return min((*TICKS, *others), key=lambda tick: abs(np.log(ticks * tick / seconds)))


def seconds_per_tick(step: float, sfreq: float) -> float:
    """The unit of LSL stamps that are `step` apart. It is seconds unless another fits."""
    tick = nearest_tick(step, 1 / sfreq) if 0 < step < np.inf else 1.0
    return tick if 1 / _TICK_TOLERANCE < step * tick * sfreq < _TICK_TOLERANCE else 1.0


def mend_first_stamps(stamps: Floats, period: float) -> None:
    """Some amplifiers stamp their first samples from zero, until they have read the clock.

    Those get, in place, the stamps that lead up to the first true one.
    """
    head = stamps[: round(_LONGEST_FALSE_START / period) + 2]
    count = int(np.argmax(np.abs(head) > 2 * _LONGEST_FALSE_START))
    if count and head[count] - head[count - 1] > _FALSE_START_JUMP:
        stamps[:count] = stamps[count] - period * np.arange(count, 0, -1)
