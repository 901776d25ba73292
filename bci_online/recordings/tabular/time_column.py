"""A table's column of times, in whatever unit or spelling, as seconds."""

import re
from datetime import UTC, datetime

import numpy as np

from bci_online.arrays import Floats
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.timeline import (
    TICKS,
    mend_first_stamps,
    nearest_tick,
    row_step,
    usual_step,
)

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_TIME_OF_DAY = re.compile(r"(?:.*[ T])?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")
_DAY = 86_400


def seconds_per(name: str) -> float | None:
    """The time unit that a column's name states."""
    return next((_TIME_UNITS[word] for word in words_of(name) if word in _TIME_UNITS), None)


def is_unix_time(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    return values.size > 0 and any(
        np.all((values * scale > 6e8) & (values * scale < 5e9)) for scale in TICKS
    )


def times_in(column: Column) -> Floats:
    """The column's numbers, with dates and times of day as seconds. NaN for other text."""
    times = column.values.copy()
    previous = 0.0
    days = 0
    for row, text in column.texts.items():
        try:
            moment = datetime.fromisoformat(text)
            times[row] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            if match := _TIME_OF_DAY.fullmatch(text):
                hours, minutes, seconds = (float(n.replace(",", ".")) for n in match.groups())
                time = 3600 * hours + 60 * minutes + seconds
                days += time < previous - _DAY / 2
                times[row] = time + days * _DAY
                previous = time
    return times


def to_seconds(column: Column, sfreq: float | None, warnings: list[str]) -> Floats | None:
    """A column as timestamps in seconds, or None if it does not count time."""
    times = times_in(column)
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return None
    # Some recorders stamp only the first row of each packet.
    times = _between_ticks(np.interp(np.arange(len(times)), known, times[known]))
    if 0 < usual_step(times) < np.inf:
        mend_first_stamps(times, usual_step(times))
    step = row_step(times)
    if step < 0:
        warnings.append(f"column {column.name} runs backwards. Rows are read in the file's order.")
    if not step > 0:
        return None
    scale = 1.0 if column.is_text else seconds_per(f"{column.name} {column.unit}")
    if scale is None and is_unix_time(times):
        scale = nearest_tick(times[0], 1.7e9)
    if scale is None and sfreq is not None:
        scale = nearest_tick(step, 1 / sfreq, 1 / sfreq)
    if scale is None and times[0] <= 1 and np.median(np.diff(times)) == 1 and not np.any(times % 1):
        return None  # it numbers the rows
    if scale is None:
        scale = next((each for each in TICKS if step * each < 0.1), min(TICKS))
        if scale != 1:
            warnings.append(
                f"the time column gives no unit, and is read as {TICKS[scale]}. "
                "If that is wrong, give the rate with --sfreq."
            )
    return times * scale


def _between_ticks(times: Floats) -> Floats:
    """Spread out the rows of a clock that shows only whole seconds, or each tick is a gap."""
    starts = np.flatnonzero(np.r_[True, np.diff(times) != 0])
    rows = np.diff(starts, append=len(times))
    if len(starts) < 3 or np.median(rows) < 10 or np.median(np.diff(times[starts])) != 1:
        return times
    usual = np.median(rows[1:-1])
    # A second with too few rows is the first, the last, or beside a gap.
    is_short = (rows < 0.75 * usual) | (starts == 0) | (starts == starts[-1])
    spacing = 1 / np.where(is_short, np.maximum(usual, rows), rows)
    resumes = np.r_[True, np.diff(times[starts]) != 1]
    origins = resumes * (1 - rows * spacing) - starts * spacing
    within: Floats = np.repeat(origins, rows) + np.arange(len(times)) * np.repeat(spacing, rows)
    return times + within
