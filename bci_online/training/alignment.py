"""Brings recordings to the same channels, in the same order, at the same rate."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.decoding.channels import canonical_name, is_unlabelled, list_names, match_channels
from bci_online.decoding.signal.feed import SAME_RATE
from bci_online.decoding.signal.resampling import Resampler
from bci_online.errors import InputError
from bci_online.methods.shared.physiology import has_layout, sensorimotor
from bci_online.recordings.recording import Recording, Segment
from bci_online.text import printable

log = logging.getLogger(__name__)

CHUNK_VALUES = 2**21
"""How much signal is read at once."""


def named_channels(names: Sequence[str], available: Sequence[str], flag: str) -> tuple[str, ...]:
    """The channels that a user named, as `available` spells them."""
    known = {canonical_name(name) for name in available}
    if "sensorimotor" not in known and "sensorimotor" in map(canonical_name, names):
        others = [name for name in names if canonical_name(name) != "sensorimotor"]
        names = [*_sensorimotor(available, flag), *others]
    if missing := [name for name in names if canonical_name(name) not in known]:
        raise InputError(
            printable(
                f"{flag} names {list_names(missing)}, but the channels are "
                f"{list_names(available, 128)}."
            )
        )
    picks = (match_channels([name], available).picks[0] for name in names)
    return tuple(available[pick] for pick in dict.fromkeys(picks))


def _sensorimotor(available: Sequence[str], flag: str) -> list[str]:
    if not has_layout(available, "eeg"):
        raise InputError(
            f"{flag} sensorimotor needs electrodes' names, but the channels are "
            f"{printable(list_names(available))}. Name them with --channel-names."
        )
    return [available[index] for index in sensorimotor(available, "eeg")]


def shared_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The channels that every recording has, in the order and spelling of the first with names."""
    labelled = [each for each in recordings if not is_unlabelled(each.channels)]
    if not labelled:
        return recordings[0].channels
    first = labelled[0]
    shared = first.channels
    for recording in labelled[1:]:
        known = {canonical_name(name) for name in recording.channels}
        shared = tuple(name for name in shared if canonical_name(name) in known)
        if 2 * len(shared) < min(len(first.channels), len(recording.channels)):
            raise InputError(
                printable(
                    f"{recording.name} ({list_names(recording.channels, 6)}) and {first.name} "
                    f"({list_names(first.channels, 6)}) have too few channels in common. "
                    "Train on recordings of one montage."
                )
            )
    kept = {canonical_name(name) for name in shared}
    lost = {canonical_name(name): name for each in labelled for name in each.channels}
    if names := [name for key, name in lost.items() if key not in kept]:
        log.warning("left out, as not in every recording: %s.", printable(list_names(names)))
    return shared


def with_channels(recording: Recording, channels: tuple[str, ...]) -> Recording:
    if recording.channels == channels:
        return recording
    try:
        match = match_channels(channels, recording.channels)
    except InputError as error:
        raise InputError(printable(f"{recording.name} does not fit the others: {error}")) from error
    if match.by_position:
        log.warning("%s: unlabelled channels are matched by position.", printable(recording.name))
    picks = list(match.picks)
    return replace(
        recording,
        channels=channels,
        source=lambda start, stop: recording.read(start, stop)[:, picks],
        unchecked=None,
    )


def at_rate(recording: Recording, sfreq: float) -> Recording:
    """Resample as the daemon would for a model of this rate."""
    ratio = recording.sfreq / sfreq
    if abs(ratio - 1) <= SAME_RATE:
        return recording
    rates = f"{printable(recording.name)} is sampled at {recording.sfreq:g} Hz"
    if ratio < 1:
        raise InputError(f"{rates}, below the {sfreq:g} Hz of the training recordings.")
    log.warning("%s, and is resampled to the %g Hz of the others.", rates, sfreq)
    step = CHUNK_VALUES // len(recording.channels)
    pieces, origins = [], []
    for start, stop, _ in recording.segments:
        resampler = Resampler(ratio)
        for begin in range(start, stop, step):
            piece, due, _ = resampler.push(recording.read(begin, min(begin + step, stop)), ())
            pieces.append(piece.astype(np.float32))
            origins.append(begin + np.asarray(due, dtype=np.int64))
    signal = np.concatenate(pieces)
    locate = np.concatenate(origins).searchsorted  # from an old sample to the new
    segments = (Segment(int(locate(a)), int(locate(b)), at) for a, b, at in recording.segments)
    return replace(
        recording,
        sfreq=sfreq,
        samples=len(signal),
        source=lambda start, stop: signal[start:stop],
        unchecked=None,
        segments=tuple(segment for segment in segments if segment.stop > segment.start),
        gap_steps={int(locate(at)): step for at, step in recording.gap_steps.items()},
        events=tuple(
            event._replace(sample=int(locate(event.sample))) for event in recording.events
        ),
    )
