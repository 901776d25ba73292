"""The chunks of an XDF file, which may be damaged, cut short or still growing."""

import gzip
import io
import math
import shutil
import struct
import tempfile
import threading
import weakref
import zlib
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.stream_header import StreamHeader, parse_header, parse_xml
from bci_online.recordings.xdf_writer import (
    BOUNDARY_MARK,
    CLOCK_OFFSET,
    DTYPES,
    FOOTER,
    HEADER,
    MAGIC,
    SAMPLES,
)

_SPAN_BYTES = 2**18
_HELD_BYTES = 2**24  # a file up to this size is kept in memory, and may then be moved or deleted
Block = tuple[Floats, NDArray[Any]]
"""Stamps, with NaN for those that the recorder left out, and samples × channels."""

_STAMP = struct.Struct("<d")


class XdfFile:
    """A file's bytes, unpacked if it is compressed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._copy: IO[bytes] | None = None
        self._lock = threading.Lock()
        with path.open("rb") as file:
            is_packed = file.read(2) == b"\x1f\x8b"
        if is_packed or path.stat().st_size <= _HELD_BYTES:
            self._copy = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
            weakref.finalize(self, self._copy.close)
            opened = gzip.open(path) if is_packed else path.open("rb")  # noqa: SIM115
            with opened as source, suppress(EOFError, zlib.error):  # the survey reports the cut
                shutil.copyfileobj(source, self._copy, 4096)

    def __reduce__(self) -> tuple[type[Self], tuple[Path]]:
        return type(self), (self._path,)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self._copy is None:
            with self._path.open("rb") as file:
                yield file
        else:
            with self._lock:
                yield self._copy


class Chunk(NamedTuple):
    tag: int
    stream: int
    start: int
    content: int
    """Where its content begins, after the stream's number."""
    end: int


@dataclass
class Stream:
    header: StreamHeader
    declared_at: int
    """Where in the file its header is."""
    spans: list[tuple[int, int]] = field(default_factory=list)
    """Runs of whole chunks, short enough to read at once, that hold all of its samples."""

    clock_offsets: list[tuple[float, float]] = field(default_factory=list)
    """A time on its own clock, and what to add to that for the recorder's."""
    footer_count: int | None = None
    is_closed: bool = False


def survey(file: IO[bytes], warnings: list[str]) -> dict[int, Stream]:
    """The streams by number. What is written to the file from now on is left out."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if file.read(len(MAGIC)) != MAGIC:
        raise InputError("it does not begin as an XDF file does.")
    streams: dict[int, Stream] = {}
    damaged = 0
    sound_from = position = len(MAGIC)
    while True:
        for chunk in _whole_chunks(file, sound_from, size):
            _take_in(file, chunk, streams, sound_from)
            position = chunk.end
        if (resumed := _after_boundary(file, position, size)) is None:
            break
        damaged += 1
        sound_from = position = resumed
    if position < size and not any(stream.spans for stream in streams.values()):
        raise InputError("the file is truncated: it ends before its first samples.")
    if damaged:
        warnings.append(f"the file is damaged in {damaged} place(s), which are skipped.")
    if position < size or not all(stream.is_closed for stream in streams.values()):
        warnings.append(
            "the file is truncated or was not closed, as after a crash. What it holds is read."
        )
    return streams


def _whole_chunks(file: IO[bytes], start: int, stop: int) -> Iterator[Chunk]:
    """Up to the first that is not whole. The file is left at each one's content."""
    while start < stop:
        file.seek(start)
        length = _read_count(file)
        end = file.tell() + length
        if length < 2 or end > stop:
            return
        tag = int.from_bytes(file.read(2), "little")
        stream = int.from_bytes(file.read(4), "little")
        yield Chunk(tag, stream, start, min(file.tell(), end), end)
        start = end


def _read_count(file: IO[bytes]) -> int:
    """An integer that follows its own width. -1 where there is none."""
    width = file.read(1)
    return int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\x08") else -1


def _take_in(file: IO[bytes], chunk: Chunk, streams: dict[int, Stream], sound_from: int) -> None:
    length = chunk.end - chunk.content
    if chunk.tag == HEADER and length:
        streams[chunk.stream] = Stream(parse_header(file.read(length)), chunk.start)
    if (stream := streams.get(chunk.stream)) is None:
        return
    if chunk.tag == SAMPLES and _read_count(file) > 0:
        spans = stream.spans
        if spans and spans[-1][0] >= max(sound_from, chunk.end - _SPAN_BYTES):
            spans[-1] = (spans[-1][0], chunk.end)
        else:
            spans.append((chunk.start, chunk.end))
    elif chunk.tag == CLOCK_OFFSET and length >= 16:
        if np.isfinite(measured := struct.unpack("<dd", file.read(16))).all():
            stream.clock_offsets.append(measured)
    elif chunk.tag == FOOTER:
        stream.is_closed = True
        count = parse_xml(file.read(length)).findtext("sample_count", "").strip()
        stream.footer_count = int(count) if count.isdecimal() else None


def _after_boundary(file: IO[bytes], start: int, size: int) -> int | None:
    while size - start >= len(BOUNDARY_MARK):
        file.seek(start)
        block = file.read(min(_SPAN_BYTES, size - start))
        if (index := block.find(BOUNDARY_MARK)) >= 0:
            return start + index + len(BOUNDARY_MARK)
        start += _SPAN_BYTES - len(BOUNDARY_MARK) + 1
    return None


class StreamSamples:
    """Taken from the file a span at a time. Only the stamps stay in memory."""

    def __init__(self, file: XdfFile, number: int, stream: Stream) -> None:
        self._file = file
        self._number = number
        self._header = stream.header
        self._spans = stream.spans
        self._starts = [0]
        self.damaged_chunks = 0

    def scan(self) -> Floats:
        """Every sample's raw stamp. It also notes where each span begins, so it comes first."""
        period = 1 / self._header.sfreq if self._header.sfreq else 0.0
        last = 0.0
        scanned = array("d")  # grows in place, where joining pieces would double the memory
        self._starts = [0]
        for span in self._spans:
            blocks = list(self._blocks(span))
            self.damaged_chunks += blocks.count(None)
            stamps = np.concatenate([np.empty(0), *(block[0] for block in blocks if block)])
            if np.isnan(stamps).any():  # each follows the one before by a period
                filled = [last := last + period if math.isnan(at) else at for at in stamps.tolist()]
                stamps = np.array(filled)
            last = float(stamps[-1]) if len(stamps) else last
            scanned.frombytes(stamps.tobytes())
            self._starts.append(len(scanned))
        return np.frombuffer(scanned)

    def read(self, start: int, stop: int, picks: Sequence[int]) -> NDArray[Any]:
        """Samples × channels as they were sent: numbers, or strings."""
        first = bisect_right(self._starts, start) - 1
        last = bisect_left(self._starts, stop)
        blocks = (block for span in self._spans[first:last] for block in self._blocks(span))
        values = np.concatenate([block[1][:, list(picks)] for block in blocks if block])
        if len(values) != self._starts[last] - self._starts[first]:
            raise ValueError("its samples are no longer where they were")
        return values[start - self._starts[first] : stop - self._starts[first]]

    def _blocks(self, span: tuple[int, int]) -> Iterator[Block | None]:
        """One for each of the stream's chunks, and None for one that is damaged."""
        with self._file.open() as file:
            file.seek(span[0])
            data = file.read(span[1] - span[0])
        parse = _texts if self._header.format == "string" else _numbers
        held = io.BytesIO(data)
        for chunk in _whole_chunks(held, 0, len(data)):
            if chunk.tag == SAMPLES and chunk.stream == self._number and (n := _read_count(held)):
                try:
                    yield parse(data[held.tell() : chunk.end], n, self._header)
                except (IndexError, ValueError, struct.error):
                    yield None


def _numbers(data: bytes, count: int, header: StreamHeader) -> Block:
    """A sample is a byte that says whether a stamp follows, that stamp, and its values."""
    dtype = np.dtype(DTYPES[header.format])
    width = dtype.itemsize * len(header.channels)
    octets = np.frombuffer(data, np.uint8)
    if len(data) == count * (9 + width):  # all are stamped, and so of one length
        rows = octets.reshape(count, -1)
        return rows[:, 1:9].view("<f8")[:, 0], rows[:, 9:].view(dtype)
    stamps, starts = [], []
    at = 0
    for _ in range(count):
        is_stamped = data[at]
        stamps.append(_STAMP.unpack_from(data, at + 1)[0] if is_stamped else math.nan)
        at += 9 if is_stamped else 1
        starts.append(at)
        at += width
    if at != len(data):
        raise ValueError("the samples do not fill their chunk")
    return np.array(stamps), sliding_window_view(octets, width)[starts].view(dtype)


def _texts(data: bytes, count: int, header: StreamHeader) -> Block:
    file = io.BytesIO(data)
    stamps, rows = [], []
    for _ in range(count):
        stamps.append(_STAMP.unpack(file.read(8))[0] if file.read(1)[0] else math.nan)
        rows.append([_text(file, len(data)) for _ in header.channels])
    return np.array(stamps), np.array(rows, dtype=object).reshape(count, len(header.channels))


def _text(file: io.BytesIO, end: int) -> str:
    length = _read_count(file)
    if not 0 <= length <= end - file.tell():
        raise ValueError("a text runs past its chunk")
    return file.read(length).decode(errors="replace")
