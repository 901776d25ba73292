"""Writing XDF 1.0 (https://github.com/sccn/xdf/wiki/Specifications), a whole chunk at a time."""

import struct
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.recordings.stream_header import child, parse_xml, to_xml

MAGIC = b"XDF:"
FILE_HEADER, HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")

Samples = NDArray[Any] | Sequence[Sequence[str | bytes]]
"""Samples × channels."""
Stamps = Floats | Sequence[float]

DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}
_STAMP_BYTES = 8
_BYTES_BETWEEN_BOUNDARIES = 2**18  # a reader finds its way back at one, after damage


@dataclass
class _Stream:
    row: np.dtype[Any] | None
    """How a numeric sample is laid out. None for text."""
    count: int = 0
    first: float = 0.0
    last: float = 0.0


class XdfWriter:
    """Each call is one `file.write` of whole chunks, and can be made again if that raises.

    The caller numbers the streams, from 1. `header` has further fields for the file's header.
    """

    def __init__(self, file: BinaryIO, **header: str) -> None:
        self._file = file
        self._open: dict[int, _Stream] = {}
        self._unmarked = 0
        self._write(MAGIC + chunk(FILE_HEADER, info_xml(version="1.0", **header)))

    def add_stream(self, number: int, xml: str) -> None:
        """`xml` is the stream's header, as LSL's `StreamInfo.as_xml` gives it."""
        info = parse_xml(xml)
        uid = child(info, "uid")
        # Other programs expect one. It follows from the header, so equal content gives equal bytes.
        uid.text = uid.text or str(uuid.uuid5(uuid.NAMESPACE_OID, f"{number} {to_xml(info)}"))
        kind = info.findtext("channel_format", "")
        row = None
        if kind != "string":
            values = ("values", DTYPES[kind], (int(info.findtext("channel_count", "")),))
            row = np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), values])
        self._write_for(number, HEADER, to_xml(info).encode())
        self._open[number] = _Stream(row)

    def write(self, number: int, samples: Samples, stamps: Stamps) -> None:
        if not (count := len(stamps)):
            return
        stream = self._open[number]
        if stream.row is None:
            body = b"".join(map(_text_sample, samples, stamps))
        else:
            rows = np.empty(count, stream.row)
            rows["stamp_bytes"] = _STAMP_BYTES
            rows["stamp"] = stamps
            rows["values"] = samples
            body = rows.tobytes()
        self._write_for(number, SAMPLES, _varying_int(count) + body)
        if not stream.count:
            stream.first = float(stamps[0])
        stream.count = stream.count + count
        stream.last = float(stamps[-1])

    def clock_offset(self, number: int, local_time: float, offset: float) -> None:
        """At `local_time`, adding `offset` to the stream's clock gave the recorder's."""
        self._write_for(number, CLOCK_OFFSET, struct.pack("<dd", local_time - offset, offset))

    def close_stream(self, number: int, lost: int = 0) -> None:
        """`lost` samples were received, but are not in the file."""
        stream = self._open[number]
        footer = info_xml(
            first_timestamp=stream.first,
            last_timestamp=stream.last,
            sample_count=stream.count,
            **({"lost_samples": lost} if lost else {}),
        )
        self._write_for(number, FOOTER, footer)
        del self._open[number]

    @property
    def open_streams(self) -> list[int]:
        return list(self._open)

    def finish(self) -> None:
        """Close the streams that are still open. The file stays the caller's."""
        for number in self.open_streams:
            self.close_stream(number)

    def _write_for(self, number: int, tag: int, content: bytes) -> None:
        self._write(chunk(tag, struct.pack("<I", number) + content))

    def _write(self, chunks: bytes) -> None:
        unmarked = self._unmarked + len(chunks)
        if unmarked > _BYTES_BETWEEN_BOUNDARIES:
            chunks = chunks + chunk(BOUNDARY, BOUNDARY_MARK)
            unmarked = 0
        self._file.write(chunks)
        self._unmarked = unmarked


def _varying_int(value: int) -> bytes:
    width = 1 if value < 2**8 else 4 if value < 2**32 else 8
    return bytes([width]) + value.to_bytes(width, "little")


def chunk(tag: int, content: bytes) -> bytes:
    return _varying_int(len(content) + 2) + struct.pack("<H", tag) + content


def info_xml(**fields: object) -> bytes:
    body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f'<?xml version="1.0"?><info>{body}</info>'.encode()


def _text_sample(values: Sequence[str | bytes], stamp: float) -> bytes:
    texts = (text if isinstance(text, bytes) else text.encode(errors="replace") for text in values)
    stamped = struct.pack("<Bd", _STAMP_BYTES, stamp)
    return stamped + b"".join(_varying_int(len(text)) + text for text in texts)
