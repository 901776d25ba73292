"""A recording through the decoder, exactly as a live stream would go."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from bci_online.decoding.decoder import Decision, Decoder
from bci_online.decoding.feed import Feed
from bci_online.decoding.model import Model
from bci_online.errors import InputError
from bci_online.recordings.recording import Recording

log = logging.getLogger(__name__)

_CHUNK_VALUES = 2**19


def decode_recording(
    model: Model, recording: Recording, *, start: int = 0, stop: int | None = None, **options: Any
) -> Iterator[Decision]:
    """Decisions on samples `start` up to `stop`; `options` are the `Decoder`'s.

    A decision's `time` is seconds into the file. Its `sample` is counted at the model's rate, and
    is the recording's own index where the rates agree.
    """
    try:
        feed = Feed(model, recording.channels, recording.sfreq)
    except InputError as error:
        raise InputError(f"{recording.name} does not fit the model: {error}") from error
    for warning in feed.warnings:
        log.warning("%s: %s", recording.name, warning)
    decoder = Decoder(model, start=feed.model_index(start), **options)
    stop = recording.samples if stop is None else min(stop, recording.samples)
    breaks = np.array([segment.start for segment in recording.segments[1:]], dtype=np.int64)
    length = _CHUNK_VALUES // len(recording.channels)
    for begin in range(start, stop, length):
        end = min(begin + length, stop)
        gaps = breaks[(breaks >= max(begin, start + 1)) & (breaks < end)] - begin
        times = recording.times(np.arange(begin, end))
        yield from decoder.push(*feed.convert(recording.read(begin, end), times, gaps.tolist()))
