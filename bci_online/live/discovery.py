"""Finding LSL streams, and choosing one without guessing."""

from collections.abc import Sequence
from dataclasses import dataclass

import pylsl

from bci_online.errors import InputError
from bci_online.live.messages import StreamSummary
from bci_online.recordings.stream_header import StreamHeader, parse_header, parse_xml
from bci_online.text import printable

SEARCH_SECONDS = 0.7
"""liblsl asks its KnownPeers only half a second into a search."""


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
        fields = _header_fields(xml, "uid", "source_id", "hostname")
        found.append(DiscoveredStream(info, header, *fields))
    return sorted(found, key=str)


def _header_fields(xml: str, *tags: str) -> list[str]:
    root = parse_xml(xml)
    return [(root.findtext(tag) or "").strip() for tag in tags]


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
