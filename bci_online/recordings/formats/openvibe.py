"""OpenViBE's own `.ov` files, as its Generic Stream Writer saves them.

The file is EBML: a tree of nodes, each an identifier, a length and a content. A header lists the
streams' types. Then come chunks, each with its stream's index, its start, and as content the
stream's own header or one of its buffers. Times are seconds in 32.32 fixed point.
"""

import mmap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats.records import header_text
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Annotation, Timeline

_FILE_HEADER, _STREAM_TYPE = 0xF59505AB3684C8D8, 0x732EC1D1FE904087
_SIGNAL_TYPE = 0x5BA36127195FEAE1
_CHUNK, _INDEX = 0x2E60AD1887A29BDF, 0x30A56D8AB9C12238
_START, _CONTENT = 0x093E6A0AC5A9467B, 0x8D4B0BE87051265C
_HEADER, _BUFFER = 0x002B395F108ADFAE, 0x00CF210102375310
_SIGNAL, _RATE = 0x007855DE3748D375, 0x00141C430C37006B
_SHAPE, _AXIS = 0x0072F5607ED2CBED, 0x0000E3C03A7D5141
_SIZE, _LABEL = 0x001302F736D8438A, 0x00153E40190227E0
_MATRIX, _VALUES = 0x0012066308FBC165, 0x00B18C10427D098C
_STIMULATIONS, _STIMULATION = 0x006DEABE7FC05A20, 0x0016EAC629FBCAA1
_CODE, _DATE, _DURATION = 0x006FA5DB4BAC31E9, 0x00B866D814DA5374, 0x14EE055F87FBCC9C
_TICKS_A_SECOND = 2**32


@dataclass(frozen=True)
class _Node:
    data: mmap.mmap
    start: int
    stop: int

    def children(self) -> Iterator[tuple[int, "_Node"]]:
        """Raises EOFError at one that reaches past the end."""
        at = self.start
        while at < self.stop:
            identifier, at = self._coded(at)
            length, at = self._coded(at)
            if at + length > self.stop:
                raise EOFError("a node is longer than what holds it")
            yield identifier, _Node(self.data, at, at + length)
            at += length

    def find(self, *path: int) -> list["_Node"]:
        """The nodes at the end of this path of identifiers."""
        found = [node for identifier, node in self.children() if identifier == path[0]]
        return [each for node in found for each in node.find(*path[1:])] if path[1:] else found

    def number(self, *path: int) -> int:
        node = self.find(*path)[0] if path else self
        return int.from_bytes(node.content)

    @property
    def content(self) -> bytes:
        return self.data[self.start : self.stop]

    def _coded(self, at: int) -> tuple[int, int]:
        """A number and where it ends. Each zero bit before the first one bit adds a byte."""
        lead = self.data[at : at + 2].ljust(2, b"\0")
        width = 17 - int.from_bytes(lead).bit_length()
        if at + width > self.stop or width > 10:
            raise EOFError("a node is cut off")
        return int.from_bytes(self.data[at : at + width]) - (1 << 7 * width), at + width


@dataclass
class _Signal:
    names: list[str] = field(default_factory=list)
    sfreq: float = 0.0
    length: int = 0
    """Samples in each buffer."""
    offsets: list[int] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)

    def take(self, chunk: _Node) -> None:
        for header in chunk.find(_CONTENT, _HEADER):
            channels, samples = header.find(_SHAPE, _AXIS)
            labels = [header_text(label.content) for label in channels.find(_LABEL)]
            self.names = (labels + [""] * channels.number(_SIZE))[: channels.number(_SIZE)]
            self.sfreq = header.number(_SIGNAL, _RATE)
            self.length = samples.number(_SIZE)
        for values in chunk.find(_CONTENT, _BUFFER, _MATRIX, _VALUES):
            if values.stop - values.start != 8 * self.length * len(self.names):
                raise InputError("a buffer of its signal is not of the size that its header gives.")
            self.offsets.append(values.start)
            self.onsets.append(chunk.number(_START) / _TICKS_A_SECOND)


def read(path: Path, options: Options) -> Contents:
    warnings: list[str] = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        signals, cues = _survey(_Node(data, 0, len(data)), options, warnings)
    signal = _choose(signals, options.signal_stream)
    length, count, offsets = signal.length, len(signal.names), signal.offsets

    def read_samples(start: int, stop: int, picks: Sequence[int]) -> Floats:
        buffers = []
        with path.open("rb") as file:
            for offset in offsets[start // length : (stop - 1) // length + 1]:
                file.seek(offset)
                values = np.frombuffer(file.read(8 * count * length), "<f8")
                buffers.append(values.reshape(count, length)[list(picks)])
        return np.hstack(buffers).T[start % length :][: stop - start]

    onsets = np.array(signal.onsets) - signal.onsets[0]
    stamps = (onsets[:, np.newaxis] + np.arange(length) / signal.sfreq).ravel()
    jumps = np.flatnonzero(np.abs(np.diff(onsets) * signal.sfreq - length) > 0.5) + 1
    return Contents(
        [Channel(name) for name in signal.names],
        Timeline.stamped(signal.sfreq, stamps, (jumps * length).tolist()),
        read_samples,
        cues=[cue._replace(onset=cue.onset - signal.onsets[0]) for cue in cues],
        warnings=warnings,
    )


def _survey(
    root: _Node, options: Options, warnings: list[str]
) -> tuple[dict[int, _Signal], list[Annotation]]:
    """The signal streams by their index, and the stimulations of all the others."""
    types: list[int] = []
    signals: dict[int, _Signal] = defaultdict(_Signal)
    cues = []
    try:
        for identifier, node in root.children():
            if identifier == _FILE_HEADER:
                types = [each.number() for each in node.find(_STREAM_TYPE)]
            elif identifier == _CHUNK and types[index := node.number(_INDEX)] == _SIGNAL_TYPE:
                signals[index].take(node)
            elif identifier == _CHUNK:
                cues += [
                    Annotation(
                        each.number(_DATE) / _TICKS_A_SECOND,
                        str(each.number(_CODE)),
                        each.number(_DURATION) / _TICKS_A_SECOND,
                    )
                    for each in node.find(_CONTENT, _BUFFER, _STIMULATIONS, _STIMULATION)
                ]
    except EOFError:
        if types:
            warnings.append(options.truncation("it ends within a chunk"))
    if not types:
        raise InputError("it does not begin as a file of OpenViBE's Generic Stream Writer does.")
    return signals, cues


def _choose(signals: dict[int, _Signal], wanted: str | None) -> _Signal:
    """Users count the streams from 1, as the writer's inputs are."""
    choices = {str(index + 1): signal for index, signal in signals.items() if signal.offsets}
    if not choices:
        raise InputError("it holds no signal. Connect one to OpenViBE's Generic Stream Writer.")
    if wanted is None and len(choices) == 1:
        return next(iter(choices.values()))
    if wanted not in choices:
        listed = (f"{n} ({len(s.names)} channels, {s.sfreq:g} Hz)" for n, s in choices.items())
        raise InputError(f"choose the signal with --signal-stream, among: {', '.join(listed)}.")
    return choices[wanted]
