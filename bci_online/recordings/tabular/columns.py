"""What each column of a text export holds: by its name, and failing that by its content."""

import re

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import is_unlabelled
from bci_online.decoding.electrodes import is_electrode
from bci_online.recordings.channel_check import holds_codes
from bci_online.recordings.counters import counter_skips
from bci_online.recordings.roles import Channel, Role, role_of, words_of
from bci_online.recordings.tabular import time_column
from bci_online.recordings.tabular.exporters import Exporter
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.units import microvolts_per

OPENVIBE_COLUMNS = ("event id", "event date", "event duration")

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "stamp", "ts", "zeit"}
_COUNTER_WORDS = {"counter", "count", "index", "sample", "samples", "packet", "package", "seq"}
_COUNTER_WORDS |= {"sequence"}
_UNIT_SUFFIX = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|[\s_/]+(\w{1,2}|\w*volts?))")
_WIDE_BRACKETS = {0xFF08: "(", 0xFF09: ")"}  # as East Asian keyboards type them
_FEW_CODES = 32
_ENOUGH_ROWS = 50


def describe_columns(columns: list[Column], exporter: Exporter) -> list[Channel]:
    """Also moves a unit out of a column's name, and names the columns that have none."""
    for column in columns:
        suffix = _UNIT_SUFFIX.fullmatch(column.name.translate(_WIDE_BRACKETS))
        unit = (suffix[2] or suffix[3]) if suffix else ""
        if suffix and not unit.isdigit() and microvolts_per(unit):
            column.name = suffix[1]
            column.unit = unit
    reserved = OPENVIBE_COLUMNS if is_openvibe(columns) else ()
    roles = [
        "other"
        if is_time(column) or column.name.casefold() in reserved
        else role_of(column.name, unit=column.unit)
        for column in columns
    ]
    has_events = bool(reserved) or any(
        role == "trigger" and (column.texts or np.nan_to_num(column.values).any())
        for column, role in zip(columns, roles, strict=True)
    )
    channels = []
    signals = 0
    for column, named in zip(columns, roles, strict=True):
        role: Role | None = "other" if named == "other" else None
        is_sure = names_signal(column.name) or (exporter.unit and not column.is_text)
        if named == "eeg" and not is_sure:
            role = _role_by_content(column)
        if named == "eeg" and exporter.signals and not exporter.signals.fullmatch(column.name):
            role = "other"
        if role == "trigger" and has_events:
            role = "other"
        if not column.name:
            signals += role is None
            column.name = f"ch{signals}" if role is None else _spare_name(column, role)
        channels.append(Channel(column.name, unit=column.unit or exporter.unit, role=role))
    return channels


def is_openvibe(columns: list[Column]) -> bool:
    return {column.name.casefold() for column in columns} >= set(OPENVIBE_COLUMNS[:2])


def is_time(column: Column) -> bool:
    words = words_of(column.name)
    bare = " ".join(word for word in words if time_column.seconds_per(word) is None)
    if any(map(str.isdigit, column.name)) and len(words) < 2 and bare in ("", "t"):
        return False  # T7 and S1 are electrodes
    return bool(words) and (bare in ("", "t", "elapsed") or not _TIME_WORDS.isdisjoint(words))


def looks_like_time(column: Column) -> bool:
    return _rises(column.values) and counter_skips(column.values) is None


def is_named_counter(column: Column) -> bool:
    return not _COUNTER_WORDS.isdisjoint(words_of(column.name))


def names_signal(name: str) -> bool:
    """As `C3`, `EEG 1` and `ch1` do."""
    return is_electrode(name) or (bool(words_of(name)) and is_unlabelled([name]))


def _role_by_content(column: Column) -> Role | None:
    """Does it count, or hold a few codes? None if it could be signal."""
    values = column.values
    if column.is_text:
        is_varied = 1 < len(set(column.labels())) <= max(_FEW_CODES, len(values) // 100)
        return "trigger" if is_varied and not _holds_times(column) else "other"
    known = values[np.isfinite(values)]
    is_whole = len(known) > 0 and not np.any(known % 1)
    if len(known) < len(values) / 2:
        return "trigger" if is_whole else "other"
    if len(known) < _ENOUGH_ROWS:
        return None
    steps = np.diff(known)
    counts = counter_skips(values) is not None and np.mean(steps > 0) > 0.9
    if counts or _rises(known) or time_column.is_unix_time(known):
        return "other"
    return "trigger" if holds_codes(known) else None


def _rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.9)


def _holds_times(column: Column) -> bool:
    return bool(np.isfinite(time_column.times_in(column)).all())


def _spare_name(column: Column, role: Role) -> str:
    if role == "trigger":
        return "Marker"
    if time_column.is_unix_time(column.values) or looks_like_time(column):
        return "Time"
    if column.is_text:
        return "Time" if _holds_times(column) else "Other"
    return "Other" if counter_skips(column.values) is None else "Index"
