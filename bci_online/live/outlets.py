"""The LSL outlets that this package opens."""

import uuid
from collections.abc import Sequence

import pylsl

from bci_online.recordings.stream_header import SIGNAL_TYPES


def marker_stream_name(signal_name: str) -> str:
    return f"{signal_name}-markers"


def text_outlet(name: str, type_: str = "Markers") -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, type_, 1, pylsl.IRREGULAR_RATE, "string", uuid.uuid4().hex)
    return pylsl.StreamOutlet(info)


def signal_outlet(
    name: str, kind: str, channels: Sequence[str], sfreq: float, *, simulated: bool
) -> pylsl.StreamOutlet:
    """For float32 samples in µV."""
    type_ = SIGNAL_TYPES[kind]
    info = pylsl.StreamInfo(name, type_, len(channels), sfreq, "float32", uuid.uuid4().hex)
    info.set_channel_labels(list(channels))
    info.set_channel_types(type_)
    info.set_channel_units("microvolts")
    if simulated:
        info.desc().append_child_value("simulated", "true")
    return pylsl.StreamOutlet(info)
