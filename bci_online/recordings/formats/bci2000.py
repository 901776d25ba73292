"""BCI2000 .dat files.

Parsed here because MNE ignores their gains, offsets and channel names, and all states but one.
"""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats.records import RecordFile, Slot
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Timeline
from bci_online.recordings.units import microvolts_per

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("stimuluscode", "targetcode")
_QUANTITY = re.compile(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)(.*)")
_LONGEST_STATE = 32


def read(path: Path, options: Options) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        line = file.readline(1024).decode("latin-1")
        layout = dict(re.findall(r"(\w+)=\s*(\S+)", line.casefold()))
        if not line.endswith("\n") or int(layout["headerlen"]) >= size:
            raise InputError("the file is truncated: it ends within its header.")
        start = int(layout["headerlen"])
        header = file.read(start - len(line)).decode("latin-1")
    count = int(layout["sourcech"])
    state_bytes = int(layout["statevectorlen"])
    dtype = _TYPES[layout.get("dataformat", "int16")]
    rate, unit = _quantity((_parameter(header, "SamplingRate") or ["nan"])[0])
    sfreq = rate * (1000 if unit.casefold() == "khz" else 1) if rate > 0 else options.missing_rate()
    check_signal(count, sfreq)

    width = np.dtype(dtype).itemsize
    names = _list(header, "ChannelNames", count)
    gains, offsets = _list(header, "SourceChGain", count), _list(header, "SourceChOffset", count)
    channels, slots = [], []
    for index in range(count):
        gain, unit = _quantity(gains[index])
        offset = float(np.nan_to_num(_quantity(offsets[index])[0]))
        gain = gain * (microvolts_per(unit) or 1)
        channels.append(Channel(names[index], unit="µV" if np.isfinite(gain) else ""))
        gain = gain if np.isfinite(gain) else 1.0
        slots.append(Slot(index * width, 1, dtype, gain, -offset * gain))
    wanted = {*_CUE_STATES, (options.marker_channel or "").casefold()}
    for name, *numbers in re.findall(r"(?m)^(\w+) +(\d+) +\d+ +(\d+) +(\d+)\s*$", header):
        length, byte, bit = map(int, numbers)
        end = byte + (bit + length + 7) // 8
        if name.casefold() in wanted and length <= _LONGEST_STATE and end <= state_bytes:
            # Read a word that ends with the state, so as never to run past the sample.
            word = next(each for each in (1, 2, 4, 8) if each >= end - byte)
            bits = (bit + 8 * (word - (end - byte)), length)
            channels.append(Channel(name, role="trigger"))
            slots.append(Slot(count * width + end - word, 1, f"<u{word}", bits=bits))

    record_bytes = count * width + state_bytes
    samples, rest = divmod(size - start, record_bytes)
    warnings = [options.truncation("it ends within a sample")] if rest else []
    data = RecordFile(path, start, record_bytes, 1, slots)
    return Contents(channels, Timeline.split(sfreq, samples), data, warnings=warnings)


def _parameter(header: str, name: str) -> list[str]:
    match = re.search(rf"(?m)^\S+ +\S+ +{name}= *(.*?)(//.*)?$", header)
    return match[1].split() if match else []


def _list(header: str, name: str, count: int) -> list[str]:
    """A list parameter's entries, blank where it is too short."""
    words = _parameter(header, name) or ["0"]
    if words[0] in "{[":  # labels stand in place of the length
        close = next(index for index, word in enumerate(words) if word in "}]")
        entries = words[close + 1 : 2 * close]
    else:
        entries = words[1 : 1 + int(words[0])]
    return ([unquote(entry) if entry != "%" else "" for entry in entries] + [""] * count)[:count]


def _quantity(text: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text)
    return (float(match[1]), match[2]) if match else (np.nan, "")
