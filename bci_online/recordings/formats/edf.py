"""EDF, EDF+, BDF and BDF+.

Parsed here because MNE joins the gaps of EDF+D and resamples mixed rates, both silently,
and edfio holds a whole BDF file in memory.
"""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents, says_simulated
from bci_online.recordings.formats.records import (
    INT24,
    RecordFile,
    Slot,
    count_records,
    header_columns,
    header_text,
    scaling,
    settle_rates,
)
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel, role_of
from bci_online.recordings.timeline import Annotation, Timeline

# Label, transducer, unit, physical and digital range, filters, samples a record, reserved.
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
# Nihon Kohden leaves out the NUL between a record's own onset and the annotation after it.
_UNENDED = re.compile(rb"(?<=\x14\x14)(?=[+-]\d+\.?\d*(?:\x15[\d.]*)?\x14[^\0])")
_MAPPED_BYTES = 2**24


def read(path: Path, options: Options) -> Contents:
    with path.open("rb") as file:
        head = file.read(256)
        # Some recorders put a date, or nothing, where the version belongs.
        if not head.startswith((b"0", b"\xff")) and not re.fullmatch(rb" *\d+ *", head[252:256]):
            raise InputError("it does not begin as an EDF or BDF file does.")
        if len(head) < 256:
            raise InputError("the file is truncated: it ends within its header.")
        count = int(_number(head[252:256], "number of signals"))
        fields = header_columns(file.read(256 * max(count, 0)), count, _FIELD_WIDTHS)
    channels, slots, notes = _signals(fields, is_bdf=head[0] == 0xFF)
    if not channels:
        raise InputError(
            "it holds annotations only, and no signal. Give the file that has the signal."
        )
    seconds = _number(head[244:252], "record duration")
    if seconds <= 0:
        raise InputError(f"its header is damaged: a record lasts {seconds:g} s.")

    warnings: list[str] = []
    start = 256 * (count + 1)
    record_bytes = max(slot.end for slot in slots + notes)
    declared = int(_number(head[236:244], "number of records"))
    available = path.stat().st_size - start
    records = count_records(declared, available, record_bytes, options, warnings)
    if records < available // record_bytes:
        records = available // record_bytes
        warnings.append(f"the header counts {declared} data records, but all {records} are read.")
    per_record = settle_rates(channels, slots, seconds, options, warnings)
    data = RecordFile(path, start, record_bytes, per_record, slots)
    sfreq = round(per_record / seconds, 9)

    onsets, cues = _annotations(data, notes, records)
    # Rounded onsets are no gaps, least of all in a file that says it has none.
    slack = 0.5 / sfreq if head[196:197] == b"D" else max(0.5 / sfreq, seconds / 2)
    jumps = np.flatnonzero(np.abs(np.diff(onsets) - seconds) > slack) + 1
    if head[196:197] != b"D" and np.any(np.diff(onsets) <= 0):
        jumps = jumps[:0]
    breaks = [(int(record) * per_record, onsets[record]) for record in jumps]
    return Contents(
        channels,
        Timeline.split(sfreq, records * per_record, breaks),
        data,
        cues=cues,
        warnings=warnings,
        started=_started(head[168:184]),
        simulated=says_simulated(head[8:168].decode("latin-1")),
    )


def _started(field: bytes) -> float | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", field))
        year += 1900 if year >= 85 else 2000
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        return None


def _number(field: bytes, name: str) -> float:
    text = header_text(field)
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"its header is damaged: the {name} is {text!r}.")
    return value


def _signals(
    fields: list[list[bytes]], *, is_bdf: bool
) -> tuple[list[Channel], list[Slot], list[Slot]]:
    """The channels, their slots, and the slots that hold annotations."""
    channels = []
    slots = []
    notes = []
    offset = 0
    dtype = INT24 if is_bdf else "<i2"
    for label, transducer, unit, *limits, _, samples, _ in zip(*fields, strict=True):
        name = header_text(label)
        count = int(_number(samples, f"sample count of {name}"))
        if count < 0:
            raise InputError(f"its header is damaged: {name} has {count} samples a record.")
        slot = Slot(offset, count, dtype)
        offset = slot.end
        if re.fullmatch(r"[eb]df annotations", name.casefold()):
            notes.append(slot)
        elif count and is_bdf and name.casefold() == "status":
            # Above bit 15 are the amplifier's own flags.
            channels.append(Channel(name, role="trigger"))
            slots.append(Slot(slot.offset, count, dtype, bits=(0, 16), is_trigger=True))
        elif count:
            low, high, *digital = (_number(limit, f"range of {name}") for limit in limits)
            gain, shift = scaling((low, high), (digital[0], digital[1]))
            type_ = "ecog" if "ecog" in header_text(transducer).casefold() else ""
            channels.append(Channel(name, type_, header_text(unit)))
            is_trigger = role_of(name) == "trigger"
            slots.append(Slot(slot.offset, count, dtype, gain, shift, is_trigger=is_trigger))
    return channels, slots, notes


def _annotations(
    data: RecordFile, notes: list[Slot], records: int
) -> tuple[list[float], list[Annotation]]:
    """Each record's onset (NaN if absent) and the annotations, from the first sample."""
    onsets = [np.nan] * records
    cues = []
    step = max(_MAPPED_BYTES // data.record_bytes, 1)
    for first in range(0, records if notes else 0, step):
        for record, content in enumerate(data.map(first, min(step, records - first)), first):
            for slot in notes:
                text = content[slot.offset : slot.end].tobytes()
                lists = _ANNOTATION.findall(_UNENDED.sub(b"\0", text))
                if lists and slot is notes[0] and lists[0][2][:1] in (b"\x14", b""):
                    onsets[record] = float(lists[0][0])
                cues += [
                    Annotation(float(onset), label, float((duration.strip(b".") and duration) or 0))
                    for onset, duration, texts in lists
                    for label in map(header_text, texts.split(b"\x14"))
                    if label
                ]
    origin = float(np.nan_to_num(onsets[0]))
    return [at - origin for at in onsets], [cue._replace(onset=cue.onset - origin) for cue in cues]
