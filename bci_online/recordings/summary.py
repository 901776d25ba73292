"""What `inspect` tells of a recording, after one pass over its signal."""

from collections import Counter
from typing import TypedDict

import numpy as np

from bci_online.decoding.channels import list_names
from bci_online.recordings.block_source import BLOCK_VALUES
from bci_online.recordings.recording import Kind, Recording

_DEAD_SHARE = 0.9  # of samples that repeat the one before


class RecordingSummary(TypedDict):
    channels: list[str]
    other_channels: list[str]
    kind: Kind
    sfreq: float
    samples: int
    segments: int
    epoched: bool
    simulated: bool
    events: dict[str, int]
    warnings: list[str]


def summarise(recording: Recording) -> RecordingSummary:
    return {
        "channels": list(recording.channels),
        "other_channels": list(recording.other_channels),
        "kind": recording.kind,
        "sfreq": recording.sfreq,
        "samples": recording.samples,
        "segments": len(recording.segments),
        "epoched": recording.epoched,
        "simulated": recording.simulated,
        "events": dict(sorted(Counter(event.label for event in recording.events).items())),
        "warnings": [*recording.warnings, *_signal_warnings(recording)],
    }


def _signal_warnings(recording: Recording) -> list[str]:
    count = len(recording.channels)
    if not count:
        return ["no channel is EEG or ECoG. Name those to use with --as-brain."]
    changes, missing = np.zeros(count), np.zeros(count)
    step = BLOCK_VALUES // count
    for start in range(0, recording.samples, step):
        block = recording.read(start, start + step + 1)
        changes += np.count_nonzero((block[1:] > block[:-1]) | (block[1:] < block[:-1]), axis=0)
        missing += np.isnan(block[:step]).sum(axis=0)
    names = np.array(recording.channels)
    warnings = []
    steps = recording.samples - 1 - missing
    dead = changes < (1 - _DEAD_SHARE) * steps.clip(min=1 if recording.samples > 1 else 0)
    if dead.any():
        listed = list_names(names[dead].tolist(), count)
        warnings.append(f"dead channels (flat, railed or empty): {listed}.")
    if (gappy := (missing > 0) & ~dead).any():
        warnings.append(
            f"up to {missing[gappy].max():.0f} samples are missing (NaN) "
            f"in {list_names(names[gappy].tolist())}."
        )
    return warnings
