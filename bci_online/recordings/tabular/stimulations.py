"""The events in OpenViBE's CSV files: codes, dates and durations, joined by colons on one row."""

from typing import NamedTuple

import numpy as np

from bci_online.recordings.contents import Contents
from bci_online.recordings.recording import Event
from bci_online.recordings.tabular.columns import OPENVIBE_COLUMNS, is_openvibe
from bci_online.recordings.tabular.numbers import NumberStyle
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.timeline import Annotation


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
    """By its row where the date agrees, since epochs that overlap have the same dates."""
    timeline = contents.timeline
    stamps = timeline.stamps
    for row, code, date, duration in stimulations:
        origin, at = (0.0, date) if stamps is None else (stamps[0], stamps[row])
        late = round(np.nan_to_num(date - at) * timeline.sfreq)
        if late in (0, 1) and row + late < timeline.samples:
            contents.events.append(Event(row + late, code, duration))
        else:
            contents.cues.append(Annotation(float(date - origin), code, duration))


def _part(joined: str, index: int) -> float:
    parts = joined.split(":")
    number = NumberStyle().parse(parts[index]) if index < len(parts) else None
    return np.nan if number is None else number
