"""What passes between `read_recording` and the reader of a format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.recordings.triggers import label_changes

Reader = Callable[[int, int, Sequence[int]], Floats]
"""From start, stop and channel indices to samples × channels, each in its own unit."""


EVENTS_LEFT_OUT = "events are left out:"
"""Begins the warning that explains why a recording has none."""


@dataclass
class Contents:
    """All of a file's channels, before roles, units and the user's choices are applied."""

    channels: list[Channel]
    timeline: Timeline
    read: Reader
    events: list[Event] = field(default_factory=list)
    cues: list[Annotation] = field(default_factory=list)
    """Events that the file places in time, and not at a sample."""
    trials: list[int] = field(default_factory=list)
    """Every trial's cue sample, where labels may be kept in another file."""
    class_names: dict[str, str] = field(default_factory=dict)
    """The label for each class number in such a file."""
    texts: dict[int, dict[int, str]] = field(default_factory=dict)
    """By channel and sample, the cells of a table that are not numbers."""
    blocks: dict[int, int] = field(default_factory=dict)
    """Where a table's rows are grouped in trials, each one's first sample and its cue's."""
    warnings: list[str] = field(default_factory=list)
    epoched: bool = False
    simulated: bool = False
    first_sample: int | None = None
    """MNE's number for the first sample, from which its lists of events count."""
    started: float | None = None
    """When the first sample was taken: the header's date and time, as Unix time."""
    clock_name: str = ""
    """Of the column that gave the timestamps."""
    counter: Floats | None = None
    """The device's number for each sample, where a column gives it."""
    has_marker_channel: bool = False
    """The user's marker channel is not among `channels`, and gave the `cues`."""

    @classmethod
    def from_array(
        cls,
        data: NDArray[Any],
        channels: list[Channel],
        timeline: Timeline,
        gain: float = 1.0,
        **fields: Any,
    ) -> Self:
        def read(start: int, stop: int, picks: Sequence[int]) -> Floats:
            return gain * data[start:stop, list(picks)].astype(float)

        return cls(channels, timeline, read, **fields)

    def labelled(self, labels: Sequence[str], source: str) -> list[Event]:
        """Events from a label for each trial, or for each sample. `source` is for errors."""
        if len(labels) == self.timeline.samples:
            return label_changes("label", labels, self.timeline.sfreq)
        if not self.trials:
            raise InputError(f"{source} needs two columns: onset (seconds) and label.")
        if len(labels) != len(self.trials):
            raise InputError(f"{source} has {len(labels)} labels for {len(self.trials)} trials.")
        return [
            Event(sample, self.class_names.get(label, label))
            for sample, label in zip(self.trials, labels, strict=True)
            if label
        ]


def says_simulated(text: str) -> bool:
    return "simulated" in text.casefold()
