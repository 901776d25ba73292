"""The user's corrections to a stream's header: which channel is which, and the unit.

They are written into the header itself, so a recording of the stream needs none of them again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

from bci_online.decoding.channels import canonical_name
from bci_online.errors import InputError
from bci_online.recordings.roles import Layout, find_channel, lay_out
from bci_online.recordings.stream_header import child, parse_header, parse_xml, to_xml, with_labels
from bci_online.recordings.units import parse_unit

_FLAG = "--channel-map"


@dataclass(frozen=True)
class Corrections:
    channel_map: str | None = None
    """`C3=1,C4=A7` gives each electrode's number or label; `C3,C4` names channels in order."""
    unit: str | None = None
    channel_names: Sequence[str] | None = None
    """For an unlabelled stream, in order. A labelled one keeps its own."""

    def __post_init__(self) -> None:
        if self.unit is not None:
            parse_unit(self.unit)
        self._pairs()

    def apply(self, xml: str) -> str:
        if self.channel_names:
            xml = with_labels(xml, self.channel_names)
        if self.channel_map is None and self.unit is None:
            return xml
        header = parse_header(xml)
        layout = lay_out(header.channels)
        renamed = self._renamed(layout)
        taken = {canonical_name(name) for name in renamed.values()}
        root = parse_xml(xml)
        description = child(root, "desc")
        for old in description.findall("channels") + description.findall("channel"):
            description.remove(old)
        entries = ElementTree.SubElement(description, "channels")
        for index, (channel, gain) in enumerate(zip(header.channels, header.gains, strict=True)):
            name = channel.name
            type_ = channel.type
            unit = channel.unit
            if index in renamed:
                name = renamed[index]
                type_ = layout.kind
            elif canonical_name(name) in taken:
                name = f"unused {name}"
            if index in renamed or index in layout.brain:
                unit = self.unit or unit
            entry = ElementTree.SubElement(entries, "channel")
            fields = {"label": name, "type": type_, "unit": unit, "scalingfactor": repr(gain)}
            for tag, text in fields.items():
                ElementTree.SubElement(entry, tag).text = text
        return to_xml(root)

    def _pairs(self) -> list[list[str]]:
        if self.channel_map is None:
            return []
        pairs = [[word.strip() for word in part.split("=")] for part in self.channel_map.split(",")]
        if {len(pair) for pair in pairs} not in ({1}, {2}) or not all(map(all, pairs)):
            raise InputError(
                f"{_FLAG} takes either C3=1,C4=2 or names in the stream's order: C3,C4."
            )
        if len({canonical_name(pair[0]) for pair in pairs}) < len(pairs):
            raise InputError(f"{_FLAG} names an electrode twice.")
        return pairs

    def _renamed(self, layout: Layout) -> dict[int, str]:
        pairs = self._pairs()
        if pairs and len(pairs[0]) == 1:
            if len(pairs) > len(layout.brain):
                raise InputError(
                    f"{_FLAG} has {len(pairs)} names for {len(layout.brain)} brain channels."
                )
            return {index: name for index, (name,) in zip(layout.brain, pairs, strict=False)}
        renamed = {_position(where, layout): name for name, where in pairs}
        if len(renamed) < len(pairs):
            raise InputError(f"{_FLAG} gives one of the stream's channels two names.")
        return renamed


def _position(where: str, layout: Layout) -> int:
    if where in layout.names or not where.isdecimal():
        return find_channel(where, layout.names, _FLAG)
    if not 1 <= int(where) <= len(layout.names):
        raise InputError(f"{_FLAG}: there is no channel {where}, only 1 to {len(layout.names)}.")
    return int(where) - 1
