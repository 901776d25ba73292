"""The contents of MNE's Raw and Epochs objects."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_online.arrays import Floats
from bci_online.recordings.contents import Contents, says_simulated
from bci_online.recordings.joining import epoch_contents
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.recordings.units import parse_unit

_BRAIN_TYPES = ("eeg", "ecog", "seeg", "dbs")
_SUMMED_TRIGGERS = ("STI101", "STI 014")


def mne_contents(data: Any) -> Contents:
    """Of a copy, so that what the caller does to the object later changes nothing."""
    if hasattr(data, "first_samp"):
        return raw_contents(data.copy())
    return epochs_contents(data.copy().drop_bad(verbose="error"))


def raw_contents(raw: Any, unit: str = "V") -> Contents:
    """`unit` is the one that the format stores, which MNE has converted to volts."""
    sfreq = float(raw.info["sfreq"])
    notes = raw.annotations
    cues = [
        Annotation(float(onset) - raw.first_time, str(label), float(np.nan_to_num(duration)))
        for onset, label, duration in zip(
            notes.onset, notes.description, notes.duration, strict=True
        )
    ]
    # MNE fills a pause in the acquisition with zeros.
    pauses = [
        (round(cue.onset * sfreq), round((cue.onset + cue.duration) * sfreq))
        for cue in cues
        if cue.label == "BAD_ACQ_SKIP"
    ]

    factors = _factors(raw.info, unit)

    def read(start: int, stop: int, picks: Sequence[int]) -> Floats:
        values: Floats = raw.get_data(list(picks), start, stop, verbose="error").T
        values *= factors[list(picks)]
        for first, last in pauses:
            values[max(first - start, 0) : max(last - start, 0)] = np.nan
        return values

    timeline = Timeline.split(sfreq, int(raw.n_times)).cut({at for each in pauses for at in each})
    contents = Contents(info_channels(raw.info, unit), timeline, read, cues=cues)
    contents.first_sample = int(raw.first_samp)
    if (date := raw.info["meas_date"]) is not None:
        contents.started = date.timestamp() + raw.first_time
    return _described(contents, raw.info)


def epochs_contents(epochs: Any, unit: str = "V") -> Contents:
    names = {code: name for name, code in epochs.event_id.items()}
    contents = epoch_contents(
        epochs.get_data(copy=False, verbose="error") * _factors(epochs.info, unit)[:, np.newaxis],
        info_channels(epochs.info, unit),
        float(epochs.info["sfreq"]),
        float(epochs.tmin),
    )
    contents.events = contents.labelled([str(names[code]) for code in epochs.events[:, 2]], "it")
    return _described(contents, epochs.info)


def _factors(info: Any, unit: str) -> Floats:
    """From what MNE gives to each channel's stored unit. A trigger's codes have none."""
    is_trigger = np.array(info.get_channel_types()) == "stim"
    return np.where(is_trigger, 1.0, parse_unit("V") / parse_unit(unit))


def info_channels(info: Any, unit: str) -> list[Channel]:
    names = info["ch_names"]
    types = info.get_channel_types()
    summed = next((name for name in _SUMMED_TRIGGERS if name in names), None)
    brain = {*_BRAIN_TYPES[:3]} if {*_BRAIN_TYPES[:3]} & {*types} else {*_BRAIN_TYPES}
    channels = []
    for name, type_ in zip(names, types, strict=True):
        if type_ in brain:  # EEG is the default type, so there the name has its say
            channels.append(Channel(name, unit=unit, role=None if type_ == "eeg" else "ecog"))
        elif type_ == "stim" and summed in (None, name):
            channels.append(Channel(name, role="trigger"))
        else:
            channels.append(Channel(name, unit=unit, role="other"))
    return channels


def _described(contents: Contents, info: Any) -> Contents:
    contents.simulated = says_simulated(info["description"] or "")
    if bad := [name for name in info["bads"] if not name.startswith("MEG")]:
        contents.warnings.append(
            f"the file marks {', '.join(bad)} as bad. Leave them out with --as-other."
        )
    return contents
