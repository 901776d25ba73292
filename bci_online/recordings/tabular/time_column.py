"""The rate and the gaps of a text export, from its time and counter columns."""

import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.signal.gaps import CERTAIN_GAP, GapDetector
from bci_online.errors import InputError
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.timeline import (
    TICKS,
    Timeline,
    mend_first_stamps,
    nearest_tick,
    usual_step,
)

_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_USUAL_RATES = np.array(
    [rate * 2**power for rate in (100, 125, 128, 150, 160) for power in range(8)] + [220, 5000]
)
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
    step = usual_step(times)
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
                f"the time column gives no unit, and is read as "
                f"{'ms' if scale == 1e-3 else f'{scale:g} s'}, for {1 / (step * scale):.4g} Hz. "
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


def measure_rate(stamps: Floats) -> float:
    """The rate between gaps, rounded to the nominal one that a drifting clock is near."""
    rough = 1 / usual_step(stamps)
    steps = np.diff(stamps)
    typical = np.median(steps)
    if typical > 0 and np.mean(np.abs(steps / typical - 1) < 0.01) > 0.95:
        rough = 1 / typical
    steps = np.delete(steps, np.array(_stamp_gaps(stamps, rough), dtype=int) - 1)
    rate = len(steps) / steps.sum() if steps.sum() > 0 else rough
    nearest = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    # Stamps that were computed, not measured, are off only by their rounding.
    is_computed = steps.size > 0 and np.ptp(steps) * rate < 1e-3
    whole, near = (1e-5, 0.003) if is_computed else (1e-3, 0.01)
    is_whole = abs(rate - round(rate)) < whole * rate
    if abs(rate / nearest - 1) < near and not (is_computed and is_whole):
        return float(nearest)
    return float(round(rate) if is_whole else round(rate, 3))


def build_timeline(
    sfreq: float, samples: int, stamps: Floats | None, skips: Floats | None
) -> Timeline:
    if stamps is not None and not 0.5 < usual_step(stamps) * sfreq < 2:
        raise InputError(
            f"its time column advances at {1 / usual_step(stamps):.4g} Hz, not {sfreq:g} Hz. "
            "Correct the rate with --sfreq, or ignore that column with --as-other."
        )
    lost = np.zeros(samples - 1) if skips is None else skips
    counted = {int(at) + 1: float(lost[at] + 1) / sfreq for at in np.flatnonzero(lost)}
    if stamps is None:
        so_far = np.cumsum(lost)
        breaks = [(at, (at + so_far[at - 1]) / sfreq) for at in counted]
        return replace(Timeline.split(sfreq, samples, breaks), gap_steps=counted)
    if skips is None or not _is_bursty(stamps, sfreq):
        timed = _stamp_gaps(stamps, sfreq)
    else:  # the counter knows better, but may have gone full circle
        timed = (np.flatnonzero(np.abs(np.diff(stamps) - 1 / sfreq) > CERTAIN_GAP) + 1).tolist()
    steps = counted | {at: float(stamps[at] - stamps[at - 1]) for at in timed}
    return replace(Timeline.stamped(sfreq, stamps, sorted(steps)), gap_steps=steps)


def _is_bursty(stamps: Floats, sfreq: float) -> bool:
    periods = np.diff(stamps) * sfreq
    return bool(
        np.any((periods < 0.5) & (periods > -CERTAIN_GAP * sfreq)) or np.mean(periods > 1.5) > 0.05
    )


def _stamp_gaps(stamps: Floats, sfreq: float) -> list[int]:
    if _is_bursty(stamps, sfreq):
        restarts = (np.flatnonzero(np.diff(stamps) < -CERTAIN_GAP) + 1).tolist()
        return sorted({*GapDetector(sfreq).push(stamps.tolist()), *restarts})
    gaps: list[int] = (np.flatnonzero(np.abs(np.diff(stamps) * sfreq - 1) > 0.7) + 1).tolist()
    return gaps
