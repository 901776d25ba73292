"""Has this model seen this recording? The one answer, for `evaluate`, the console and learning.

A checksum cannot give it. Another format rounds the samples, and a daemon learns from a recording
that is still being written, perhaps at another rate. So a model keeps a fingerprint of each source:
one channel's slope over a second or two. Any recording with that stretch in it is the source.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Fingerprint, InputRecord
from bci_online.decoding.signal.feed import SAME_RATE
from bci_online.recordings.recording import Recording, Samples

_SMOOTHING_SECONDS = 0.2  # whole cycles of 50 and 60 Hz; what passes, every sampling rate keeps
_STEP_SECONDS = _SMOOTHING_SECONDS / 4  # closer slopes would only repeat each other
_MOST_SLOPES = 32  # so that they fit in a trial of two seconds
_FEWEST_SLOPES = _MOST_SLOPES // 2  # and these in one of a second
_TOLERANCE = 0.25  # of their spread: another signal's slope is that close about once in 10 times
_PLACES_A_SECOND = 1000  # to try, since a resampled stretch can begin between two samples
_PIECE_SECONDS = 30  # searched at once, which bounds the memory


def has_seen(model: Model, recording: Recording, checksums: InputRecord) -> bool:
    """`checksums` are the recording's as it was read, from `describe_inputs`.

    Models of 0.2.0 and before have no fingerprints. They know the checksums of what they were
    trained on, and only the names of what they were refitted on.
    """
    made = model.provenance
    sources = made.get("sources", [])
    known = {each[kind] for each in made.get("inputs", ()) for kind in ("sha256", "content")}
    names = {*made.get("learning", {}).get("recordings", ())} - {each["name"] for each in sources}
    return (
        bool(known & {checksums["sha256"], checksums["content"]} - {None})
        or (recording.path is not None and recording.name in names)
        or holds_any(recording, sources)
    )


def fingerprints(recordings: Iterable[Recording]) -> list[Fingerprint]:
    """Of all but those that are flat, missing or shorter than a second."""
    return [found for recording in recordings if (found := _fingerprint(recording))]


def holds_any(recording: Recording, sources: Sequence[Fingerprint]) -> bool:
    """Whether the stretch of any of these fingerprints is in the recording."""
    names = [canonical_name(name) for name in recording.channels]
    step = round(_PIECE_SECONDS * recording.sfreq)
    overlap = round(2 * _MOST_SLOPES * _STEP_SECONDS * recording.sfreq)
    for start in range(0, recording.samples if sources else 0, step):
        signal = recording.read(start, start + step + overlap)
        for source in sources:
            name = canonical_name(source["channel"])
            columns = [names.index(name)] if name in names else range(len(names))
            if any(_holds(signal[:, column], recording.sfreq, source) for column in columns):
                return True
    return False


def _fingerprint(recording: Recording) -> Fingerprint | None:
    sfreq = recording.sfreq
    step = _step(sfreq)
    length = _MOST_SLOPES * step + round(_SMOOTHING_SECONDS * sfreq)
    for share in 1 / 2, 1 / 4, 3 / 4:
        start = max(0, round(share * (recording.samples - length)))
        signal = recording.read(start, start + length)
        channels = [_slopes(column, sfreq)[::step] for column in signal.T]
        # The channel with the least to stand out, as a blink would magnify any error.
        steadiness = {
            index: _spread(slopes) / np.ptp(slopes)
            for index, slopes in enumerate(channels)
            if len(slopes) >= _FEWEST_SLOPES and _spread(slopes) > 0
        }
        if steadiness:
            best = max(steadiness, key=lambda index: steadiness[index])
            channel, slopes = recording.channels[best], channels[best].tolist()
            return Fingerprint(name=recording.name, channel=channel, sfreq=sfreq, slopes=slopes)
    return None


def _holds(signal: Samples, sfreq: float, source: Fingerprint) -> bool:
    if abs(sfreq / source["sfreq"] - 1) <= SAME_RATE:
        sfreq = source["sfreq"]  # as the decoder takes it
    slopes = _slopes(signal, sfreq)
    step = _step(source["sfreq"]) * sfreq / source["sfreq"]
    tolerance = _TOLERANCE * _spread(np.array(source["slopes"]))
    samples = np.arange(len(slopes))
    parts = math.ceil(_PLACES_A_SECOND / sfreq)
    places = np.arange(parts * len(slopes)) / parts
    for index, wanted in enumerate(source["slopes"]):
        if not len(places):
            break
        found = np.interp(places + index * step, samples, slopes, right=np.nan)
        places = places[abs(found - wanted) <= tolerance]
    return len(places) > 0


def _slopes(signal: Samples, sfreq: float) -> Floats:
    """Of the signal under a Hann window, whose derivative is one cycle of a sine."""
    half = int(_SMOOTHING_SECONDS / 2 * sfreq)
    kernel = np.sin(2 * np.pi * np.arange(-half, half + 1) / (_SMOOTHING_SECONDS * sfreq)) / sfreq
    if len(signal) < len(kernel):
        return np.empty(0)
    return np.convolve(signal, kernel, "valid")


def _step(sfreq: float) -> int:
    return max(1, int(_STEP_SECONDS * sfreq))


def _spread(slopes: Floats) -> float:
    """NaN if one is missing."""
    with np.errstate(invalid="ignore"):
        return float(np.median(abs(slopes - np.median(slopes))))
