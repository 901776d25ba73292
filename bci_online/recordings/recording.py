"""The one type that every file format, and the simulator, is read into."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, is_unlabelled
from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.decoding.model.model import Model

Samples = NDArray[np.float32]
Kind = Literal["eeg", "ecog"]


class Event(NamedTuple):
    sample: int
    label: str
    duration: float = 0.0
    """Seconds; 0 where the file gives none."""


class Segment(NamedTuple):
    """Samples `start` up to `stop` are continuous, and begin `onset` seconds into the file."""

    start: int
    stop: int
    onset: float


class Unchecked(NamedTuple):
    """All channels that pass for brain signal by their names, whatever they hold."""

    channels: tuple[str, ...]
    source: Callable[[int, int], Samples]


@dataclass(frozen=True, eq=False)
class Recording:
    """Brain signal in µV with its events, from `read_recording` or `Recording.from_array`.

    Samples are counted from 0 and across gaps, which take none.

    Attributes
    ----------
    channels : tuple of str
        The brain channels, in the order of the columns that `read` gives.
    sfreq : float
        The sampling rate in Hz.
    samples : int
        The length of the signal.
    source : callable
        Gives samples × channels for a valid start and stop. Call `read` instead.
    segments : tuple of (start, stop, onset)
        The continuous stretches, in samples, each with its seconds into the file.
    events : tuple of (sample, label, duration)
        In order of time. A duration is in seconds, and 0 where the file gives none.
    other_channels : tuple of str
        Triggers, sensors and the like, which are not read.
    kind : {"eeg", "ecog"}
        It sets the default band for training.
    epoched : bool
        Whether the segments are ready-cut trials, each with its label as an event.
    simulated : bool
        Whether the file says that its signal is simulated.
    warnings : tuple of str
        What was assumed or left out in reading it.
    path : Path or None
        Its file, or its folder where each trial is a file.
    given_names : tuple of str
        If `channel_names` named its channels: a name for each one that the unlabelled source
        offers as brain signal, in order.
    gap_steps : mapping of int to float
        For each sample that follows a gap of known length, the seconds since the one before.
    unchecked : (channels, source) or None
        If a counter or sensor was told only by its content: the signal with those left in.

    Examples
    --------
    >>> recording = Recording.from_array(np.zeros((500, 2)), 250, ["C3", "C4"], [(125, "left")])
    >>> recording.times(recording.events[0].sample)
    np.float64(0.5)
    """

    channels: tuple[str, ...]
    sfreq: float
    samples: int
    source: Callable[[int, int], Samples] = field(repr=False)
    segments: tuple[Segment, ...]
    events: tuple[Event, ...] = ()
    other_channels: tuple[str, ...] = ()
    kind: Kind = "eeg"
    epoched: bool = False
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    given_names: tuple[str, ...] = ()
    gap_steps: Mapping[int, float] = field(default_factory=dict, repr=False)
    unchecked: Unchecked | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # `inspect` also describes files that have only auxiliary channels.
        check_signal(len(self.channels or self.other_channels), self.sfreq)

    @classmethod
    def from_array(
        cls,
        data: ArrayLike,
        sfreq: float,
        channels: Sequence[str],
        events: Iterable[tuple[int, str] | Event] = (),
        **fields: Any,
    ) -> Self:
        """Wrap a signal that is in memory.

        Parameters
        ----------
        data : array, shape (samples, channels)
            In µV.
        sfreq : float
            The sampling rate in Hz.
        channels : sequence of str
            A name for each column.
        events : iterable of (sample, label) or (sample, label, duration)
            With durations in seconds.
        **fields
            Any other attribute. The signal is continuous unless `segments` is given.
        """
        signal = np.asarray(data, dtype=np.float32)
        if signal.ndim != 2 or signal.shape[1] != len(channels):
            raise InputError(f"expected samples × {len(channels)} channels, got {signal.shape}.")
        fields.setdefault("segments", (Segment(0, len(signal), 0.0),))
        return cls(
            channels=tuple(channels),
            sfreq=float(sfreq),
            samples=len(signal),
            source=lambda start, stop: signal[start:stop],
            events=tuple(sorted(Event(*event) for event in events)),
            **fields,
        )

    @property
    def name(self) -> str:
        return self.path.name if self.path else "the recording"

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Samples × channels in µV, as float32 like an LSL stream. Missing values are NaN."""
        start, stop, _ = slice(start, stop).indices(self.samples)
        if stop <= start:
            return np.empty((0, len(self.channels)), dtype=np.float32)
        return self.source(start, stop)

    def as_sent(self) -> Self:
        """With every channel that a live stream of it would offer as brain signal."""
        if self.unchecked is None:
            return self
        channels, source = self.unchecked
        others = tuple(name for name in self.other_channels if name not in channels)
        return replace(
            self, channels=channels, source=source, other_channels=others, unchecked=None
        )

    def for_model(self, model: "Model") -> Self:
        """Under the names that the model remembers, with any counter or sensor that it reads."""
        sent = self.as_sent()
        if is_unlabelled(sent.channels) and len(sent.channels) == len(model.given_names):
            names = model.given_names
        elif is_unlabelled(sent.channels) and len(sent.channels) == len(model.channels):
            return sent  # they are matched by position
        else:
            names = sent.channels
        kept = tuple(
            name for name, own in zip(names, sent.channels, strict=True) if own in self.channels
        )
        aside = set(map(canonical_name, set(names) - set(kept)))
        if aside.isdisjoint(map(canonical_name, model.channels)):
            return replace(self, channels=kept, unchecked=None)
        return replace(sent, channels=names)

    def times(self, samples: ArrayLike) -> Floats:
        """Seconds into the file of these samples, gaps included."""
        starts, _, onsets = np.array(self.segments).T
        index = np.searchsorted(starts, np.asarray(samples), side="right") - 1
        seconds: Floats = onsets[index] + (np.asarray(samples) - starts[index]) / self.sfreq
        return seconds
