"""The Connect step: one amplifier's traces, channel quality and measured rate."""

import threading
from contextlib import closing
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray
from pylsl import local_clock

from bci_online.arrays import Floats
from bci_online.console.connect.scope import PAGE_SIZE, Traces, judge
from bci_online.console.connect.sources import Sources
from bci_online.console.hub import Hub
from bci_online.console.wording import Halt, explain, sentence
from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.live.corrections import Corrections
from bci_online.live.discovery import DiscoveredStream
from bci_online.live.finder import OnlyNeighbours, Predecessor, Succession
from bci_online.live.inlet import Inlet, StreamLostError
from bci_online.live.scales import microvolt_scales
from bci_online.live.timing.pace import LONGEST_CHUNK, RateMeter
from bci_online.recordings.channel_check import check_channels
from bci_online.recordings.montage import Position, positions
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import lay_out
from bci_online.recordings.stream_header import StreamHeader, parse_header

_FRAME_SECONDS = 0.06  # about 16 frames a second, which looks smooth
_STALL_SECONDS = 1.0  # beyond a chunk; later than the daemon's, as no device depends on it
_RETRY_SECONDS = 3.0  # by then, a stream that has ended is no longer listed
_JUDGED_SECONDS = 4  # steady against a blink, yet a moved electrode soon shows
_CHECKED_SAMPLES = 200  # enough to tell a counter or a sensor from an electrode
_MOST_JUDGED_VALUES = 2**23  # 64 MiB, however wide and fast the stream is


class StreamView(msgspec.Struct):
    id: str
    name: str
    corrections: Corrections
    state: str = "connecting"
    detail: str | None = None
    channels: list[str] | None = None
    positions: list[Position | None] = []
    kind: str | None = None
    sfreq: float | None = None
    simulated: bool = False
    notch: bool = True
    page_size: int = PAGE_SIZE


class _Gauge:
    """The last few seconds of one connection's brain signal."""

    def __init__(self, header: StreamHeader) -> None:
        self.layout = lay_out(header.channels)
        if not self.layout.brain:
            raise InputError(f"{header.name} has no EEG or ECoG channel. Choose another stream.")
        self._header = header
        self._columns = list(self.layout.brain)
        self._scales: Floats | None = None
        self._notes: list[str] | None = None
        width = len(header.channels)
        self._keep = min(round(_JUDGED_SECONDS * header.sfreq), _MOST_JUDGED_VALUES // width)
        self._recent = [np.empty((0, width))]
        self._count = 0
        self._meter = RateMeter(header.sfreq)

    def push(self, samples: NDArray[Any]) -> Floats | None:
        """The samples in µV, or None until `measure` has settled their unit."""
        self._recent.append(samples.astype(float))
        self._count += len(samples)
        return None if self._scales is None else samples[:, self._columns] * self._scales

    def measure(self, stamp: float) -> dict[str, Any] | None:
        """Call about once a second, with the last sample's stamp."""
        recent = np.vstack(self._recent)[-self._keep :]
        self._recent = [recent]
        self._meter.note(stamp, self._count)
        if len(recent) < 16:
            return None
        if self._notes is None and len(recent) >= _CHECKED_SAMPLES:
            self._notes = self._leave_out_sensors(recent)
        self._scales, warnings = microvolt_scales(self._header, self._columns, recent)
        microvolts = recent[:, self._columns] * self._scales
        quality = judge(microvolts, self._header.sfreq, self.layout.kind)
        shown = [sentence(warning) for warning in warnings] + (self._notes or [])
        return vars(quality) | {"rate": self._meter.rate, "warnings": shown}

    def _leave_out_sensors(self, recent: Floats) -> list[str]:
        """As training will, from a recording of this stream."""
        values = recent * self._header.gains
        offered = self.layout.brain_names
        self.layout = check_channels(
            self._header.channels,
            lambda start, stop, picks: values[start:stop, list(picks)],
            len(values),
            Options(),
        ).layout
        self._columns = list(self.layout.brain)
        hidden = [name for name in offered if name not in self.layout.brain_names]
        return [f"Not shown, as counters or sensors: {list_names(hidden)}."] if hidden else []


class Monitor:
    """Watches `stream` until closed. After a restart it finds it again, by the daemon's rule."""

    def __init__(
        self, hub: Hub, sources: Sources, stream: DiscoveredStream, corrections: Corrections
    ) -> None:
        self.stream = stream
        self.corrections = corrections
        self.view = StreamView(stream.uid, stream.header.name, corrections)
        self._succession = Succession()
        self._last = Predecessor(stream, local_clock(), False, None, is_open=False)
        self._hub = hub
        self._sources = sources
        self._xml: str | None = None
        self._first = 0
        self._stop = threading.Event()
        self._tell("connecting")
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def show_channels(self, first: int) -> None:
        self._first = max(first, 0)

    def set_notch(self, notch: bool) -> None:
        self.view.notch = notch
        self._hub.set("stream", self.view)

    def check(self, corrections: Corrections) -> None:
        """Raises InputError unless they suit this stream."""
        if self._xml is None:
            raise InputError("the stream has not answered yet.")
        corrections.apply(self._xml)

    def halt(self) -> Halt | None:
        if self.view.state == "live":
            return None
        return Halt("No signal from the amplifier", self.view.detail or "")

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._hub.set("stream", None)
        self._hub.set("quality", None)

    def _tell(self, state: str, detail: str | None = None) -> None:
        self.view.state = state
        self.view.detail = detail
        self._hub.set("stream", self.view)

    def _run(self) -> None:
        stream: DiscoveredStream | None = self.stream
        while not self._stop.is_set():
            try:
                stream = self._follow(stream) if stream else self._look_again()
            except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
                self._tell("unusable", explain(error))
                return

    def _follow(self, stream: DiscoveredStream) -> DiscoveredStream | None:
        """Until it is lost, or is silent and has a successor, which is returned."""
        self.stream = stream
        self.view.id = stream.uid
        self._last = replace(self._last, stream=stream, has_sent=False)
        try:
            with closing(Inlet(stream.info)) as inlet:
                return self._watch(inlet)
        except StreamLostError:
            self._tell("lost", "The stream has gone. Start its program again.")
            return None

    def _look_again(self) -> DiscoveredStream | None:
        return None if self._stop.wait(_RETRY_SECONDS) else self._successor(is_open=False)

    def _successor(self, *, is_open: bool) -> DiscoveredStream | None:
        matches = self._sources.namesakes(self.view.name, self.stream.header.type)
        choice = self._succession.choose(matches, replace(self._last, is_open=is_open))
        if isinstance(choice, OnlyNeighbours) and not is_open:
            self._tell("lost", f"The stream has gone. The other {self.view.name} ran beside it.")
        return choice if isinstance(choice, DiscoveredStream) else None

    def _watch(self, inlet: Inlet) -> DiscoveredStream | None:
        self._xml = inlet.xml
        header = parse_header(self.corrections.apply(inlet.xml))
        gauge = _Gauge(header)
        view = self.view
        view.channels = list(gauge.layout.brain_names)
        view.positions = positions(view.channels)
        view.kind = gauge.layout.kind
        view.sfreq = header.sfreq
        view.simulated = header.simulated
        inlet.open()
        traces = Traces(header.sfreq, self._first, notch=view.notch)
        heard = measured = local_clock()
        chunk_seconds = 0.0
        most = max(1, round(LONGEST_CHUNK * header.sfreq))
        while not self._stop.wait(_FRAME_SECONDS):
            samples, stamps = inlet.pull(most, 0.0)
            now = local_clock()
            if not len(stamps):
                if now - heard > _STALL_SECONDS + chunk_seconds:
                    self._tell("stalled", "No samples are arriving. Check the amplifier's link.")
                    if successor := self._successor(is_open=True):
                        return successor
                continue
            heard = now
            self._last = Predecessor(self.stream, now, True, inlet.correction(), is_open=True)
            chunk_seconds = len(stamps) / header.sfreq
            self._tell("live")
            if self._first >= len(gauge.layout.brain):
                self._first = 0
            if (traces.first, traces.notch) != (self._first, view.notch):
                traces = Traces(header.sfreq, self._first, notch=view.notch)
            if (microvolts := gauge.push(samples)) is not None:
                self._hub.emit("traces", traces.push(microvolts))
            if now - measured >= 1:
                measured = now
                quality = gauge.measure(float(stamps[-1]))
                if view.channels != list(gauge.layout.brain_names):
                    view.channels = list(gauge.layout.brain_names)
                    view.positions = positions(view.channels)
                    traces = Traces(header.sfreq, self._first, notch=view.notch)
                    self._tell("live")
                self._hub.set("quality", quality)
        return None
