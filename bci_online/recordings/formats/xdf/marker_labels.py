"""The labels in a marker stream."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import is_unlabelled
from bci_online.recordings.stream_header import StreamHeader
from bci_online.recordings.timeline import Annotation
from bci_online.recordings.triggers import number_label, trigger_events


def marker_annotations(
    header: StreamHeader, onsets: Floats, values: NDArray[Any]
) -> list[Annotation]:
    """`values` is samples × channels: all of the stream's, or the one that the user chose."""
    names = [channel.name for channel in header.channels]
    durations = np.zeros(len(onsets))
    if header.format == "string":
        labels = ["/".join(filter(None, map(str.strip, sample))) for sample in values]
    elif header.sfreq > 0 and len(onsets) > 1 and np.median(np.diff(onsets)) < 2 / header.sfreq:
        # Sampled evenly, it is a trigger line, and only its changes are events.
        return [
            Annotation(float(onsets[event.sample]), event.label)
            for line in values.T
            for event in trigger_events("", line.astype(float), {}, header.sfreq)
        ]
    elif _has_a_channel_for_each_label(header, values):
        labels = [names[index] for index in np.abs(values).argmax(axis=1)]
        if header.type.casefold() == "annotations":  # MNE-LSL sends the duration, or -1 for none
            durations = values.max(axis=1).clip(0)
    else:
        labels = ["/".join(number_label(float(str(value))) for value in row) for row in values]
    return [
        Annotation(float(onset), label, float(duration))
        for onset, label, duration in zip(onsets, labels, durations, strict=True)
        if label
    ]


def _has_a_channel_for_each_label(header: StreamHeader, values: NDArray[Any]) -> bool:
    names = [channel.name for channel in header.channels]
    if values.shape[1] < len(names) or np.any(np.count_nonzero(values, axis=1) != 1):
        return False
    if header.type.casefold() == "annotations":
        return names != ["ch1"]
    return not is_unlabelled(names) and int(values.any(axis=0).sum()) > 1
