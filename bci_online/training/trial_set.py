"""Labelled trials, as places in recordings. Signal is read only when it is asked for.

A `TrialSet` also knows the stretches of signal that may be learned from. Holding trials out takes
their samples from those stretches, so nothing fitted on the rest can have seen them.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bci_online.arrays import Ints
from bci_online.decoding.markers import task_end
from bci_online.recordings.recording import Recording, Samples
from bci_online.scoring.commands import Task

_MOST_WINDOWS = 9
_PIECE_SECONDS = 30
_MARGIN_SECONDS = 1.0
_MOMENTS = 40


class Cue(NamedTuple):
    run: int
    """An index into the recordings."""
    sample: int
    label: int
    """An index into the classes."""
    duration: float


class Stretch(NamedTuple):
    """Continuous signal."""

    run: int
    start: int
    stop: int


@dataclass(frozen=True)
class Timing:
    """Where a trial lies and how it is cut, in samples."""

    sfreq: float
    offset: int
    """From the cue to the trial's start."""
    length: int
    window: int
    hop: int
    warmup: int
    """Signal before the trial, on which filters settle."""

    @property
    def end(self) -> int:
        """From the cue to just past the trial's last sample."""
        return self.offset + self.length

    @property
    def starts(self) -> tuple[int, ...]:
        """Where in the trial the training windows begin. The last one ends with the trial."""
        slack = self.length - self.window
        count = min(1 + round(4 * slack / self.window), _MOST_WINDOWS)
        return tuple(sorted({round(start) for start in np.linspace(slack, 0, count)}))

    @property
    def moments(self) -> Ints:
        """Where windows end, counted from the cue, for accuracy against time."""
        margin = round(_MARGIN_SECONDS * self.sfreq)
        first = min(self.offset, 0) - margin
        last = self.end + margin
        step = max(1, (last - first) // _MOMENTS)
        return np.arange(self.end - (self.end - first) // step * step, last + 1, step)


@dataclass(frozen=True, eq=False)
class TrialSet:
    recordings: tuple[Recording, ...]
    """With the same channels and rate."""
    classes: tuple[str, ...]
    band: tuple[float, float]
    timing: Timing
    cues: tuple[Cue, ...]
    """In order of run and time."""
    stretches: tuple[Stretch, ...]
    cut_short: int = 0
    """How many cues were left out, for a gap or an end of the signal in their trial."""

    def __len__(self) -> int:
        return len(self.cues)

    @property
    def channels(self) -> tuple[str, ...]:
        return self.recordings[0].channels

    @cached_property
    def labels(self) -> Ints:
        return np.array([cue.label for cue in self.cues], dtype=np.int64)

    @cached_property
    def runs(self) -> Ints:
        return np.array([cue.run for cue in self.cues], dtype=np.int64)

    @property
    def counts(self) -> dict[str, int]:
        counts = np.bincount(self.labels, minlength=len(self.classes)).tolist()
        return dict(zip(self.classes, counts, strict=True))

    def span(self, cue: Cue) -> Stretch:
        return Stretch(cue.run, cue.sample + self.timing.offset, cue.sample + self.timing.end)

    def stretch_of(self, cue: Cue) -> Stretch | None:
        """The stretch that holds the whole trial."""
        run, start, stop = self.span(cue)
        index = bisect_right(self.stretches, (run, start), key=lambda stretch: stretch[:2])
        stretch = self.stretches[index - 1] if index else None
        return stretch if stretch and stretch.run == run and stop <= stretch.stop else None

    def task(self, cue: Cue, before: float = math.inf) -> Task:
        """In seconds, counted as sample / rate. Only markers `before` that sample can end it."""
        sfreq = self.timing.sfreq
        events = self._sorted_events[cue.run]
        first, last = (bisect_left(events, (sample,)) for sample in (cue.sample, before))
        markers = ((sample / sfreq, label) for sample, label in events[first:last])
        end = task_end(cue.sample / sfreq, cue.duration, self.timing.end / sfreq, markers)
        return Task(cue.sample / sfreq, end, self.classes[cue.label])

    def tasks(self, run: int, *resting: str | None) -> list[Task]:
        """One recording's, but for the `resting` classes."""
        tasks = (self.task(cue) for cue in self.cues if cue.run == run)
        return [task for task in tasks if task.label not in resting]

    @cached_property
    def _sorted_events(self) -> list[list[tuple[int, str]]]:
        return [sorted((e.sample, e.label) for e in each.events) for each in self.recordings]

    def select(self, indices: Iterable[int]) -> Self:
        return replace(self, cues=tuple(self.cues[index] for index in indices))

    def without(self, held_out: Sequence[Stretch]) -> Self:
        """What is left of the signal, and the trials that lie wholly in it."""
        stretches = []
        cuts = sorted(held_out)
        for run, start, stop in self.stretches:
            for cut in cuts:
                if cut.run == run and cut.start < stop and cut.stop > start:
                    stretches.append(Stretch(run, start, cut.start))
                    start = cut.stop
            stretches.append(Stretch(run, start, stop))
        kept = replace(self, stretches=tuple(each for each in stretches if each.stop > each.start))
        return replace(kept, cues=tuple(cue for cue in self.cues if kept.stretch_of(cue)))

    def read(self, cue: Cue, start: int, stop: int) -> Samples:
        """Channels × samples, counted from the cue. Past its stretch, the edge sample is held."""
        stretch = self.stretch_of(cue)
        assert stretch is not None
        start, stop = cue.sample + start, cue.sample + stop
        first, last = max(start, stretch.start), min(stop, stretch.stop)
        signal = self.recordings[cue.run].read(first, last).T
        if (first, last) == (start, stop):
            return signal.copy()
        return np.pad(signal, ((0, 0), (first - start, stop - last)), mode="edge")

    def signal(self) -> Samples:
        """Trials × channels × (warmup + length), unfiltered, in µV."""
        warmup = self.timing.warmup
        signal = np.empty((len(self), len(self.channels), warmup + self.timing.length), np.float32)
        for trial, cue in zip(signal, self.cues, strict=True):
            trial[:] = self.read(cue, self.timing.offset - warmup, self.timing.end)
            # Like the decoder, start afresh after samples that are missing from the warmup.
            missing = ~np.isfinite(trial[:, :warmup])
            for channel in np.flatnonzero(missing.any(axis=1)):
                resumes = np.flatnonzero(missing[channel])[-1] + 1
                trial[channel, :resumes] = trial[channel, resumes]
        return signal

    def pieces(self, overlap: int = 0) -> Iterator[Samples]:
        """All the signal that may be learned from, as continuous samples × channels."""
        step = round(_PIECE_SECONDS * self.timing.sfreq) + overlap
        for run, start, stop in self.stretches:
            for begin in range(start, max(stop - overlap, start + 1), step):
                yield self.recordings[run].read(begin, min(begin + step + overlap, stop))
