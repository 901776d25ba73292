"""CSV and its kin: a row for each sample, and a column for each channel."""

from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Ints
from bci_online.decoding.signal.gaps import CERTAIN_GAP
from bci_online.errors import InputError
from bci_online.recordings.channel_check import check_channels
from bci_online.recordings.contents import Contents, Reader, says_simulated
from bci_online.recordings.counters import counter_skips, is_counter
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import Layout, words_of
from bci_online.recordings.tabular import time_column
from bci_online.recordings.tabular.columns import (
    describe_columns,
    is_named_counter,
    is_time,
    looks_like_time,
)
from bci_online.recordings.tabular.exporters import Exporter, recognise, recognise_easy, stated_unit
from bci_online.recordings.tabular.extra_rows import repeated_rows, take_event_rows
from bci_online.recordings.tabular.stimulations import place_stimulations, read_stimulations
from bci_online.recordings.tabular.table import Column, Table, read_table
from bci_online.recordings.timeline import Timeline
from bci_online.recordings.timing import assumed_rate, counted_timeline, settle_timeline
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
    stimulations = read_stimulations(table.columns)
    counter = _counter(spare)
    if len(rows := _repeats(table, layout, spare, counter, exporter, options)):
        warnings.append(f"{len(rows)} of {len(table.lines)} rows repeat others, and are left out.")
        following = table.drop(rows).tolist()
        event_rows = [(following[row], column, text) for row, column, text in event_rows]
        stimulations = [each._replace(row=following[each.row]) for each in stimulations]
    known = exporter.sfreq or options.sfreq
    clock_name, stamps = _stamps(spare, known or exporter.usual_sfreq, not known, warnings)
    numbers = counter.values if counter else None
    usual = exporter.usual_sfreq
    if stamps is not None:
        timeline = settle_timeline(stamps, warnings, known, numbers, usual)
    else:
        sfreq = known or (assumed_rate(usual, warnings) if usual else options.missing_rate())
        timeline = counted_timeline(sfreq, len(table.lines), numbers)
    if exporter.signals and timeline.sfreq < _SLOWEST_RAW_RATE:
        raise InputError(
            f"it has only {timeline.sfreq:.3g} rows a second, and so no raw signal. "
            "In Mind Monitor, set the recording interval to Constant."
        )
    events = []
    for row, column, text in event_rows:
        if options.marker_channel is None:
            events.append(Event(row, text))
        else:
            column.texts[row] = text
    contents = Contents.from_array(
        np.array([column.values for column in table.columns]).T,
        channels,
        timeline,
        events=events,
        clock_name=clock_name,
        counter=numbers,
        texts={index: table.columns[index].texts for index in layout.triggers},
        blocks=_blocks(spare, timeline),
        warnings=warnings,
        simulated=says_simulated("\n".join(table.preamble)),
    )
    place_stimulations(stimulations, contents)
    return contents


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


def _counter(spare: list[Column]) -> Column | None:
    """One that is named so, or else one that plainly counts."""
    named = (each for each in spare if is_named_counter(each))
    unnamed = (each for each in spare if not is_time(each) and is_counter(each.values))
    return next(
        chain((each for each in named if counter_skips(each.values) is not None), unnamed), None
    )


def _stamps(
    spare: list[Column], sfreq: float | None, by_content: bool, warnings: list[str]
) -> tuple[str, Floats | None]:
    """With the name of the column that gave them."""
    times = sorted(filter(is_time, spare), key=lambda column: column.is_text)
    if not times and by_content:  # a name in another language
        times = [each for each in spare if looks_like_time(each)]
    found = ((each.name, time_column.to_seconds(each, sfreq, warnings)) for each in times)
    return next((each for each in found if each[1] is not None), ("", None))


def _repeats(
    table: Table,
    layout: Layout,
    spare: list[Column],
    counter: Column | None,
    exporter: Exporter,
    options: Options,
) -> Ints:
    # The stated rate is no guide to the stamps' unit while the rows may come faster.
    _, stamps = _stamps(spare, None, False, [])
    if stamps is None or not layout.brain:
        return np.empty(0, dtype=np.int64)
    signal, marks = ([table.columns[at] for at in each] for each in (layout.brain, layout.triggers))
    numbers = counter.values if counter else None
    if numbers is not None and np.all(np.diff(numbers) == 1):
        numbers = None  # it may number the rows
    return repeated_rows(signal, marks, stamps, numbers, exporter.sfreq or options.sfreq)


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
