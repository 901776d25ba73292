"""What the onsets in a table of events count, and from when."""

import re
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular.table import Column
from bci_online.recordings.tabular.time_column import is_unix_time, seconds_per

SAMPLE_WORDS = ("sample", "samples", "latency", "position", "pos", "counter")

_MNE_LIST_NAME = re.compile(r".*([_-]eve\.\w+|\.eve|\.lst)", re.IGNORECASE)
_CLOSEST_CUES = 0.25  # seconds
_DAY = 86_400
_YEAR = 365 * _DAY


def is_mne_list(path: Path, columns: list[Column], contents: Contents) -> bool:
    """Unnamed columns of sample, previous code and code. Older files have the time as well."""
    if len(columns) not in (3, 4) or any(each.name or each.texts for each in columns):
        return False
    samples, *_, previous, _ = columns
    if np.any(samples.values % 1 > 0):
        return False
    is_for_mne = contents.first_sample is not None and not previous.values.any()
    is_spaced = (
        len(samples.values) > 1 and np.median(np.diff(samples.values)) > contents.timeline.sfreq / 2
    )
    return bool(_MNE_LIST_NAME.fullmatch(path.name) or (is_for_mne and is_spaced))


def counts_samples(onset: Column, columns: list[Column], contents: Contents) -> bool:
    """A `latency` is samples in EEGLAB, and seconds in EmotivPRO."""
    words = set(words_of(onset.name))
    if words.isdisjoint(SAMPLE_WORDS) or seconds_per(onset.name) is not None:
        return False
    if words != {"latency"}:
        return True
    if any(column.name.casefold() == "marker_value" for column in columns):
        return False
    values = np.unique(onset.values[np.isfinite(onset.values)])
    if not len(values) or values[-1] > _length(contents):
        return True
    is_crowded = (
        len(values) > 1 and np.median(np.diff(values)) < _CLOSEST_CUES * contents.timeline.sfreq
    )
    return not (is_crowded or np.any(values % 0.5))


def as_rows(onset: Column, columns: list[Column], contents: Contents) -> Floats:
    """From a column of samples, which may be numbered as the device's own counter is."""
    rows = onset.values - _first_sample(onset, columns, contents)
    words = words_of(onset.name)
    counter = contents.counter
    known = onset.values[np.isfinite(onset.values)]
    if counter is None or not np.all(np.diff(counter) > 0):
        if "counter" in words:
            raise InputError(
                f"the events are at values of {onset.name}, but the recording has no counter that "
                "rises throughout. Give their onsets in seconds."
            )
        return rows
    counted: Floats = np.interp(onset.values, counter, np.arange(len(counter)), -1, len(counter))
    fit_counter = np.count_nonzero((known >= counter[0]) & (known <= counter[-1]))
    fit_rows = np.count_nonzero((rows >= 0) & (rows < len(counter)))
    if "counter" in words:
        return counted
    if fit_counter < fit_rows or not np.any(np.abs(counted - rows) > 1):
        return rows
    by_counter = fit_counter > fit_rows or words != ["sample"]
    contents.warnings.append(
        f"the recording's counter runs from {counter[0]:.0f} to {counter[-1]:.0f}, and column "
        f"{onset.name} of the events is taken to "
        + (
            "hold its values. If it counts rows, leave the counter out with --as-other."
            if by_counter
            else "count rows from 0. If it holds the counter's values, name it counter."
        )
    )
    return counted if by_counter else rows


def _first_sample(onset: Column, columns: list[Column], contents: Contents) -> int:
    """What a named column of samples calls the recording's first."""
    is_named = any(words_of(column.name)[:1] in (["prev"], ["previous"]) for column in columns)
    is_shaped = len(columns) == 3 and not columns[1].values.any() and not columns[2].texts
    is_shaped = is_shaped and "duration" not in words_of(columns[1].name)
    if contents.first_sample is not None and (is_named or is_shaped):
        return contents.first_sample  # MNE's list, under a header
    if contents.first_sample:
        contents.warnings.append(
            f"column {onset.name} is counted from the recording's first sample. If it counts from "
            f"MNE's first_samp, {contents.first_sample}, save it with mne.write_events."
        )
    return 1 if onset.name.casefold() == "latency" else 0  # as EEGLAB counts


def is_on_unknown_clock(onset: Column, contents: Contents) -> bool:
    """Unix time says nothing of a recording whose own stamps are not."""
    stamps = contents.timeline.stamps
    return is_unix_time(onset.values) and (stamps is None or not is_unix_time(stamps[:1]))


def from_first_sample(path: Path, onset: Column, times: Floats, contents: Contents) -> Floats:
    """Onsets may also be dates, or on the clock of a recording that has timestamps."""
    seconds = times * (1 if onset.is_text else seconds_per(onset.name) or 1)
    stamps = contents.timeline.stamps
    if stamps is not None and is_unix_time(seconds) and not onset.is_text:
        seconds = seconds / 1000 ** round(np.log10(np.nanmax(seconds) / 1.7e9) / 3)  # from ms or µs
    if any(re.match(r"\d{4}-", text) for text in onset.texts.values()):
        if np.nanmax(seconds) < _YEAR:  # MNE's dates, for a recording that has none, are in 1970
            return seconds - (contents.first_sample or 0) / contents.timeline.sfreq
        if stamps is None or not is_unix_time(stamps[:1]):
            return _from_date(path, seconds, contents)
    elif onset.is_text and contents.started is not None and np.nanmin(seconds) > _length(contents):
        return _from_date(path, seconds + contents.started // _DAY * _DAY, contents)  # times of day
    if stamps is None or abs(stamps[0]) <= 1.5 / contents.timeline.sfreq:
        return seconds
    shifted: Floats = seconds - stamps[0]
    on_clock = np.count_nonzero((seconds >= stamps.min()) & (seconds <= stamps.max()))
    from_start = np.count_nonzero((seconds >= 0) & (seconds <= stamps.max() - stamps[0]))
    own, recorded = ("".join(words_of(name)) for name in (onset.name, contents.clock_name))
    if on_clock and own and own == recorded:
        return shifted
    if on_clock and from_start:
        origin = "the recording's timestamps" if on_clock > from_start else "the first sample"
        contents.warnings.append(
            f"the timestamps start at {stamps[0]:g} s, so the onsets of {path.name} are "
            f"ambiguous. They are counted from {origin}; a column named sample leaves no doubt."
        )
    return shifted if on_clock > from_start else seconds


def check_seconds(path: Path, seconds: Floats, contents: Contents) -> None:
    """Milliseconds or samples would put the first few cues in the signal, at the wrong place."""
    length = _length(contents)
    is_bids = path.name.casefold().endswith("_events.tsv")  # always seconds
    if len(seconds) and not is_bids and np.median(seconds) > 10 * length:
        raise InputError(
            f"the onsets of {path.name} reach {seconds.max():g}, but the signal lasts {length:g} "
            "s. Onsets must be seconds after the first sample, unless the column is named "
            "onset_ms or sample."
        )


def _from_date(path: Path, dates: Floats, contents: Contents) -> Floats:
    if contents.started is None:
        raise InputError(
            f"the onsets of {path.name} are dates, but the recording does not say when it began. "
            "Give them as seconds after the first sample."
        )
    seconds = dates - contents.started
    if not np.any((seconds >= 0) & (seconds <= _length(contents))):
        raise InputError(
            f"the dates of {path.name} begin {np.nanmin(seconds):+.0f} s from the recording's "
            "start, and none falls within it. Check their time zone, or give them as seconds."
        )
    return seconds


def _length(contents: Contents) -> float:
    """Seconds, gaps included."""
    last = contents.timeline.segments[-1]
    return last.onset + (last.stop - last.start) / contents.timeline.sfreq
