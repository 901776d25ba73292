"""Trials that were cut out before they were saved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Channel, role_of
from bci_online.recordings.timeline import Timeline


def epoch_contents(
    data: NDArray[Any], channels: list[Channel], sfreq: float, labels: Sequence[str], tmin: float
) -> Contents:
    """Lay trials × channels × samples end to end. Each begins `tmin` seconds after its cue."""
    trials, count, length = data.shape
    if labels and len(labels) != trials:
        raise InputError(f"it has {len(labels)} labels for {trials} trials.")
    timeline = Timeline.split(sfreq, trials * length).cut(range(0, trials * length, length))
    cue = min(max(round(-tmin * sfreq), 0), length - 1)
    starts = [segment.start + cue for segment in timeline.segments]
    warnings = []
    if tmin * sfreq >= 1:
        warnings.append(
            f"the epochs begin {tmin:g} s after their cues. --trial counts from their first sample."
        )
    return Contents.from_array(
        data.transpose(0, 2, 1).reshape(-1, count),
        # The labels are the only events: a trigger channel would repeat them.
        [
            replace(each, role="other") if (each.role or role_of(each.name)) == "trigger" else each
            for each in channels
        ],
        timeline,
        events=[Event(at, label) for at, label in zip(starts, labels, strict=False) if label],
        trials=starts,
        warnings=warnings,
        epoched=True,
    )
