"""CSV and its kin: a row for each sample, and a column for each channel."""

import re
from pathlib import Path

import numpy as np

from bci_online.decoding.arrays import Floats
from bci_online.decoding.channels import is_unlabelled
from bci_online.errors import InputError
from bci_online.recordings import clock
from bci_online.recordings.contents import Contents, Options, says_simulated
from bci_online.recordings.formats.exporters import Exporter, recognise
from bci_online.recordings.numbers import NumberStyle
from bci_online.recordings.roles import Channel, Role, is_electrode, lay_out, role_of, words_of
from bci_online.recordings.table import Column, Table, read_table
from bci_online.recordings.timeline import Cue, Timeline
from bci_online.recordings.units import microvolts_per

_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "datetime", "stamp", "ts", "zeit"}
_COUNTER_WORDS = {"counter", "count", "index", "sample", "samples", "packet", "package", "seq"}
_UNIT_SUFFIX = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|[\s_/]+(\w{1,2}|\w*volts?))")
_OPENVIBE = ("event id", "event date", "event duration")
_FEW_CODES = 32


def read(path: Path, options: Options) -> Contents:
    table = read_table(path)
    if not any(np.isfinite(column.values).any() for column in table.columns):
        raise InputError("it has no rows of samples.")
    warnings = ["the file is truncated within its last row."] if table.cut_short else []
    exporter = recognise(table, warnings)
    table.columns = [column for column in table.columns if not column.is_padding]
    stimulations = [column for column in table.columns if column.name.casefold() in _OPENVIBE]
    is_openvibe = any(column.name.casefold() == "event date" for column in stimulations)
    channels = _channels(table, exporter, is_openvibe=is_openvibe)
    layout = lay_out(
        channels,
        as_brain=options.as_brain,
        as_other=options.as_other,
        marker_channel=options.marker_channel,
    )
    if any(column.name.casefold() == "onset" for column in table.columns):
        raise InputError("it lists events, not samples. Give it with --events.")
    ignored = {name.casefold() for name in options.as_other}
    spare = [
        column
        for index, column in enumerate(table.columns)
        if index not in layout.brain + layout.triggers
        and layout.names[index].casefold() not in ignored
    ]
    timed = [column for column in spare if _is_time(column) and not column.is_text]
    _check_numbers(table, [table.columns[index] for index in layout.brain] + timed)
    timeline = _timeline(spare, len(table.lines), exporter, options, warnings)
    return Contents.from_array(
        np.array([column.values for column in table.columns]).T,
        channels,
        timeline,
        cues=_openvibe_cues(stimulations, timeline) if is_openvibe else [],
        texts={index: table.columns[index].texts for index in layout.triggers},
        warnings=warnings,
        simulated=says_simulated("\n".join(table.preamble)),
    )


def _check_numbers(table: Table, columns: list[Column]) -> None:
    for column in columns:
        for row, text in column.texts.items():
            if text.casefold() != "none":
                raise InputError(
                    f"line {table.lines[row]} has {text[:40]!r} in column {column.name}, where a "
                    "number belongs. Correct it, or leave the column out with --as-other."
                )


def _channels(table: Table, exporter: Exporter, *, is_openvibe: bool) -> list[Channel]:
    named, unnamed = [], 0
    for column in table.columns:
        suffix = _UNIT_SUFFIX.fullmatch(column.name)
        unit = (suffix[2] or suffix[3]) if suffix else ""
        if suffix and not unit.isdigit() and microvolts_per(unit):
            column.name, column.unit = suffix[1], unit
        role = role_of(column.name, unit=column.unit)
        if _is_time(column) or (is_openvibe and column.name.casefold() in _OPENVIBE):
            role = "other"
        named.append(role)
    has_trigger = is_openvibe or "trigger" in named
    channels = []
    for column, role in zip(table.columns, named, strict=True):
        seen = None
        if (
            role == "eeg"
            and not _names_signal(column.name)
            and (column.is_text or not exporter.unit)
        ):
            seen = _role_by_content(column)
        if seen == "trigger" and has_trigger:
            seen = "other"
        if not column.name:
            unnamed += seen is None
            column.name = {None: f"ch{unnamed}", "trigger": "Marker"}.get(seen) or _spare_name(
                column
            )
        fixed = seen or ("other" if role == "other" else None)
        channels.append(Channel(column.name, unit=column.unit or exporter.unit, role=fixed))
    return channels


def _role_by_content(column: Column) -> Role | None:
    """For a column whose name says nothing: does it count, or hold a few codes?"""
    values = column.values
    if column.is_text:
        is_time = np.isfinite(clock.times_in(column)).all()
        is_varied = 1 < len(set(column.labels())) <= max(_FEW_CODES, len(values) // 100)
        return "trigger" if is_varied and not is_time else "other"
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if len(known) < len(values) / 2:
        return "trigger" if len(known) and not np.any(known % 1) else "other"
    if len(known) < 50:
        return None
    skips = clock.counter_skips(values)
    if _rises(known) or clock.is_unix_time(known):
        return "other"
    if skips is not None and np.mean(steps > 0) > 0.9:
        return "other"
    is_coded = not np.any(known % 1) and len(np.unique(known)) <= _FEW_CODES
    return (
        "trigger"
        if is_coded and 0 < np.mean(steps != 0) < 0.05 and np.abs(known).max() < 2**16
        else None
    )


def _rises(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps >= 0) and np.mean(steps > 0) > 0.9)


def _names_signal(name: str) -> bool:
    """As `C3`, `EEG 1` and `ch1` do."""
    return is_electrode(name) or (bool(words_of(name)) and is_unlabelled([name]))


def _spare_name(column: Column) -> str:
    if clock.counter_skips(column.values) is not None and not clock.is_unix_time(column.values):
        return "Index"
    return "Time" if np.isfinite(clock.times_in(column)).all() else "Other"


def _is_time(column: Column) -> bool:
    words = words_of(column.name)
    bare = " ".join(word for word in words if clock.seconds_per(word) is None)
    if any(map(str.isdigit, column.name)) and len(words) < 2 and bare in ("", "t"):
        return False  # T7 and S1 are electrodes
    return bool(words) and (bare in ("", "t", "elapsed") or not _TIME_WORDS.isdisjoint(words))


def _timeline(
    spare: list[Column], samples: int, exporter: Exporter, options: Options, warnings: list[str]
) -> Timeline:
    known = exporter.sfreq or options.sfreq
    times = sorted(filter(_is_time, spare), key=lambda column: column.is_text)
    if not times and not known:  # a name in another language
        times = [each for each in spare if _rises(each.values) and _spare_name(each) == "Time"]
    found = (clock.to_seconds(each, known or exporter.usual_sfreq, warnings) for each in times)
    stamps = next((each for each in found if each is not None), None)
    counters = [each for each in spare if not _COUNTER_WORDS.isdisjoint(words_of(each.name))]
    counted = (clock.counter_skips(each.values) for each in counters)
    skips = next((each for each in counted if each is not None), None)
    sfreq = (
        known or _unstated_rate(stamps, exporter.usual_sfreq, warnings) or options.missing_rate()
    )
    timeline = clock.build_timeline(sfreq, samples, stamps, skips)
    if options.sfreq and stamps is not None and samples > 2 * sfreq:
        measured = clock.measure_rate(stamps)
        if abs(measured / sfreq - 1) > 0.02:
            warnings.append(f"the time column gives {measured:.4g} Hz, but {sfreq:g} Hz is used.")
    return timeline


def _unstated_rate(stamps: Floats | None, usual: float | None, warnings: list[str]) -> float | None:
    measured = None if stamps is None else clock.measure_rate(stamps)
    if usual is None or (measured is not None and not 0.6 < measured / usual < 1.1):
        return measured
    if measured != usual:
        warnings.append(
            f"the file does not give its sampling rate, so the device's usual {usual:g} Hz is "
            "assumed. Set it with --sfreq."
        )
    return usual


def _openvibe_cues(columns: list[Column], timeline: Timeline) -> list[Cue]:
    """Events that fall on one row are joined by colons, each with its own date."""
    cells = {column.name.casefold(): column.labels() for column in columns}
    origin = 0.0 if timeline.stamps is None else timeline.stamps[0]
    number, cues = NumberStyle().parse, []
    for row, joined in enumerate(cells.get("event id", [])):
        dates = cells["event date"][row].split(":")
        lengths = cells["event duration"][row].split(":") if "event duration" in cells else []
        for index, code in enumerate(filter(None, joined.split(":"))):
            date = number(dates[index]) if index < len(dates) else None
            length = number(lengths[index]) if index < len(lengths) else None
            onset = row / timeline.sfreq if date is None else date - origin
            cues.append(Cue(float(onset), code.strip(), length or 0.0))
    return cues
