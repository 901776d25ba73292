"""A model fitted to a stream's raw samples, with a short memory so that it can be replaced."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.channels import canonical_name, is_unlabelled
from bci_online.decoding.decision import Decision
from bci_online.decoding.decoder import Decoder, Listener
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions
from bci_online.decoding.signal.feed import Feed
from bci_online.decoding.signal.gaps import GapDetector
from bci_online.errors import InputError
from bci_online.live.scales import UnitGuess, declares_unit, microvolt_scales
from bci_online.recordings.roles import lay_out, unique_names
from bci_online.recordings.stream_header import StreamHeader

Chunk = tuple[NDArray[Any], list[float], Sequence[int]]
"""Raw samples, their stamps, and the indices of those that follow a gap."""

_SPARE_SECONDS = 3.0  # of memory beyond the window, to settle filters and fill a longer window
_PREVIEW_SAMPLES = 128
_UNIT_SECONDS = 0.5  # between second thoughts on a guessed unit


class _Wiring:
    """Which of a stream's columns a model reads, and in what unit."""

    def __init__(self, header: StreamHeader, model: Model, recent: NDArray[Any] | None) -> None:
        # A channel that the model was trained on counts as brain signal, whatever its name.
        wanted = set(map(canonical_name, model.channels))
        names = unique_names([channel.name for channel in header.channels])
        layout = lay_out(
            header.channels, as_brain=[name for name in names if canonical_name(name) in wanted]
        )
        columns = list(layout.brain)
        if not columns:
            raise InputError("it has no EEG or ECoG channel. Name some with --channel-map.")
        scales, unit_warnings = microvolt_scales(header, columns, recent)
        self.declares_unit = declares_unit(header, columns)
        try:
            self.feed = Feed(
                model, layout.brain_names, header.sfreq, columns=columns, scales=scales.tolist()
            )
        except InputError as error:
            if header.sfreq < model.sfreq:
                raise
            raise InputError(f"{error} If only the labels differ, use --channel-map.") from error
        self.warnings = self.feed.warnings + (unit_warnings if recent is not None else [])
        if is_unlabelled(layout.brain_names) and not self.feed.by_position:
            self.warnings.append("channels are unlabelled, so they are matched by number")
        self.columns = columns


class StreamDecoder:
    """Raises InputError if the stream cannot fit the model."""

    def __init__(self, header: StreamHeader, model: Model, options: DecoderOptions) -> None:
        self._header = header
        self._listen: Callable[[], Listener] | None = None
        self._gap_detector = GapDetector(header.sfreq, bridge=True)
        self._memory: deque[Chunk] = deque()
        self._forgotten = 0
        self._latest: Chunk | None = None
        self._unit = UnitGuess(header)
        self._unit_due = 0
        self.received = self.gaps = 0
        self.use(model, options)

    def use(self, model: Model, options: DecoderOptions) -> None:
        """Change model, and run it over the remembered samples so that no decision is missed."""
        wiring = _Wiring(self._header, model, self._unit.evidence)
        sfreq = self._header.sfreq
        feed = wiring.feed
        decoder = Decoder(
            model, start=feed.model_index(self._forgotten), missing=feed.missing, **options
        )
        for chunk in self._memory:
            decoder.push(*feed.convert(*chunk))
        decoder.reset_control()
        self.decoder = decoder
        self._feed = feed
        self._wiring = wiring
        self.warnings = wiring.warnings
        window_seconds = model.window / model.sfreq
        self._remembered = round((window_seconds + _SPARE_SECONDS) * sfreq)
        self._preview_samples = max(8, min(_PREVIEW_SAMPLES, int(window_seconds * sfreq / 2)))

    def catch_up_with(self, other: Decoder) -> None:
        """Take over its model and settings, which may have changed while this was being made."""
        if other.model is not self.decoder.model or other.options != self.decoder.options:
            self.use(other.model, other.options)

    def report_to(self, listen: Callable[[], Listener]) -> None:
        self._listen = listen
        self.decoder.listener = listen()

    def cue(self, marker: str, sample: int) -> None:
        """`sample` is counted at the stream's rate."""
        self.decoder.cue(marker, self._feed.model_index(sample))

    @property
    def bridged(self) -> int:
        return self._gap_detector.bridged

    @property
    def needed(self) -> int:
        """How many of the stream's samples the next hop lacks."""
        return self._feed.needed(self.decoder.needed)

    def push(self, samples: NDArray[Any], stamps: list[float], *, is_sound: bool) -> list[Decision]:
        """Decisions, timed by raw stamps. Call `prepare` once they have been sent.

        Samples that are not sound count as a gap, so that nothing is learned or answered from them.
        """
        gaps = self._gap_detector.push(stamps)
        self.gaps += len(gaps)
        chunk = self._latest = samples, stamps, gaps if is_sound else [0]
        return self.decoder.push(*self._feed.convert(*chunk))

    def prepare(self) -> None:
        assert self._latest is not None
        samples, stamps, gaps = self._latest
        self.decoder.prepare()
        self.received += len(stamps)
        memory = self._memory
        memory.append((samples.copy(), stamps, gaps))
        while self.received - self._forgotten - len(memory[0][1]) >= self._remembered:
            self._forgotten += len(memory.popleft()[1])
        if not (self._wiring.declares_unit or self._unit.is_final):
            self._guess_unit()

    def _guess_unit(self) -> None:
        """The first guess is in time, as every decision is withheld until a window is full."""
        if self.received < max(self._preview_samples, self._unit_due):
            return
        chunks: list[NDArray[Any]] = []
        for samples, _, _ in reversed(self._memory):
            chunks.append(samples)
            if sum(map(len, chunks)) >= self._preview_samples:
                break
        recent = np.concatenate(chunks[::-1])[-self._preview_samples :]
        if self._unit.weigh(recent, self._wiring.columns):
            self._rescale()
        if self._unit.evidence is not None:
            self._unit_due = self.received + round(_UNIT_SECONDS * self._header.sfreq)

    def _rescale(self) -> None:
        previous = self.decoder
        previous.listener = None
        self.use(previous.model, previous.options)
        if self._listen:
            self.report_to(self._listen)
        for trial in previous.withhold_trials():  # still open, and so to be begun again
            self.decoder.cue(trial.cue, trial.cue_sample)
