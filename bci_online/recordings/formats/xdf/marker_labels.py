"""The labels in a marker stream, by the same rules in a file and live.

What a stream's numbers mean shows only over several samples. A file is judged whole, and a live
stream by its latest samples.
"""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import is_unlabelled
from bci_online.decoding.markers import loose_label
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import role_named
from bci_online.recordings.stream_header import StreamHeader
from bci_online.recordings.timeline import Annotation
from bci_online.recordings.triggers import STEADY_SAMPLES, number_label, trigger_events

_KEPT_MARKERS = 64  # some tens of trials, in which every class has been cued
_KEPT_OF_A_LINE = 1024  # samples: many chunks, so that their jitter evens out


def marker_annotations(
    header: StreamHeader, onsets: Floats, values: NDArray[Any]
) -> list[Annotation]:
    """`values` is samples × channels: all of the stream's, or the one that the user chose."""
    return [
        Annotation(float(onsets[event.sample]), event.label, event.duration)
        for event in _events(header, onsets, values, names_are_cues=False)
    ]


class LiveMarkers:
    """Reads a stream as it comes."""

    def __init__(self, header: StreamHeader) -> None:
        self._header = header
        self._stamps = np.zeros(0)
        self._values: NDArray[Any] | None = None
        self._unread = 0

    def push(
        self, stamps: Floats, values: NDArray[Any], cues: Collection[str]
    ) -> list[tuple[str, float]]:
        """The labels and stamps that a pull settles. An empty pull settles all that came before.

        `cues` are the labels expected. They tell that channels are named after classes, which a
        file shows only once two of them have been used.
        """
        header = self._header
        if len(stamps):
            self._stamps = np.concatenate([self._stamps, stamps])
            self._values = values if self._values is None else np.vstack([self._values, values])
            self._unread += len(stamps)
        if self._values is None or not self._unread:
            return []
        count, is_line = len(self._stamps), _is_line(header, self._stamps)
        first = count - self._unread
        may_be_line = is_line or (header.is_signal and count == 1)
        self._unread = min(self._unread, STEADY_SAMPLES) if may_be_line and len(stamps) else 0

        names = {loose_label(channel.name) for channel in header.channels}
        names_are_cues = not names.isdisjoint(map(loose_label, cues))
        found = [
            (event.label, float(self._stamps[event.sample]))
            for event in _events(header, self._stamps, self._values, names_are_cues)
            if first <= event.sample < count - self._unread
        ]
        kept = _KEPT_OF_A_LINE if is_line else _KEPT_MARKERS
        self._stamps, self._values = self._stamps[-kept:], self._values[-kept:]
        return found


def _events(
    header: StreamHeader, stamps: Floats, values: NDArray[Any], names_are_cues: bool
) -> list[Event]:
    """In order. Their `sample` is the row of `values`."""
    names = [channel.name for channel in header.channels]
    durations = np.zeros(len(stamps))
    if header.format == "string":
        labels = ["/".join(filter(None, map(str.strip, sample))) for sample in values]
    elif _is_line(header, stamps):
        return _changes(header, values, names_are_cues)
    elif _has_a_channel_for_each_label(header, values, names_are_cues):
        labels = [names[index] for index in np.abs(values).argmax(axis=1)]
        if header.type.casefold() == "annotations":  # MNE-LSL sends the duration, or -1 for none
            durations = values.max(axis=1).clip(0)
    else:
        labels = ["/".join(number_label(float(str(value))) for value in row) for row in values]
    return [Event(row, label, float(durations[row])) for row, label in enumerate(labels) if label]


def _is_line(header: StreamHeader, stamps: Floats) -> bool:
    """Whether it is sampled evenly. The median sees past gaps, and the mean past jitter."""
    if not header.is_signal or len(stamps) < 2:
        return False
    steps = np.diff(stamps)
    return bool(min(np.median(steps), abs(steps.mean())) < 2 / header.sfreq)


def _changes(header: StreamHeader, values: NDArray[Any], names_are_cues: bool) -> list[Event]:
    """A trigger line holds its level for many samples, and only a change is an event."""
    names = [channel.name for channel in header.channels]
    # Switches would all give the label 1, which tells no class from another.
    are_switches = (
        1 < len(names) == values.shape[1]
        and not is_unlabelled(names)
        and not any(map(role_named, names))
        and (names_are_cues or values.any(axis=0).sum() > 1)
        and np.isin(values, (0, 1)).all()
    )
    events = (
        Event(event.sample, names[index] if are_switches else event.label)
        for index, line in enumerate(values.T)
        for event in trigger_events("", line.astype(float), {}, header.sfreq)
    )
    return sorted(events, key=lambda event: event.sample)


def _has_a_channel_for_each_label(
    header: StreamHeader, values: NDArray[Any], names_are_cues: bool
) -> bool:
    names = [channel.name for channel in header.channels]
    if values.shape[1] < len(names) or np.any(np.count_nonzero(values, axis=1) != 1):
        return False
    if header.type.casefold() == "annotations":
        return names != ["ch1"]
    are_several_used = int(values.any(axis=0).sum()) > 1
    return not is_unlabelled(names) and (are_several_used or (names_are_cues and len(names) > 1))
