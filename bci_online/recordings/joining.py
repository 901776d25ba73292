"""One recording out of several runs or trials that were stored apart."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, list_names
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents, Reader
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Channel, lay_out, role_of, unique_names
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.recordings.units import microvolts_per

_RATE_TOLERANCE = 0.03  # a rate that is measured on a few seconds of stamps is rough


def join(parts: Sequence[Contents], names: Sequence[str]) -> Contents:
    """End to end, with a gap between each two. `names` are the parts', for errors."""
    if len(parts) == 1:
        return parts[0]
    sfreq = sorted(part.timeline.sfreq for part in parts)[len(parts) // 2]
    for part, name in zip(parts, names, strict=True):
        if abs(part.timeline.sfreq / sfreq - 1) > _RATE_TOLERANCE:
            raise InputError(
                f"{name} is sampled at {part.timeline.sfreq:g} Hz, and others at {sfreq:g} Hz."
            )
    channels, readers = _common_channels(parts, names)
    lengths = [part.timeline.samples for part in parts]
    starts = list(accumulate(lengths, initial=0))
    breaks = [
        (start + segment.start, np.nan)
        for start, part in zip(starts, parts, strict=False)
        for segment in part.timeline.segments
    ]
    joined = Contents(
        channels,
        Timeline.split(sfreq, starts[-1], breaks),
        joined_reader(readers, lengths),
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
        epoched=all(part.epoched for part in parts),
        simulated=any(part.simulated for part in parts),
    )
    for start, part in zip(starts, parts, strict=False):
        placed, outside = part.timeline.place(part.cues)
        joined.events += [e._replace(sample=start + e.sample) for e in part.events + placed]
        joined.cues += [Annotation(np.inf, cue.label) for cue in outside]
        joined.trials += [start + sample for sample in part.trials]
        joined.class_names |= part.class_names
    return joined


def as_trials(contents: Contents, label: str) -> Contents:
    """All of it as one trial of this class, or as several if it is cut into trials already."""
    trials = contents.trials if contents.epoched else [0]
    return replace(
        contents,
        channels=without_triggers(contents.channels),
        events=[Event(sample, label) for sample in trials],
        cues=[],
        trials=trials,
        epoched=True,
    )


def as_class(contents: Contents, label: str) -> Contents:
    """Its cues take this label. Without any, it is one or several trials."""
    if contents.epoched or not (contents.events or contents.cues):
        return as_trials(contents, label)
    events = [event._replace(label=label) for event in contents.events]
    cues = [cue._replace(label=label) for cue in contents.cues]
    return replace(contents, events=events, cues=cues)


def without_triggers(channels: Sequence[Channel]) -> list[Channel]:
    """For trials that have their labels: a trigger channel would repeat them."""
    return [
        replace(each, role="other") if (each.role or role_of(each.name)) == "trigger" else each
        for each in channels
    ]


def joined_reader(
    readers: Sequence[Callable[[int, int, Sequence[int]], NDArray[Any]]], lengths: Sequence[int]
) -> Reader:
    starts = list(accumulate(lengths, initial=0))

    def read(start: int, stop: int, picks: Sequence[int]) -> Floats:
        pieces = []
        while start < stop:
            index = bisect_right(starts, start) - 1
            end = min(stop, starts[index + 1])
            pieces.append(readers[index](start - starts[index], end - starts[index], picks))
            start = end
        return np.concatenate(pieces) if pieces[1:] else pieces[0]

    return read


def _common_channels(
    parts: Sequence[Contents], names: Sequence[str]
) -> tuple[list[Channel], list[Reader]]:
    """Parts may differ in the order of their channels, and in those that are no brain signal."""
    first = parts[0].channels
    if all(part.channels == first for part in parts):
        return first, [part.read for part in parts]
    for part, name in zip(parts, names, strict=True):
        if _brain_units(part.channels) != _brain_units(first):
            own, usual = (list_names(lay_out(each).brain_names) for each in (part.channels, first))
            raise InputError(
                f"{name} ({own}) and {names[0]} ({usual}) differ in their channels or units."
            )
    places = [{key: at for at, key in enumerate(_keys(part.channels))} for part in parts]
    shared = [key for key in places[0] if all(key in each for each in places)]

    def reordered(read: Reader, place: dict[str, int]) -> Reader:
        return lambda start, stop, picks: read(start, stop, [place[shared[at]] for at in picks])

    readers = [reordered(part.read, place) for part, place in zip(parts, places, strict=True)]
    return [first[places[0][key]] for key in shared], readers


def _keys(channels: Sequence[Channel]) -> tuple[str, ...]:
    return unique_names([canonical_name(channel.name) for channel in channels])


def _brain_units(channels: Sequence[Channel]) -> dict[str, float | None]:
    keys = _keys(channels)
    return {keys[at]: microvolts_per(channels[at].unit) for at in lay_out(channels).brain}


def epoch_contents(
    data: NDArray[Any], channels: list[Channel], sfreq: float, tmin: float
) -> Contents:
    """Lay trials × channels × samples end to end. Each begins `tmin` seconds after its cue."""
    trials, count, length = data.shape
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
        without_triggers(channels),
        timeline,
        trials=starts,
        warnings=warnings,
        epoched=True,
    )
