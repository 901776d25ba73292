"""The simulator as an LSL amplifier, paced by the clock."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

import pylsl
from pylsl.util import LostError

from bci_online.decoding.markers import RELAX
from bci_online.live.discovery import find_streams
from bci_online.live.outlets import marker_stream_name, signal_outlet, text_outlet
from bci_online.recordings.recording import Event
from bci_online.recordings.simulation.simulator import Simulator

CHUNK_SECONDS = 0.02
PATIENCE_SECONDS = 15.0
"""A person keeps up a cue for this long if no marker ends it."""


class _OwnCues:
    """Follows the simulator's schedule, and announces each cue on a marker stream."""

    def __init__(self, simulator: Simulator, name: str, start: float) -> None:
        self._outlet = text_outlet(name)
        self._schedule: Iterator[Event] = simulator.schedule()
        self._next = next(self._schedule)
        self._sfreq, self._start = simulator.sfreq, start

    def due(self, sample: int) -> Iterator[Event]:
        while (event := self._next).sample < sample:
            self._outlet.push_sample([event.label], self._start + event.sample / self._sfreq)
            self._next = next(self._schedule)
            yield event


class _OutsideCues:
    """Hears another program's marker stream, which may come and go."""

    def __init__(self, simulator: Simulator, name: str, stop: threading.Event) -> None:
        self._name, self._stop = name, stop
        self._heard: deque[str] = deque()
        self._patience = round(PATIENCE_SECONDS * simulator.sfreq)
        self._gives_up = math.inf
        # Searching and connecting take time, in which the signal must not stop.
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()

    def _listen(self) -> None:
        while not self._stop.is_set():
            for stream in find_streams():
                if stream.header.name == self._name:
                    self._follow(pylsl.StreamInlet(stream.info, recover=False))
                    break

    def _follow(self, inlet: pylsl.StreamInlet) -> None:
        try:
            inlet.open_stream(5)
            while not self._stop.is_set():
                if marker := inlet.pull_sample(0.2)[0]:
                    value = marker[0]
                    self._heard.append(value if isinstance(value, str) else f"{value:g}")
        except (LostError, pylsl.util.TimeoutError):
            self._heard.append(RELAX)

    def due(self, sample: int) -> Iterator[Event]:
        while self._heard:
            self._gives_up = sample + self._patience
            yield Event(sample, self._heard.popleft())
        if sample > self._gives_up:
            self._gives_up = math.inf
            yield Event(sample, RELAX)


def stream_simulated(
    simulator: Simulator,
    name: str,
    *,
    stopped: Callable[[], bool],
    cues: str | None = None,
    seconds: float | None = None,
) -> None:
    """Stream until `stopped()` is true or `seconds` have passed.

    The person obeys the marker stream called `cues`. Without one, the amplifier gives cues itself.
    """
    sfreq, stop = simulator.sfreq, threading.Event()
    outlet = signal_outlet(name, simulator.kind, simulator.channels, sfreq, simulated=True)
    start = pylsl.local_clock()
    source = (
        _OutsideCues(simulator, cues, stop)
        if cues
        else _OwnCues(simulator, marker_stream_name(name), start)
    )
    total = math.inf if seconds is None else round(seconds * sfreq)
    try:
        while simulator.samples < total and not stopped():
            time.sleep(CHUNK_SECONDS)
            # After a suspend, catch up a second at a time and stay responsive.
            due = int(min((pylsl.local_clock() - start) * sfreq, simulator.samples + sfreq, total))
            for event in [*source.due(due), None]:
                chunk = simulator.read((event.sample if event else due) - simulator.samples)
                if len(chunk):
                    outlet.push_chunk(chunk, start + (simulator.samples - 1) / sfreq)
                if event:
                    simulator.cue(event.label)
        time.sleep(0.5)  # closing an outlet discards what it has not yet sent
    finally:
        stop.set()
        if isinstance(source, _OutsideCues):
            source.listener.join()
