"""Tables of events: onsets and labels, or labels for trials that lack them."""

import re
from pathlib import Path

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.recording import Event
from bci_online.recordings.roles import words_of
from bci_online.recordings.tabular.onsets import (
    SAMPLE_WORDS,
    as_rows,
    check_seconds,
    counts_samples,
    from_first_sample,
    is_mne_list,
    is_on_unknown_clock,
)
from bci_online.recordings.tabular.table import Column, Table, read_table
from bci_online.recordings.tabular.time_column import seconds_per, times_in
from bci_online.recordings.timeline import Annotation

# Each in order of preference.
_ONSETS = ("onset", "start", "time", "timestamp", "timestamps", "seconds", "sec", "t", "ms")
LABEL_NAMES = (
    *("trial type", "label", "labels", "class", "condition", "description", "event", "marker"),
    *("type", "value", "code", "trigger", "stimulus", "cue", "annotation", "name", "identifier"),
)
_NOT_ONSETS = {"reaction", "response", "rt", "end", "stop", "offset"}
_HEADER = (
    r"(onset|time(.?stamp)?|sample|latency|counter|label|trial_type)s?([\W_]+(s|ms|sec(onds)?)\W*)?"
)


def read_event_table(path: Path, encoding: str | None) -> Table:
    return read_table(path, encoding, header_with=_HEADER)


def read_events(
    path: Path, contents: Contents, encoding: str | None
) -> tuple[list[Event], list[Annotation]]:
    """Those given at a sample, and those given in seconds."""
    table = read_event_table(path, encoding)
    contents.warnings += table.warnings
    if not len(table.lines):
        contents.warnings.append(f"{path.name} lists no event.")
        return [], []
    columns = [column for column in table.columns if not column.is_padding]
    if is_mne_list(path, columns, contents):
        samples, *_, codes = columns
        # Older lists begin with a row of code 0, which is no event.
        rows = np.flatnonzero((np.abs(codes.values) > 0) & np.isfinite(samples.values)).tolist()
        return _at_samples(
            samples.values - (contents.first_sample or 0), codes.labels(), rows, contents
        )
    onset, label, duration = _choose_columns(path, table, contents)
    if onset is None:
        return contents.labelled(label, path.name), []
    times = times_in(onset)
    for row, text in onset.texts.items():
        if np.isnan(times[row]):
            raise InputError(f"line {table.lines[row]} of {path.name}: {text!r} is not an onset.")
    rows = [row for row, text in enumerate(label) if text and np.isfinite(times[row])]
    if skipped := len(label) - len(rows) + table.cut_short:
        contents.warnings.append(f"{skipped} row(s) of {path.name} lack an onset or a label.")
    lengths = np.zeros(len(label))
    if duration is not None:
        scale = seconds_per(duration.name) or seconds_per(onset.name) or 1
        lengths = np.nan_to_num(duration.values, posinf=0).clip(0) * scale

    if counts_samples(onset, columns, contents):
        steps = np.diff(times[rows])
        if np.any(times[rows] % 1) and len(steps) and np.median(np.abs(steps)) < 2:
            raise InputError(
                f"column {onset.name} of {path.name} does not hold whole samples. "
                "Save it without thousands separators, or name it onset if it holds seconds."
            )
        return _at_samples(as_rows(onset, columns, contents), label, rows, contents)
    seconds = from_first_sample(path, onset, times, contents)
    if any("MNE-Annotations" in line for line in table.preamble):
        seconds = seconds - (contents.first_sample or 0) / contents.timeline.sfreq
    check_seconds(path, seconds[rows], contents)
    return [], [Annotation(float(seconds[row]), label[row], float(lengths[row])) for row in rows]


def _at_samples(
    samples: Floats, labels: list[str], rows: list[int], contents: Contents
) -> tuple[list[Event], list[Annotation]]:
    events = [Event(round(samples[row]), labels[row]) for row in rows]
    inside = range(contents.timeline.samples)
    outside = [Annotation(np.inf, event.label) for event in events if event.sample not in inside]
    return [event for event in events if event.sample in inside], outside


def _rises(column: Column) -> bool:
    return len(column.values) > 1 and bool(np.all(np.diff(column.values) > 0))


def _unnamed_columns(path: Path, columns: list[Column]) -> tuple[Column, list[str], Column | None]:
    timed = [column for column in columns if not column.is_text]
    if len(columns) > 3 or not timed:
        raise InputError(f"{path.name} needs a header row that names onset and label.")
    onset, *others = timed
    if len(timed) == 3 and not others[0].values.any() and not np.any(onset.values % 1):
        raise InputError(
            f"the onsets of {path.name} could be seconds or samples. "
            "Add a header row: onset,duration,label or sample,previous,label."
        )
    steps = np.diff(onset.values)
    counts_or_codes = not np.any(onset.values % 1) and (np.all(steps == 1) or np.any(steps <= 0))
    if len(steps) > 1 and counts_or_codes and any(map(_rises, others)):
        raise InputError(
            f"the first column of {path.name} may not hold the onsets. "
            "Add a header row that names onset and label."
        )
    label = next((column for column in columns if column.is_text), columns[-1])
    duration = next((column for column in others if column is not label), None)
    if duration and _rises(duration) and np.all(duration.values >= onset.values):
        duration = Column("", duration.values - onset.values)  # it held the ends
    return onset, label.labels(), duration


def _choose_columns(
    path: Path, table: Table, contents: Contents
) -> tuple[Column | None, list[str], Column | None]:
    columns = [column for column in table.columns if not column.is_padding]
    if len(columns) == 1:
        return None, columns[0].labels(), None
    if not table.has_header:
        return _unnamed_columns(path, columns)
    duration = next(iter(_named(columns, ("duration",))), None)
    columns = [column for column in columns if column is not duration]
    starts = [column for column in columns if _NOT_ONSETS.isdisjoint(words_of(column.name))]
    candidates = _named(starts, _ONSETS + SAMPLE_WORDS)
    onset = min(candidates, key=lambda each: is_on_unknown_clock(each, contents), default=None)
    others = [column for column in columns if column is not onset]
    # A column such as event_number only counts the rows.
    labels = sorted(
        _named(others, LABEL_NAMES), key=lambda each: _rises(each) and " " in _title(each)
    )
    labels = labels or [each for each in others if each.is_text or len(others) == 1]
    if onset is None and len(columns) == 2 and not columns[0].is_text:
        if not columns[0].name or _named(columns[:1], ("trial", "epoch", "index", "id")):
            return None, columns[1].labels(), None
        contents.warnings.append(
            f"{path.name} has no column named onset, so its first is read as seconds."
        )
        return columns[0], columns[1].labels(), duration
    if onset is None or not labels:
        raise InputError(
            f"{path.name} needs the columns onset (seconds) and label, "
            f"but has {list_names([column.name for column in table.columns])}."
        )
    rivals = dict.fromkeys(column.name for column in starts if "onset" in words_of(column.name))
    if len(rivals) > 1 and _title(onset) != "onset":
        contents.warnings.append(
            f"of {list_names(list(rivals))} in {path.name}, {onset.name} is taken for the cues. "
            "To take another, name it onset."
        )
    # BIDS leaves trial_type blank on rows that have only a value.
    cells = zip(*(column.labels() for column in labels), strict=True)
    return onset, [next(filter(None, row), "") for row in cells], duration


def _title(column: Column) -> str:
    return " ".join(words_of(column.name))


def _named(columns: list[Column], names: tuple[str, ...]) -> list[Column]:
    """Columns with exactly these names, then those whose names contain them."""
    titles = [(_title(column), column) for column in columns]
    exact = [column for name in names for title, column in titles if title == name]
    near = [each for name in names for title, each in titles if re.search(rf"\b{name}\b", title)]
    return exact + near
