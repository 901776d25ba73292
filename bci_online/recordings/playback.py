"""Recordings through the decoder, exactly as a live stream would go."""

import logging
from collections.abc import Iterator
from typing import Unpack

import numpy as np

from bci_online.decoding.decision import Decision, Trial
from bci_online.decoding.decoder import Decoder, Listener
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions
from bci_online.decoding.signal.feed import Feed
from bci_online.decoding.signal.gaps import GapBridge
from bci_online.errors import InputError
from bci_online.recordings.recording import Recording

log = logging.getLogger(__name__)

_CHUNK_VALUES = 2**19


class Playback:
    """One session: each recording goes on with the model and the adaptation of the one before."""

    def __init__(
        self, model: Model, *, listener: Listener | None = None, **options: Unpack[DecoderOptions]
    ) -> None:
        self.listener = listener
        self.decoder: Decoder | None = None
        self._model = model
        self._options = options

    def play(
        self, recording: Recording, start: int = 0, stop: int | None = None
    ) -> Iterator[Decision | Trial]:
        """The decisions on samples `start` up to `stop`, each after the trials that end with it.

        Trials that the end cuts off come last. `time` is seconds into the file. `sample` is
        counted at the model's rate, and is the recording's own index where the rates agree.
        """
        recording = recording.for_model(self._model)
        feed, decoder = self._connect(recording, start)
        stop = recording.samples if stop is None else min(stop, recording.samples)
        if self._options.get("cued"):
            for event in recording.events:
                if start <= event.sample < stop:
                    decoder.cue(event.label, feed.model_index(event.sample))
        breaks = np.array(unbridged_gaps(recording), dtype=np.int64)
        length = _CHUNK_VALUES // len(recording.channels)
        warned: set[str] = set()
        for begin in range(start, stop, length):
            end = min(begin + length, stop)
            gaps = breaks[(breaks >= max(begin, start + 1)) & (breaks < end)] - begin
            times = recording.times(np.arange(begin, end))
            chunk = feed.convert(recording.read(begin, end), times, gaps.tolist())
            for decision in decoder.push(*chunk):
                yield from decision.trials
                yield decision
            decoder.prepare()
            for kind, warning in decoder.warnings().items():
                if kind not in warned:
                    log.warning("%s: %s", recording.name, warning)
                    warned.add(kind)
        yield from decoder.withhold_trials()

    def _connect(self, recording: Recording, start: int) -> tuple[Feed, Decoder]:
        model = self.decoder.model if self.decoder else self._model
        try:
            feed = Feed(model, recording.channels, recording.sfreq)
        except InputError as error:
            raise InputError(f"{recording.name} does not fit the model: {error}") from error
        for warning in feed.warnings:
            log.warning("%s: %s", recording.name, warning)
        decoder = Decoder(
            model,
            start=feed.model_index(start),
            missing=feed.missing,
            listener=self.listener,
            **self._options,
        )
        if self.decoder:
            decoder.keep_adaptation(self.decoder)
        self.decoder = decoder
        return feed, decoder


def unbridged_gaps(recording: Recording) -> list[int]:
    """The samples that follow a gap too long, or too frequent, to be bridged."""
    bridge, steps = GapBridge(recording.sfreq), recording.gap_steps
    starts = (segment.start for segment in recording.segments[1:])
    return [at for at in starts if not (at in steps and bridge.spans(at, steps[at]))]


def decode_recording(
    model: Model,
    recording: Recording,
    *,
    start: int = 0,
    stop: int | None = None,
    listener: Listener | None = None,
    **options: Unpack[DecoderOptions],
) -> Iterator[Decision]:
    """The decisions that `Playback.play` gives."""
    results = Playback(model, listener=listener, **options).play(recording, start, stop)
    return (result for result in results if isinstance(result, Decision))


def cued_trials(
    model: Model,
    recording: Recording,
    *,
    start: int = 0,
    stop: int | None = None,
    listener: Listener | None = None,
    **options: Unpack[DecoderOptions],
) -> list[Trial]:
    """One trial for each of the recording's cues."""
    options["cued"] = True
    results = Playback(model, listener=listener, **options).play(recording, start, stop)
    return [result for result in results if isinstance(result, Trial)]
