"""What an LSL stream's XML header says, read alike for a live stream and for an XDF file."""

import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from bci_online.decoding.channels import numbered_names
from bci_online.errors import InputError
from bci_online.recordings.roles import Channel, name_channels, role_named, role_of

DECISIONS_TYPE = "Decisions"
"""The type of the string stream in which a daemon records what it published."""

SIGNAL_TYPES = {"eeg": "EEG", "ecog": "ECoG"}
"""The stream type for each kind of signal."""

_MOST_CHANNELS = 2**16
_TOKEN = re.compile(r"<!\[CDATA\[(.*?)]]>|<!--.*?-->|<[?!][^>]*>|<([^>]*)>|([^<]+)", re.DOTALL)
_FORBIDDEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class StreamHeader:
    name: str
    type: str
    sfreq: float
    """Nominal; 0 for an irregular stream."""
    format: str
    channels: tuple[Channel, ...]
    """All of them: `roles.lay_out` finds the brain signal."""
    gains: tuple[float, ...]
    """For each channel, from the value sent to the channel's unit."""
    simulated: bool

    @property
    def is_signal(self) -> bool:
        return self.format != "string" and self.sfreq > 0

    @property
    def is_brain(self) -> bool:
        """Whether the stream is typed as EEG or ECoG."""
        return self.is_signal and self.type.casefold() in ("eeg", "exg", "ecog", "ieeg", "seeg")

    @property
    def is_markers(self) -> bool:
        """Marker streams are often not typed so: text, and sparse numbers, count too."""
        if self.type.casefold() == DECISIONS_TYPE.casefold():
            return False
        named = role_named(self.type) or role_named(self.name)
        sparse = self.sfreq == 0 and len(self.channels) == 1 and named is None
        return self.format == "string" or sparse or (named == "trigger" and not self.is_brain)


def parse_header(xml: str | bytes) -> StreamHeader:
    info = parse_xml(xml)
    try:
        count = int(_field(info, "channel_count"))
        sfreq = float(_field(info, "nominal_srate") or 0)
    except ValueError as error:
        raise InputError(f"a stream's header is damaged ({error}).") from error
    if not (0 <= count <= _MOST_CHANNELS and 0 <= sfreq < math.inf):
        raise InputError(f"a stream's header declares {count} channels at {sfreq:g} Hz.")
    entries = _entries(info)
    if len(entries) != count:  # a partial list cannot be lined up with the samples
        entries = [Element("channel")] * count
    stream_type = _field(info, "type")
    return StreamHeader(
        name=_field(info, "name"),
        type=stream_type,
        sfreq=sfreq,
        format=_field(info, "channel_format"),
        channels=tuple(
            _channel(entry, number, stream_type)
            for entry, number in zip(entries, numbered_names(count), strict=True)
        ),
        gains=tuple(_gain(entry) for entry in entries),
        simulated=_field(info, "desc/simulated").casefold() == "true",
    )


def with_labels(xml: str, names: Sequence[str]) -> str:
    """The header with its unlabelled channels named, as `roles.name_channels` names them."""
    channels = name_channels(parse_header(xml).channels, names)
    info = parse_xml(xml)
    if len(entries := _entries(info)) != len(channels):
        listed = child(child(info, "desc"), "channels")
        listed.clear()
        entries = [SubElement(listed, "channel") for _ in channels]
    for entry, channel in zip(entries, channels, strict=True):
        child(entry, "label").text = channel.name
    return to_xml(info)


def _entries(info: Element) -> list[Element]:
    return info.findall("desc/channels/channel") or info.findall("desc/channel")


def _field(element: Element, *tags: str) -> str:
    return next(filter(None, ((element.findtext(tag) or "").strip() for tag in tags)), "")


def _channel(entry: Element, fallback: str, stream_type: str) -> Channel:
    name = _field(entry, "label", "name") or fallback
    type_ = _field(entry, "type")
    unit = _field(entry, "unit", "units")
    if role_named(stream_type) == "ecog" and role_of(name, type_, unit) == "eeg":
        type_ = stream_type
    return Channel(name, type_, unit)


def _gain(entry: Element) -> float:
    text = _field(entry, "scalingfactor", "scaling_factor")
    try:
        gain = float(text.replace(",", ".") or 1)
    except ValueError:
        gain = math.nan
    if not math.isfinite(gain):
        raise InputError(f"a stream's header gives {text!r} as a channel's scaling factor.")
    return gain or 1.0


def parse_xml(xml: str | bytes) -> Element:
    """The root element, with tags renamed and characters dropped where XML forbids them.

    liblsl writes any tag that a program asks for (`unity:scene`, `1st`) and any control character.
    """
    text = xml.decode("utf-8", "replace") if isinstance(xml, bytes) else xml
    try:
        return ElementTree.fromstring(text)
    except (ElementTree.ParseError, ValueError):
        return _parse_leniently(text)


def to_xml(root: Element) -> str:
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, "unicode")


def child(parent: Element, tag: str) -> Element:
    """The first child with this tag, which is added if there is none."""
    found = parent.find(tag)
    return SubElement(parent, tag) if found is None else found


def _parse_leniently(text: str) -> Element:
    opened = [Element("document")]
    for verbatim, tag, escaped in _TOKEN.findall(text):
        name = _legal_name(tag.strip("/ "))
        if not tag:
            content = _FORBIDDEN.sub("", verbatim or html.unescape(escaped))
            opened[-1].text = (opened[-1].text or "") + content
        elif tag.endswith("/"):
            SubElement(opened[-1], name)
        elif not tag.startswith("/"):
            opened.append(SubElement(opened[-1], name))
        elif depths := [at for at, element in enumerate(opened) if at and element.tag == name]:
            del opened[depths[-1] :]
    return next(iter(opened[0]), Element("info"))


def _legal_name(tag: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_.-]", "_", re.sub(r"\s+\S+=.*", "", tag))
    return name if re.match(r"[A-Za-z_]", name) else f"_{name}"
