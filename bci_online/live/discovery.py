"""Finding LSL streams, following them as they come and go, and choosing one without guessing."""

import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pylsl

from bci_online.errors import InputError
from bci_online.live.messages import StreamSummary
from bci_online.recordings.stream_header import StreamHeader, parse_header, parse_xml
from bci_online.text import printable

log = logging.getLogger(__name__)

SEARCH_SECONDS = 0.7  # liblsl asks its KnownPeers only half a second into a search
CONNECT_SECONDS = 2.0  # for a source to answer: three times what measuring its clock takes


@dataclass(frozen=True)
class DiscoveredStream:
    """A stream as a search shows it, without its channels' names."""

    info: pylsl.StreamInfo
    header: StreamHeader
    uid: str
    source_id: str
    host: str

    def __str__(self) -> str:
        source = f", source id {self.source_id}" if self.source_id else ""
        return printable(f"{self.header.name} ({self.header.type} on {self.host}{source})")

    def describe(self) -> StreamSummary:
        return {
            "name": self.header.name,
            "type": self.header.type,
            "source_id": self.source_id,
            "host": self.host,
            "sfreq": self.header.sfreq,
            "channels": len(self.header.channels),
            "format": self.header.format,
        }


def stream_xml(info: pylsl.StreamInfo) -> str:
    try:
        xml: str = info.as_xml()
    except UnicodeDecodeError as error:  # drivers on Windows write their code page
        xml = error.object.decode("cp1252", "replace")
    return xml


def find_streams(seconds: float = SEARCH_SECONDS) -> list[DiscoveredStream]:
    """Every stream that answers. Searching by property would hide duplicates."""
    found = []
    for info in pylsl.resolve_streams(seconds):
        xml = stream_xml(info)
        try:
            header = parse_header(xml)
        except InputError:
            continue  # somebody else's broken stream must not hide the rest
        root = parse_xml(xml)
        fields = [(root.findtext(tag) or "").strip() for tag in ("uid", "source_id", "hostname")]
        found.append(DiscoveredStream(info, header, *fields))
    return sorted(found, key=str)


Reader = Callable[[DiscoveredStream, pylsl.StreamInlet, str], Callable[[], None]]
"""Given an open inlet and its full header, gets ready, and returns the call that reads it."""


class Follower:
    """From `search` on, searches again and again, and gives `on_found` all streams in reach.

    `on_found` runs on the follower's thread, and may have streams `read`. While any is read,
    searches are `pause` seconds apart.
    """

    def __init__(
        self, on_found: Callable[[list[DiscoveredStream]], None], *, pause: float = 0.0
    ) -> None:
        self.closed = threading.Event()
        """Readers return once this is set."""
        self._on_found = on_found
        self._pause = pause
        self._wanted = threading.Event()
        self._hurry = threading.Event()
        self._readers: dict[str, threading.Thread] = {}
        self._reading: dict[str, DiscoveredStream] = {}
        self._thread = threading.Thread(target=self._run, name="lsl-search", daemon=True)
        self._thread.start()

    @property
    def reading(self) -> list[DiscoveredStream]:
        return list(self._reading.copy().values())

    def search(self) -> None:
        self._wanted.set()

    def rest(self) -> None:
        self._wanted.clear()
        if self.closed.is_set():  # `close` has woken the thread, and that must not be undone
            self._wanted.set()

    def read(self, streams: Sequence[DiscoveredStream], reader: Reader) -> list[DiscoveredStream]:
        """Give each stream a thread, unless it has one. Returns those that have now been opened."""
        self._readers = {uid: thread for uid, thread in self._readers.items() if thread.is_alive()}
        new = [stream for stream in streams if stream.uid not in self._readers]
        tried = threading.Semaphore(0)
        for stream in new:
            thread = threading.Thread(target=self._read, args=(stream, reader, tried), daemon=True)
            self._readers[stream.uid] = thread
            thread.start()
        for _ in new:
            tried.acquire()
        return [stream for stream in new if stream.uid in self._reading]

    def close(self) -> None:
        for event in self.closed, self._wanted, self._hurry:
            event.set()
        self._thread.join()
        for thread in self._readers.values():
            thread.join()

    def _run(self) -> None:
        while self._wanted.wait() and not self.closed.is_set():
            self._hurry.clear()
            try:
                streams = find_streams()
            except RuntimeError as error:  # as all of pylsl's errors are
                log.warning("cannot search for streams (%s). Trying again.", error)
                self.closed.wait(CONNECT_SECONDS)
                streams = []
            if self._wanted.is_set() and not self.closed.is_set():
                self._on_found(streams)
                if self._reading:
                    self._hurry.wait(self._pause)

    def _read(self, stream: DiscoveredStream, reader: Reader, tried: threading.Semaphore) -> None:
        read = None
        try:
            inlet = pylsl.StreamInlet(stream.info, recover=False, as_numpy=True)
            xml = stream_xml(inlet.info(CONNECT_SECONDS))
            inlet.open_stream(CONNECT_SECONDS)
            read = reader(stream, inlet, xml)
            self._reading[stream.uid] = stream
        except (RuntimeError, InputError) as error:
            log.warning("cannot read stream %r (%s). Trying again.", stream.header.name, error)
        finally:
            tried.release()
        if read is None:
            self.closed.wait(CONNECT_SECONDS)
            return
        try:
            read()
        finally:
            del self._reading[stream.uid]
            self._hurry.set()


@dataclass(frozen=True)
class Selector:
    """What the user asked for. With no name, type or source id, it is any EEG or ECoG stream."""

    name: str | None = None
    type: str | None = None
    source_id: str | None = None
    host: str | None = None

    def __str__(self) -> str:
        given = [f"{key.replace('_', ' ')} {value!r}" for key, value in vars(self).items() if value]
        return f"a stream with {', '.join(given)}" if given else "an EEG or ECoG stream"

    def matches(self, streams: Sequence[DiscoveredStream]) -> list[DiscoveredStream]:
        hits = [
            stream
            for stream in streams
            if self.name in (None, stream.header.name)
            and self.source_id in (None, stream.source_id)
            and (self.type or stream.header.type).casefold() == stream.header.type.casefold()
            and (self.host or stream.host).casefold() == stream.host.casefold()
        ]
        # Some devices give one name to the streams of all their sensors.
        brain = [stream for stream in hits if stream.header.is_brain]
        if brain or not (self.name or self.type or self.source_id):
            return brain
        return [stream for stream in hits if stream.header.is_signal] or hits
