"""The LSL outlets that this package opens."""

import uuid
from collections.abc import Sequence

import pylsl

from bci_online.recordings.stream_header import SIGNAL_TYPES

LINGER_SECONDS = 1.0
"""To wait before an outlet is closed, which discards what its consumers have not yet pulled."""


def marker_stream_name(signal_name: str) -> str:
    return f"{signal_name}-markers"


def text_outlet(name: str, type_: str = "Markers", source_id: str = "") -> pylsl.StreamOutlet:
    source_id = source_id or uuid.uuid4().hex
    info = pylsl.StreamInfo(name, type_, 1, pylsl.IRREGULAR_RATE, "string", source_id)
    return pylsl.StreamOutlet(info)


def signal_outlet(
    name: str,
    kind: str,
    channels: Sequence[str],
    sfreq: float,
    *,
    simulated: bool,
    speed: float = 1.0,
) -> pylsl.StreamOutlet:
    """For float32 samples in µV, sent at `speed` times real time."""
    type_ = SIGNAL_TYPES[kind]
    info = pylsl.StreamInfo(name, type_, len(channels), sfreq, "float32", uuid.uuid4().hex)
    info.set_channel_labels(list(channels))
    info.set_channel_types(type_)
    info.set_channel_units("microvolts")
    if simulated:
        info.desc().append_child_value("simulated", "true")
    if speed != 1:  # or a daemon would take it for an amplifier with a wrong rate
        info.desc().append_child_value("speed", repr(float(speed)))
    return pylsl.StreamOutlet(info)
