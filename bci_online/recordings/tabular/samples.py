"""CSV and its kin: a row for each sample, and a column for each channel."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.signal.gaps import CERTAIN_GAP
from bci_online.errors import InputError
from bci_online.recordings.channel_check import check_channels
from bci_online.recordings.contents import Contents, Reader, says_simulated
from bci_online.recordings.counters import counter_skips
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular import time_column
from bci_online.recordings.tabular.columns import (
    OPENVIBE_COLUMNS,
    describe_columns,
    is_named_counter,
    is_openvibe,
    is_time,
    looks_like_time,
)
from bci_online.recordings.tabular.event_rows import take_event_rows
from bci_online.recordings.tabular.exporters import Exporter, recognise, recognise_easy, stated_unit
from bci_online.recordings.tabular.numbers import NumberStyle
from bci_online.recordings.tabular.table import Column, Table, read_table
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.text import read_text

_WIDE = 64  # columns, past which a table with fewer rows is taken to lie on its side
_FEWEST_CLOCKED_ROWS = 100
_SLOWEST_RAW_RATE = 50


def read(path: Path, options: Options) -> Contents:
    if len(options.order) > 2:
        raise InputError("a table has two axes: give --order channels,samples for a row a channel.")
    on_its_side = tuple(options.order) == ("channels", "samples")
    table = read_table(path, options.encoding, on_its_side=on_its_side)
    if not any(np.isfinite(column.values).any() for column in table.columns):
        raise InputError("it has no rows of samples.")
    if table.cut_short:
        table.warnings.append("the file is truncated within its last row.")
    if path.suffix.casefold() == ".easy":
        info = path.with_suffix(".info")
        exporter = recognise_easy(table, read_text(info, "latin-1") if info.is_file() else "")
    else:
        exporter = recognise(table, table.warnings)
    return _contents(table, exporter, options)


def clocked_array_contents(rows: NDArray[Any], options: Options) -> Contents | None:
    """An array with a column of times is a table, as BrainFlow's and Simulink's are."""
    if len(rows) < _FEWEST_CLOCKED_ROWS or rows.shape[1] < 2:
        return None
    first, *last = (Column("", rows[:, index].astype(float)) for index in (0, -2, -1))
    steps = np.diff(first.values)
    is_even = looks_like_time(first) and np.ptp(steps) < 0.5 * np.median(steps)
    if not is_even and not any(time_column.is_unix_time(each.values) for each in (first, *last)):
        return None
    columns = [Column("", values.astype(float)) for values in rows.T]
    table = Table(columns, np.arange(len(rows)) + 1, [], has_header=False, cut_short=False)
    return _contents(table, recognise(table, table.warnings), options)


def _contents(table: Table, exporter: Exporter, options: Options) -> Contents:
    warnings = table.warnings
    table.columns = [column for column in table.columns if not column.is_padding]
    event_rows = take_event_rows(table)
    channels = describe_columns(table.columns, exporter)
    if unit := stated_unit(table):
        channels = [replace(each, unit=each.unit or unit) for each in channels]
    layout = check_channels(channels, _reader(table), len(table.lines), options).layout
    if any(column.name.casefold() == "onset" for column in table.columns):
        raise InputError("it lists events, not samples. Give it with --events.")
    if len(layout.brain) > max(len(table.lines), _WIDE):
        raise InputError(
            f"it has {len(table.lines)} rows of {len(table.columns)} values. "
            "Tables have a row for each sample. If each row is a channel, give "
            "--order channels,samples."
        )
    ignored = {name.casefold() for name in options.as_other}
    spare = [
        column
        for index, column in enumerate(table.columns)
        if index not in layout.brain + layout.triggers
        and layout.names[index].casefold() not in ignored
    ]
    timed = [column for column in spare if is_time(column) and not column.is_text]
    _check_numbers(table, [table.columns[index] for index in layout.brain] + timed)
    timeline, clock_name = _timeline(spare, len(table.lines), exporter, options, warnings)
    if exporter.signals and timeline.sfreq < _SLOWEST_RAW_RATE:
        raise InputError(
            f"it has only {timeline.sfreq:.3g} rows a second, and so no raw signal. "
            "In Mind Monitor, set the recording interval to Constant."
        )
    events = []
    for row, notes in event_rows.items():
        for column, text in notes:
            if options.marker_channel is None:
                events.append(Event(row, text))
            else:
                column.texts[row] = text
    return Contents.from_array(
        np.array([column.values for column in table.columns]).T,
        channels,
        timeline,
        events=events,
        clock_name=clock_name,
        cues=_openvibe_cues(table.columns, timeline) if is_openvibe(table.columns) else [],
        texts={index: table.columns[index].texts for index in layout.triggers},
        blocks=_blocks(spare, timeline),
        warnings=warnings,
        simulated=says_simulated("\n".join(table.preamble)),
    )


def _reader(table: Table) -> Reader:
    return lambda start, stop, picks: (
        np.array([table.columns[index].values[start:stop] for index in picks]).T
    )


def _check_numbers(table: Table, columns: list[Column]) -> None:
    for column in columns:
        for row, text in column.texts.items():
            if text.casefold() != "none":
                raise InputError(
                    f"line {table.lines[row]} has {text[:40]!r} in column {column.name}, where a "
                    "number belongs. Correct it, or leave the column out with --as-other."
                )


def _timeline(
    spare: list[Column], samples: int, exporter: Exporter, options: Options, warnings: list[str]
) -> tuple[Timeline, str]:
    """With the name of the column that gave its stamps."""
    known = exporter.sfreq or options.sfreq
    times = sorted(filter(is_time, spare), key=lambda column: column.is_text)
    if not times and not known:  # a name in another language
        times = [each for each in spare if looks_like_time(each)]
    rate = known or exporter.usual_sfreq
    found = ((each.name, time_column.to_seconds(each, rate, warnings)) for each in times)
    name, stamps = next((each for each in found if each[1] is not None), ("", None))
    counters = filter(is_named_counter, spare)
    counted = (counter_skips(each.values) for each in counters)
    skips = next((each for each in counted if each is not None), None)
    sfreq = (
        known or _unstated_rate(stamps, exporter.usual_sfreq, warnings) or options.missing_rate()
    )
    timeline = time_column.build_timeline(sfreq, samples, stamps, skips)
    if options.sfreq and stamps is not None and samples > 2 * sfreq:
        measured = time_column.measure_rate(stamps)
        if abs(measured / sfreq - 1) > 0.02:
            warnings.append(f"the time column gives {measured:.4g} Hz, but {sfreq:g} Hz is used.")
    return timeline, name


def _blocks(spare: list[Column], timeline: Timeline) -> dict[int, int]:
    """Trials, from a time column that starts again in each, or from a column that numbers them."""
    stamps = timeline.stamps
    if stamps is not None and (resets := np.flatnonzero(np.diff(stamps) < -CERTAIN_GAP)).size:
        bounds = [0, *(resets + 1).tolist(), len(stamps)]
        # Where time starts below zero, zero is the cue.
        return {at: at + int(np.argmax(stamps[at:stop] > -1e-9)) for at, stop in pairwise(bounds)}
    for column in spare:
        if {"trial", "epoch"}.intersection(words_of(column.name)):
            starts = (np.flatnonzero(np.nan_to_num(np.diff(column.values))) + 1).tolist()
            if 0 < len(starts) < len(column.values) / timeline.sfreq:
                return {start: start for start in (0, *starts)}
    return {}


def _unstated_rate(stamps: Floats | None, usual: float | None, warnings: list[str]) -> float | None:
    measured = None if stamps is None else time_column.measure_rate(stamps)
    if usual is None or (measured is not None and not 0.6 < measured / usual < 1.1):
        return measured
    if measured != usual:
        warnings.append(
            f"the file does not give its sampling rate, so the device's usual {usual:g} Hz is "
            "assumed. Set it with --sfreq."
        )
    return usual


def _openvibe_cues(columns: list[Column], timeline: Timeline) -> list[Annotation]:
    """Events that fall on one row are joined by colons, each with its own date."""
    cells = {
        column.name.casefold(): column.labels()
        for column in columns
        if column.name.casefold() in OPENVIBE_COLUMNS
    }
    origin = 0.0 if timeline.stamps is None else timeline.stamps[0]
    number = NumberStyle().parse
    cues = []
    for row, joined in enumerate(cells["event id"]):
        dates = cells["event date"][row].split(":")
        lengths = cells["event duration"][row].split(":") if "event duration" in cells else []
        for index, code in enumerate(filter(None, joined.split(":"))):
            date = number(dates[index]) if index < len(dates) else None
            length = number(lengths[index]) if index < len(lengths) else None
            onset = row / timeline.sfreq if date is None else date - origin
            cues.append(Annotation(float(onset), code.strip(), length or 0.0))
    return cues
