"""Binary files of equal records, each holding a run of samples of every channel."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel, role_of

INT24 = "V3"


@dataclass(frozen=True)
class Slot:
    """Where a channel lies in each record, and how its numbers become physical values."""

    offset: int
    count: int
    dtype: str
    gain: float = 1.0
    shift: float = 0.0
    bits: tuple[int, int] | None = None
    """The first bit and the number of bits, where only some are this channel's."""
    is_trigger: bool = False

    @property
    def end(self) -> int:
        return self.offset + self.count * np.dtype(self.dtype).itemsize


@dataclass(frozen=True)
class RecordFile:
    """The file is mapped only during a read, so its pages never pile up in memory."""

    path: Path
    start: int
    record_bytes: int
    per_record: int
    slots: Sequence[Slot]

    def __call__(self, start: int, stop: int, picks: Sequence[int]) -> Floats:
        first, last = start // self.per_record, (stop - 1) // self.per_record
        records = self.map(first, last + 1 - first)
        low, high = start - first * self.per_record, stop - first * self.per_record
        values = np.empty((len(picks), stop - start))
        for row, pick in zip(values, picks, strict=True):
            slot = self.slots[pick]
            stored = records[:, slot.offset : slot.end].view(slot.dtype)
            if slot.count == self.per_record:
                row[:] = _numbers(stored.reshape(-1)[low:high], slot)
                continue
            numbers = _numbers(stored.reshape(-1), slot)
            index = np.arange(low, high + 1) * slot.count // self.per_record
            if slot.is_trigger and slot.count > self.per_record:  # lose no brief pulse
                row[:] = np.maximum.reduceat(numbers[: index[-1]], index[:-1])
            else:
                row[:] = numbers[index[:-1]]
        return values.T

    def map(self, first: int, count: int) -> NDArray[np.uint8]:
        offset = self.start + first * self.record_bytes
        shape = (count, self.record_bytes)
        return np.asarray(np.memmap(self.path, np.uint8, "r", offset, shape))


def _numbers(stored: NDArray[Any], slot: Slot) -> Floats:
    if slot.dtype == INT24:
        padded = np.zeros((len(stored), 4), np.uint8)
        padded[:, 1:] = np.ascontiguousarray(stored).view(np.uint8).reshape(-1, 3)
        stored = padded.view("<i4")[:, 0] >> 8
    if slot.bits is not None:
        stored = (stored.astype(np.int64) >> slot.bits[0]) & ((1 << slot.bits[1]) - 1)
    with np.errstate(invalid="ignore", over="ignore"):
        values = stored.astype(np.float64) * slot.gain + slot.shift
        if slot.is_trigger and 1e-3 < abs(slot.gain) < 1:  # codes, up to a step off once scaled
            codes = np.rint(values)
            return np.where(np.abs(values - codes) <= abs(slot.gain), codes, values)
        return values


def scaling(physical: tuple[float, float], digital: tuple[float, float]) -> tuple[float, float]:
    """Gain and shift from the ranges that EDF and GDF declare. An empty range scales nothing."""
    if digital[0] == digital[1] or physical[0] == physical[1] or physical == digital:
        return 1.0, 0.0
    gain = (physical[1] - physical[0]) / (digital[1] - digital[0])
    return (gain, physical[0] - gain * digital[0]) if np.isfinite(gain) and gain else (1.0, 0.0)


def count_records(
    declared: int, data_bytes: int, record_bytes: int, options: Options, warnings: list[str]
) -> int:
    """A recorder that crashed leaves the count unset, unlike a copy that was cut short."""
    present = max(data_bytes, 0) // record_bytes
    if present == 0:
        raise InputError("the file is truncated: it ends before its first whole record of samples.")
    if declared > present:
        warnings.append(options.truncation(f"it has {present} of its {declared} data records"))
    elif declared <= 0:
        warnings.append("the recorder did not close the file. All whole records are read.")
    return min(declared, present) if declared > 0 else present


def settle_rates(
    channels: list[Channel],
    slots: Sequence[Slot],
    seconds: float,
    options: Options,
    warnings: list[str],
) -> int:
    """The samples a record of most brain channels. Those at other rates are set aside."""
    brain = [
        index
        for index, each in enumerate(channels)
        if (each.role or role_of(each.name, each.type, each.unit)) in ("eeg", "ecog")
        and each.name not in options.as_other
    ]
    counts = Counter(slots[index].count for index in brain or range(len(slots)))
    usual = max(counts, key=lambda count: (counts[count], count))
    if odd := [index for index in brain if slots[index].count != usual]:
        listed = [f"{channels[index].name} ({slots[index].count / seconds:g} Hz)" for index in odd]
        warnings.append(
            f"mixed sampling rates: {usual / seconds:g} Hz is read, without {list_names(listed)}. "
            "--as-brain takes a channel in at that rate, by its latest sample."
        )
        for index in odd:
            channels[index] = replace(channels[index], role="other")
    return usual


def compact_date(digits: str) -> float | None:
    """Unix time from YYYYMMDDhhmmss, which a fraction of a second may follow."""
    try:
        return datetime.strptime(f"{digits:0<20}Z", "%Y%m%d%H%M%S%f%z").timestamp()
    except ValueError:
        return None


def header_text(data: bytes) -> str:
    data = data.split(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("latin-1").strip()


def header_columns(data: bytes, count: int, widths: Sequence[int]) -> list[list[bytes]]:
    """EDF and GDF store one field for every channel, then the next field."""
    if len(data) < count * sum(widths):
        raise InputError("the file is truncated: it ends within its header.")
    starts = np.cumsum([0, *widths]) * count
    return [
        [data[start + width * index : start + width * (index + 1)] for index in range(count)]
        for start, width in zip(starts.tolist(), widths, strict=False)
    ]
