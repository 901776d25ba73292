"""Hears the cue program's marker stream, in the background.

A marker stream is silent by nature, so an outlet that a cue program left behind cannot be told
from a live one. Every stream of the name is therefore heard, but only from the first host.
"""

import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl import util

from bci_online.errors import InputError
from bci_online.live.discovery import DiscoveredStream, find_streams, stream_xml
from bci_online.live.messages import CueStatus
from bci_online.live.recorder import is_marker_stream
from bci_online.live.timing.sample_age import FOREIGN_SECONDS
from bci_online.recordings.formats.xdf.marker_labels import marker_annotations
from bci_online.recordings.stream_header import StreamHeader, parse_header

_CONNECT_SECONDS = 2.0
_PULL_SECONDS = 0.2
_RESEARCH_SECONDS = 2.0  # between searches, once a stream is heard
_ANOTHER_CLOCK = 3600.0  # seconds from its arrival, at which even a trusted stream's stamp is not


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
        self._host: str | None = None
        self._hosts: list[str] = []
        self._connected: set[str] = set()
        self._has_searched = self._heard_foreign = False
        self._closed = threading.Event()
        self._lost_one = threading.Event()
        self._thread = threading.Thread(target=self._search, name="cue-finder", daemon=True)
        self._thread.start()

    def wait_if_among(self, streams: Sequence[DiscoveredStream]) -> None:
        """A replay begins once its signal is opened, so its cues must be heard before that."""
        if any(stream.header.name == self._name for stream in streams):
            deadline = pylsl.local_clock() + 2 * _CONNECT_SECONDS
            while not self._connected and pylsl.local_clock() < deadline:
                if self._closed.wait(0.02):
                    break

    def may_be_ours(self, info: pylsl.StreamInfo) -> bool:
        """Whether it is a marker stream of our name, and not known to be another machine's."""
        is_named = info.name() == self._name and is_marker_stream(info)
        return is_named and self._host in (None, info.hostname())

    def status(self) -> CueStatus:
        return CueStatus(name=self._name, connected=bool(self._connected))

    def warnings(self) -> dict[str, str]:
        found = {}
        if self._host is None and len(self._hosts) > 1:
            found["cue hosts"] = (
                f"no cue is taken, as a stream {self._name!r} comes from each of "
                f"{', '.join(self._hosts)}. Give yours a name of its own"
            )
        elif not self._connected and self._has_searched:
            found["cues"] = f"no marker stream {self._name!r} is connected, so no trial can begin"
        if self._heard_foreign:
            found["cue clock"] = "the cues' stamps are not on the LSL clock"
        return found

    def close(self) -> None:
        self._closed.set()
        self._lost_one.set()
        self._thread.join()

    def _search(self) -> None:
        hearers: dict[str, threading.Thread] = {}
        while not self._closed.is_set():
            self._lost_one.clear()
            streams = self._ours(find_streams())
            hearers = {uid: thread for uid, thread in hearers.items() if thread.is_alive()}
            for stream in streams:
                if stream.uid not in hearers:
                    hearer = threading.Thread(target=self._hear, args=(stream,), daemon=True)
                    hearers[stream.uid] = hearer
                    hearer.start()
            if hearers:
                self._lost_one.wait(_RESEARCH_SECONDS)
            self._has_searched = True
        for hearer in hearers.values():
            hearer.join()

    def _ours(self, streams: Sequence[DiscoveredStream]) -> list[DiscoveredStream]:
        named = [s for s in streams if s.header.name == self._name and not s.header.is_brain]
        named = [stream for stream in named if stream.header.is_markers] or named
        self._hosts = sorted({stream.host for stream in named})
        if self._host is None and len(self._hosts) == 1:
            self._host = self._hosts[0]
        return [stream for stream in named if stream.host == self._host]

    def _hear(self, stream: DiscoveredStream) -> None:
        inlet = pylsl.StreamInlet(stream.info, recover=False, as_numpy=True)
        try:
            with suppress(util.LostError, util.TimeoutError, util.InternalError, InputError):
                header = parse_header(stream_xml(inlet.info(_CONNECT_SECONDS)))
                inlet.open_stream(_CONNECT_SECONDS)
                inlet.time_correction(_CONNECT_SECONDS)  # the first takes over half a second
                self._connected.add(stream.uid)
                self._time_markers(inlet, header, stream.host)
        finally:
            self._connected.discard(stream.uid)
            self._lost_one.set()

    def _time_markers(self, inlet: pylsl.StreamInlet, header: StreamHeader, host: str) -> None:
        tolerance = FOREIGN_SECONDS
        for label, stamp in self._labels(inlet, header):
            arrival = pylsl.local_clock()
            time = stamp + inlet.time_correction(_CONNECT_SECONDS)
            if abs(time - arrival) <= tolerance:
                tolerance = _ANOTHER_CLOCK  # from now on, an old stamp means a late cue
                self.markers.append(Marker(label, stamp, time, False, host))
            else:
                self._heard_foreign = True
                self.markers.append(Marker(label, stamp, arrival, True, host))

    def _labels(
        self, inlet: pylsl.StreamInlet, header: StreamHeader
    ) -> Iterator[tuple[str, float]]:
        is_line = header.is_signal
        level, level_at = "", -math.inf
        while not self._closed.is_set():
            rows, stamps = inlet.pull_chunk(_PULL_SECONDS, 1024 if is_line else 1)
            for row, stamp in zip(rows, stamps.tolist(), strict=True):
                label = _label(header, row)
                # A trigger line holds its level for many samples, and only a change is an event.
                if not (is_line and label == level and stamp - level_at < 2 / header.sfreq):
                    yield label, stamp
                level, level_at = label, stamp


def _label(header: StreamHeader, row: NDArray[Any]) -> str:
    """As a recording of the stream would be read."""
    if header.format == "string":
        row = np.array([text.decode(errors="replace") for text in row], object)
    annotations = marker_annotations(header, np.zeros(1), row[np.newaxis])
    return annotations[0].label if annotations else ""
