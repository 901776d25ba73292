"""GDF 1 and 2 (Schlögl, arXiv cs/0608052).

Parsed here because MNE fails on a file without an event table, and joins its runs.
"""

import struct
from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents, says_simulated
from bci_online.recordings.formats.records import (
    INT24,
    RecordFile,
    Slot,
    compact_date,
    count_records,
    header_columns,
    header_text,
    scaling,
    settle_rates,
)
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Annotation, Timeline

# Label, transducer, unit, physical and digital range, filters, samples a record, type, the rest.
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 4, 4, 32)
_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
_TYPES |= {16: "<f4", 17: "<f8", 279: INT24}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "µV", 4276: "nV"}
_UNIX_DAY = 719_529  # GDF 2 counts days from the year 0
_NEW_SEGMENT = 0x7FFE
CUE_CODES = (769, 770, 771, 772, 783)  # left hand, right hand, foot, tongue, and withheld
CLASS_CODES = {"1": "769", "2": "770", "3": "771", "4": "772"}


def read(path: Path, options: Options) -> Contents:
    warnings: list[str] = []
    with path.open("rb") as file:
        head = file.read(256)
        if not head.startswith(b"GDF "[: len(head)]):
            raise InputError("it does not begin as a GDF file does.")
        if len(head) < 256:
            raise InputError("the file is truncated: it ends within its header.")
        version = float(head[4:8])
        declared, numerator, denominator, count = struct.unpack_from("<qIIH", head, 236)
        seconds = numerator / (denominator or np.nan)
        if version >= 2.21:
            (seconds,) = struct.unpack_from("<d", head, 244)
        start = int.from_bytes(head[184:192], "little")
        if version >= 1.9:
            start = 256 * int.from_bytes(head[184:186], "little")
        channels, slots = _signals(
            header_columns(file.read(256 * count), count, _FIELD_WIDTHS), version
        )
        if not channels:
            raise InputError("it holds events only, and no signal.")
        if not 0 < seconds < np.inf or start < 256 * (count + 1):
            raise InputError("its header is damaged: its length or record duration is impossible.")
        record_bytes = slots[-1].end
        records = count_records(
            declared, path.stat().st_size - start, record_bytes, options, warnings
        )
        file.seek(start + records * record_bytes)
        table = file.read() if records == declared else b""

    per_record = settle_rates(channels, slots, seconds, options, warnings)
    sfreq = round(per_record / seconds, 9)
    samples = records * per_record
    events = _events(table, version, sfreq, options, warnings)
    breaks = [(event.sample, np.nan) for event in events if event.label == str(_NEW_SEGMENT)]
    return Contents(
        channels,
        Timeline.split(sfreq, samples, breaks),
        RecordFile(path, start, record_bytes, per_record, slots),
        cues=[Annotation(event.sample / sfreq, event.label, event.duration) for event in events],
        trials=[
            e.sample for e in sorted(events) if int(e.label) in CUE_CODES and e.sample < samples
        ],
        class_names=CLASS_CODES,
        warnings=warnings,
        started=_started(head[168:184], version),
        simulated=says_simulated(head[8:168].decode("latin-1")),
    )


def _started(field: bytes, version: float) -> float | None:
    if version >= 1.9:
        days = int.from_bytes(field[:8], "little") / 2**32
        return (days - _UNIX_DAY) * 86_400 if days else None
    return compact_date(field[:14].decode("latin-1"))


def _signals(fields: list[list[bytes]], version: float) -> tuple[list[Channel], list[Slot]]:
    channels: list[Channel] = []
    slots: list[Slot] = []
    for label, _, unit, *limits, _, samples, type_, _ in zip(*fields, strict=True):
        name = header_text(label)
        count, code = struct.unpack("<II", samples + type_)
        if count == 0:  # a sparse channel, kept in the event table
            continue
        if code not in _TYPES:
            raise InputError(f"channel {name} has the unsupported GDF data type {code}.")
        text = header_text(unit)
        if version >= 1.9:
            text = _UNIT_CODES.get(int.from_bytes(unit[6:], "little"), header_text(unit[:6]))
        ranges = struct.unpack("<ddqq" if version < 1.9 else "<dddd", b"".join(limits))
        gain, shift = scaling(ranges[:2], ranges[2:])
        channels.append(Channel(name, unit=text))
        slots.append(Slot(slots[-1].end if slots else 0, count, _TYPES[code], gain, shift))
    return channels, slots


def _events(
    table: bytes, version: float, sfreq: float, options: Options, warnings: list[str]
) -> list[Event]:
    if not table:
        return []
    head = table[:8].ljust(8, b"\0")
    # Three bytes and then four: the rate and the count, which GDF 2 swapped.
    short = int.from_bytes(head[1:4], "little")
    rate = short if version < 1.94 else struct.unpack("<f", head[4:])[0]
    count = int.from_bytes(head[4:], "little") if version < 1.94 else short
    has_durations = bool(head[0] & 2)
    if len(table) < 8 + count * (12 if has_durations else 6):
        warnings.append(options.truncation("it ends within its event table"))
        return []
    # GDF 1 can only store the rate as a whole number.
    rate = rate if 0 < rate < np.inf and abs(rate - sfreq) >= 1 else sfreq
    positions = np.frombuffer(table, "<u4", count, 8).astype(np.int64) - 1
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count)
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count) if has_durations else codes * 0
    return [
        Event(max(round(position * sfreq / rate), 0), str(code), length / rate)
        for position, code, length in zip(
            positions.tolist(), codes.tolist(), lengths.tolist(), strict=True
        )
    ]
