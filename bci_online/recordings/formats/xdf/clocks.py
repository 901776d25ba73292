"""From the stamps that a stream sent to seconds on the recorder's clock."""

import io
import logging
import struct
import threading
from typing import Any

import numpy as np
import pyxdf

from bci_online.arrays import Floats
from bci_online.decoding.signal.gaps import GapDetector
from bci_online.recordings.formats.xdf.chunks import Stream
from bci_online.recordings.timeline import seconds_per_tick, usual_step
from bci_online.recordings.xdf_writer import (
    CLOCK_OFFSET,
    FOOTER,
    HEADER,
    MAGIC,
    SAMPLES,
    chunk,
    info_xml,
)

_BLOCK = 2**16
_FOREIGN_SECONDS = 1e8  # Unix time lies further than this from LSL's, which starts with the machine
_PYXDF_LOCK = threading.Lock()  # it reads through one global buffer
logging.getLogger("pyxdf").addHandler(logging.NullHandler())  # our warnings say the same


def stamp_unit(stamps: Floats, sfreq: float) -> float:
    return seconds_per_tick(usual_step(stamps[:_BLOCK]), sfreq)


def find_gaps(stamps: Floats, sfreq: float) -> list[int]:
    """The samples that follow a gap, by the daemon's rule."""
    detector = GapDetector(sfreq)
    return [
        start + gap
        for start in range(0, len(stamps), _BLOCK)
        for gap in detector.push(stamps[start : start + _BLOCK].tolist())
    ]


def synchronised(stamps: Floats, stream: Stream) -> Floats:
    """By pyxdf's robust fit of the clock offsets, which also follows a clock that was reset.

    pyxdf would hold the whole signal, so it is shown a stream without channels: the offsets, and
    one empty chunk in whose place it gets the stamps.
    """
    if not len(stamps) or not stream.clock_offsets:
        return stamps
    times, offsets = np.array(stream.clock_offsets).T
    if np.abs(times - stamps[-1]).min() > _FOREIGN_SECONDS > np.abs(offsets).max():
        return stamps  # the offsets measure another clock, whose drift would be magnified
    header = info_xml(name="stamps", channel_count=0, nominal_srate=0, channel_format="int8")
    chunks = [(HEADER, header), (SAMPLES, b"\1\0")]
    chunks += [(CLOCK_OFFSET, struct.pack("<dd", *pair)) for pair in stream.clock_offsets]
    if stream.footer_count is not None:  # by which it tells a false last sample
        chunks.append((FOOTER, info_xml(sample_count=stream.footer_count)))
    file = io.BytesIO(MAGIC + b"".join(chunk(tag, bytes(4) + content) for tag, content in chunks))

    def insert_stamps(_values: Any, _stamps: Any, info: Any, _number: int) -> tuple[Any, ...]:
        return np.empty((len(stamps), 0)), stamps, info

    with _PYXDF_LOCK:
        streams, _ = pyxdf.load_xdf(file, on_chunk=insert_stamps, dejitter_timestamps=False)
    corrected: Floats = streams[0]["time_stamps"]
    return corrected
