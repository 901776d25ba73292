"""The simulator as an LSL amplifier, paced by the clock."""

import math
import time
from collections.abc import Callable, Iterator

import pylsl

from bci_online.decoding.markers import RELAX
from bci_online.live.cue_listener import CueListener
from bci_online.live.outlets import LINGER_SECONDS, marker_stream_name, signal_outlet, text_outlet
from bci_online.recordings.recording import Event
from bci_online.recordings.simulation.simulator import Simulator

_CHUNK_SECONDS = 0.02  # half the usual hop
_PATIENCE_SECONDS = 15.0  # longer than a usual trial: a cue that no marker ends is then given up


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
    """Obeys another program's marker stream, which may come and go."""

    def __init__(self, simulator: Simulator, listener: CueListener) -> None:
        self._listener = listener
        self._patience = round(_PATIENCE_SECONDS * simulator.sfreq)
        self._gives_up = math.inf

    def due(self, sample: int) -> Iterator[Event]:
        while self._listener.markers:
            self._gives_up = sample + self._patience
            yield Event(sample, self._listener.markers.popleft().label)
        is_waiting = self._gives_up < math.inf
        if sample > self._gives_up or (is_waiting and not self._listener.is_connected):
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
    sfreq = simulator.sfreq
    outlet = signal_outlet(name, simulator.kind, simulator.channels, sfreq, simulated=True)
    start = pylsl.local_clock()
    listener = CueListener(cues) if cues else None
    source = (
        _OutsideCues(simulator, listener)
        if listener
        else _OwnCues(simulator, marker_stream_name(name), start)
    )
    total = math.inf if seconds is None else round(seconds * sfreq)
    try:
        while simulator.samples < total and not stopped():
            time.sleep(_CHUNK_SECONDS)
            # After a suspend, catch up a second at a time and stay responsive.
            due = int(min((pylsl.local_clock() - start) * sfreq, simulator.samples + sfreq, total))
            for event in [*source.due(due), None]:
                chunk = simulator.read((event.sample if event else due) - simulator.samples)
                if len(chunk):
                    outlet.push_chunk(chunk, start + (simulator.samples - 1) / sfreq)
                if event:
                    simulator.cue(event.label)
        time.sleep(LINGER_SECONDS)
    finally:
        if listener:
            listener.close()
