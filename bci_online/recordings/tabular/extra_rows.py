"""Rows that are no samples: those that hold only an event, and those that were written twice."""

from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.recordings.tabular.columns import is_time
from bci_online.recordings.tabular.table import Column, Table
from bci_online.recordings.timing import measure_rate, usual_rate

_FEWEST_REPEATS = 0.05  # of the rows; devices fill in fewer for lost samples, which take their time
_LONGEST_REPEAT = 32  # rows; a longer stretch without change is a dead amplifier


def take_event_rows(table: Table) -> list[tuple[int, Column, str]]:
    """Drop them, as Mind Monitor writes them, and give each text with the row that follows it."""
    others = [column for column in table.columns if not is_time(column)]
    noted = [column for column in others if 0 < len(column.texts) < len(table.lines) / 2]
    noted = [column for column in noted if np.isnan(column.values).all()]
    rows = np.array(sorted({row for column in noted for row in column.texts}), dtype=np.int64)
    for column in others:
        rows = rows[np.isnan(column.values[rows])]
    notes = [(row, each, each.texts[row]) for row in rows for each in noted if row in each.texts]
    following = table.drop(rows)
    return [(int(following[row]), column, text) for row, column, text in notes]


def repeated_rows(
    signal: Sequence[Column],
    marks: Sequence[Column],
    stamps: Floats,
    counter: Floats | None,
    sfreq: float | None,
) -> Ints:
    """Of a program that polled faster than the samples came, or saved windows that overlap.

    `marks` are the columns of events, and `sfreq` is the stated rate.
    """
    is_same = np.ones(len(stamps) - 1, dtype=np.bool_)
    for column in signal:
        is_same &= np.diff(column.values) == 0
    if counter is not None:
        is_same &= np.diff(counter) == 0
    runs = np.cumsum(np.r_[True, ~is_same]) - 1
    is_repeat: Mask = np.r_[False, is_same] & (np.bincount(runs)[runs] <= _LONGEST_REPEAT)
    if is_repeat.mean() > _FEWEST_REPEATS and _are_surplus(is_repeat, signal, stamps, sfreq):
        # Of the rows of one sample, one that brings an event is kept in place of the first.
        is_marked = _brings_event(marks, len(stamps))
        is_replaced = np.isin(runs, runs[is_marked & is_repeat])
        return np.flatnonzero(np.where(is_replaced, ~is_marked, is_repeat))
    if not np.any(np.diff(stamps) < 0):
        return np.empty(0, dtype=np.int64)
    keys = np.column_stack([stamps, *(column.values for column in signal)])
    firsts = np.unique(keys, axis=0, return_index=True)[1]
    is_old = np.r_[False, ~is_same] & np.isin(np.arange(len(stamps)), firsts, invert=True)
    return np.flatnonzero(is_old)


def _are_surplus(
    is_repeat: Mask, signal: Sequence[Column], stamps: Floats, sfreq: float | None
) -> bool:
    """Rather than samples that are equal by chance, or that a device held to keep its rate."""
    stills = [np.mean(np.diff(column.values[~is_repeat]) == 0) for column in signal]
    if sum(still < 0.2 for still in stills) < 2:
        return False
    every, fresh = measure_rate(stamps), measure_rate(stamps[~is_repeat])
    if sfreq:
        return abs(fresh - sfreq) < min(abs(every - sfreq), sfreq / 4)
    return bool(usual_rate(fresh) or not usual_rate(every))


def _brings_event(marks: Sequence[Column], rows: int) -> Mask:
    found = np.zeros(rows, dtype=np.bool_)
    for column in marks:
        labels = np.array(column.labels())
        found |= np.r_[True, labels[1:] != labels[:-1]] & (labels != "") & (labels != "0")
    return found
