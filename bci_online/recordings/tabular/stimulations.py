"""The events in OpenViBE's CSV files: codes, dates and durations, joined by colons on one row."""

from typing import NamedTuple

import numpy as np

from bci_online.recordings.contents import Contents
from bci_online.recordings.recording import Event
from bci_online.recordings.tabular.columns import OPENVIBE_COLUMNS, is_openvibe
from bci_online.recordings.tabular.numbers import NumberStyle
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.timeline import Annotation

_LATEST_EPOCH = 1.0  # seconds after its cue; an earlier code may be that of another trial


class Stimulation(NamedTuple):
    row: int
    code: str
    date: float
    """On the clock of the time column. NaN if it has none."""
    duration: float


def read_stimulations(columns: list[Column]) -> list[Stimulation]:
    if not is_openvibe(columns):
        return []
    named = {column.name.casefold(): column for column in columns}
    codes, *others = (named[name].labels() for name in OPENVIBE_COLUMNS if name in named)
    found = []
    for row, joined in enumerate(codes):
        for index, code in enumerate(filter(None, joined.split(":"))):
            date, *duration = (_part(cells[row], index) for cells in others)
            found.append(Stimulation(row, code.strip(), date, float(np.nansum(duration))))
    return found


def place_stimulations(stimulations: list[Stimulation], contents: Contents) -> None:
    """By its row where the date agrees, since epochs that overlap have the same dates.

    An epoch that begins after its cue has the cue on its first row.
    """
    timeline = contents.timeline
    stamps = timeline.stamps
    starts = {segment.start for segment in timeline.segments} if timeline.segments[1:] else set()
    for row, code, date, duration in stimulations:
        origin, at = (0.0, date) if stamps is None else (stamps[0], stamps[row])
        late = round(np.nan_to_num(date - at) * timeline.sfreq)
        if late in (0, 1) and row + late < timeline.samples:
            contents.events.append(Event(row + late, code, duration))
        elif row in starts and 0 < at - date <= _LATEST_EPOCH:
            contents.events.append(Event(row, code, duration))
            contents.warnings.append(
                f"epochs begin {at - date:.1f} s after code {code}. "
                "--trial counts from their first sample."
            )
        else:
            contents.cues.append(Annotation(float(date - origin), code, duration))


def _part(joined: str, index: int) -> float:
    parts = joined.split(":")
    number = NumberStyle().parse(parts[index]) if index < len(parts) else None
    return np.nan if number is None else number
