"""Hears the cue program's marker stream, in the background.

A marker stream is silent by nature, so an outlet that a cue program left behind cannot be told
from a live one. Every stream of the name is therefore heard, but only from the first host.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pylsl

from bci_online.live import POLL_SECONDS
from bci_online.live.discovery import CONNECT_SECONDS, DiscoveredStream, Follower
from bci_online.live.messages import CueStatus
from bci_online.live.timing.sample_age import FOREIGN_SECONDS
from bci_online.recordings.formats.xdf.marker_labels import LiveMarkers
from bci_online.recordings.stream_header import StreamHeader, parse_header

_RESEARCH_SECONDS = 2.0  # between searches once a stream is heard, to spare the network
_ANOTHER_CLOCK = 3600.0  # seconds: no cue is this late, so even a trusted stream's stamp is foreign
_LINE_SAMPLES = 1024  # in one pull of a trigger line, which sends at an amplifier's rate


class Marker(NamedTuple):
    label: str
    stamp: float
    """As it was sent."""
    time: float
    """On our LSL clock: from the stamp, or if that is foreign, the arrival."""
    is_foreign: bool
    host: str


class CueListener:
    """Appends to `markers`, from its own threads, until it is closed."""

    def __init__(self, name: str) -> None:
        self.markers: deque[Marker] = deque()
        self._name = name
        self._cues: Collection[str] = ()
        self._host: str | None = None
        self._hosts: list[str] = []
        self._has_searched = self._heard_foreign = False
        self._follower = Follower(self._on_found, pause=_RESEARCH_SECONDS)
        self._follower.search()

    @property
    def is_connected(self) -> bool:
        return bool(self._follower.reading)

    def expect(self, cues: Collection[str]) -> None:
        """The labels that open a trial."""
        self._cues = cues

    def wait_if_among(self, streams: Sequence[DiscoveredStream]) -> None:
        """A replay begins once its signal is opened, so its cues must be heard before that."""
        if any(stream.header.name == self._name for stream in streams):
            deadline = pylsl.local_clock() + 2 * CONNECT_SECONDS  # to find it, and to connect
            while not self.is_connected and pylsl.local_clock() < deadline:
                if self._follower.closed.wait(POLL_SECONDS):
                    break

    def may_be_ours(self, stream: DiscoveredStream) -> bool:
        """Whether it is a marker stream of our name, and not known to be another machine's."""
        is_named = stream.header.name == self._name and stream.header.is_markers
        return is_named and self._host in (None, stream.host)

    def status(self) -> CueStatus:
        return CueStatus(name=self._name, connected=self.is_connected)

    def warnings(self) -> dict[str, str]:
        found = {}
        if self._host is None and len(self._hosts) > 1:
            found["cue hosts"] = (
                f"no cue is taken, as a stream {self._name!r} comes from each of "
                f"{', '.join(self._hosts)}. Give yours a name of its own"
            )
        elif not self.is_connected and self._has_searched:
            found["cues"] = f"no marker stream {self._name!r} is connected, so no trial can begin"
        if self._heard_foreign:
            found["cue clock"] = "the cues' stamps are not on the LSL clock"
        return found

    def close(self) -> None:
        self._follower.close()

    def _on_found(self, streams: Sequence[DiscoveredStream]) -> None:
        named = [s for s in streams if s.header.name == self._name and not s.header.is_brain]
        named = [stream for stream in named if stream.header.is_markers] or named
        self._hosts = sorted({stream.host for stream in named})
        if self._host is None and len(self._hosts) == 1:
            self._host = self._hosts[0]
        self._follower.read([s for s in named if s.host == self._host], self._get_ready)
        self._has_searched = True

    def _get_ready(
        self, stream: DiscoveredStream, inlet: pylsl.StreamInlet, xml: str
    ) -> Callable[[], None]:
        inlet.time_correction(CONNECT_SECONDS)  # the first takes over half a second
        return partial(self._hear, inlet, parse_header(xml), stream.host)

    def _hear(self, inlet: pylsl.StreamInlet, header: StreamHeader, host: str) -> None:
        tolerance = FOREIGN_SECONDS
        with suppress(RuntimeError):  # the stream has gone
            for label, stamp in self._labels(inlet, header):
                arrival = pylsl.local_clock()
                time = stamp + inlet.time_correction(CONNECT_SECONDS)
                if abs(time - arrival) <= tolerance:
                    tolerance = _ANOTHER_CLOCK  # from now on, an old stamp means a late cue
                    self.markers.append(Marker(label, stamp, time, False, host))
                else:
                    self._heard_foreign = True
                    self.markers.append(Marker(label, stamp, arrival, True, host))

    def _labels(
        self, inlet: pylsl.StreamInlet, header: StreamHeader
    ) -> Iterator[tuple[str, float]]:
        reader = LiveMarkers(header)
        while not self._follower.closed.is_set():
            rows, stamps = inlet.pull_chunk(POLL_SECONDS, _LINE_SAMPLES if header.is_signal else 1)
            if header.format == "string":
                rows = np.array(
                    [[text.decode(errors="replace") for text in row] for row in rows], object
                )
            yield from reader.push(stamps, rows, self._cues)
