"""A model fitted to a stream's raw samples, with a short memory so that it can be replaced."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.channels import canonical_name, is_unlabelled
from bci_online.decoding.decision import Decision
from bci_online.decoding.decoder import Decoder, Listener
from bci_online.decoding.quality.no_brain import SPAN_SECONDS
from bci_online.decoding.signal.feed import Feed
from bci_online.decoding.signal.gaps import GapDetector
from bci_online.errors import InputError
from bci_online.live.scales import UnitGuess, declares_unit, microvolt_scales
from bci_online.recordings.roles import lay_out, unique_names
from bci_online.recordings.stream_header import StreamHeader

Chunk = tuple[NDArray[Any], list[float], Sequence[int]]
"""Raw samples, their stamps, and the indices of those that follow a gap."""

# Of memory beyond the window: a new decoder must settle its filters, fill a longer window, and
# have found out whether there is a brain.
_SPARE_SECONDS = SPAN_SECONDS + 1.0
_PREVIEW_SAMPLES = 128  # enough to tell units that lie a factor of 1,000 apart
_REMEMBERED_MARKERS = 1024  # far more than come within one trial
_UNIT_SECONDS = 0.5  # between second thoughts on a guessed unit, to keep them cheap


class Wiring:
    """A new decoder, and which of a stream's columns it reads in what unit."""

    def __init__(
        self, header: StreamHeader, like: Decoder, recent: NDArray[Any] | None, start: int
    ) -> None:
        model = like.model
        # A channel that the model was trained on counts as brain signal, whatever its name.
        wanted = set(map(canonical_name, model.channels))
        names = unique_names([channel.name for channel in header.channels])
        layout = lay_out(
            header.channels, as_brain=[name for name in names if canonical_name(name) in wanted]
        )
        columns = list(layout.brain)
        if not columns:
            raise InputError("it has no EEG or ECoG channel. Name some with --channel-map.")
        # Sensors that come unlabelled beside the electrodes must have no say in the unit.
        is_named = is_unlabelled(layout.brain_names) and len(columns) == len(model.given_names)
        offered = zip(columns, model.given_names if is_named else layout.brain_names, strict=True)
        named = [at for at, name in offered if canonical_name(name) in wanted]
        self.columns = named if len(named) == len(wanted) else columns
        scales = np.ones(len(names))
        scales[self.columns], unit_warnings = microvolt_scales(header, self.columns, recent)
        self.declares_unit = declares_unit(header, self.columns)
        try:
            self.feed = Feed(
                model,
                layout.brain_names,
                header.sfreq,
                columns=columns,
                scales=scales[columns].tolist(),
            )
        except InputError as error:
            if header.sfreq < model.sfreq:
                raise
            raise InputError(f"{error} If only the labels differ, use --channel-map.") from error
        self.warnings = self.feed.warnings + (unit_warnings if recent is not None else [])
        if is_unlabelled(layout.brain_names) and not self.feed.by_position:
            self.warnings.append("channels are unlabelled, so they are matched by number")
        start = self.feed.model_index(start)
        self.decoder = Decoder(model, start=start, missing=self.feed.missing, **like.options)


class StreamDecoder:
    """Decodes with the model and settings of `like`. Raises InputError if the stream cannot fit.

    Whatever starts the decoder afresh (a connection, `control load`, a corrected unit) does so
    by `wire`, which may refuse and changes nothing, and then `swap`. A refit starts nothing afresh:
    the decoder takes it from its listener, as it does offline.
    """

    def __init__(
        self, header: StreamHeader, like: Decoder, listen: Callable[[], Listener] | None
    ) -> None:
        self._header = header
        self._listen = listen
        self._gap_detector = GapDetector(header.sfreq, bridge=True)
        self._memory: deque[Chunk] = deque()
        self._markers: deque[tuple[str, int]] = deque(maxlen=_REMEMBERED_MARKERS)
        self._forgotten = 0
        self._latest: Chunk | None = None
        self._unit = UnitGuess(header)
        self._unit_due = 0
        self.received = self.gaps = 0
        self.swap(self.wire(like))

    def wire(self, like: Decoder) -> Wiring:
        """Run a new decoder over the remembered samples, so that no decision will be missed."""
        wiring = Wiring(self._header, like, self._unit.evidence, self._forgotten)
        for chunk in self._memory:
            wiring.decoder.push(*wiring.feed.convert(*chunk))
        wiring.decoder.reset_control()
        return wiring

    def swap(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._feed = wiring.feed
        self.decoder = wiring.decoder
        self.decoder.listener = self._listen() if self._listen else None
        self.warnings = wiring.warnings
        sfreq = self._header.sfreq
        window_seconds = self.decoder.model.window / self.decoder.model.sfreq
        self._remembered = round((window_seconds + _SPARE_SECONDS) * sfreq)
        self._preview_samples = max(8, min(_PREVIEW_SAMPLES, int(window_seconds * sfreq / 2)))

    def cue(self, marker: str, sample: int) -> None:
        """`sample` is counted at the stream's rate."""
        self._markers.append((marker, at := self._feed.model_index(sample)))
        self.decoder.cue(marker, at)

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
        self.swap(self.wire(previous))
        # Trials that are still open begin again, with the markers that may end them.
        still_open = [trial.cue_sample for trial in previous.withhold_trials()]
        for marker, sample in self._markers:
            if still_open and sample >= min(still_open):
                self.decoder.cue(marker, sample)
