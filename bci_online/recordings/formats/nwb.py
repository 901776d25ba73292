"""Neurodata Without Borders, through PyNWB: one `ElectricalSeries`, and the table of trials."""

from collections.abc import Sequence
from importlib.util import find_spec
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import list_names, numbered_names
from bci_online.decoding.electrodes import is_on_scalp
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents, says_simulated
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel, role_named, role_of, words_of
from bci_online.recordings.tabular.events import LABEL_NAMES
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.recordings.timing import settle_timeline
from bci_online.recordings.variables.matrices import are_classes
from bci_online.recordings.variables.tree import as_labels

_NAME_COLUMNS = ("label", "channel_name", "name", "location")


def read(path: Path, options: Options) -> Contents:
    if find_spec("pynwb") is None:
        raise InputError("NWB files need another package: pip install pynwb")
    import h5py
    import pynwb

    warnings: list[str] = []
    with pynwb.NWBHDF5IO(path, "r") as opened:
        file = opened.read()
        series = _choose_series(file, options.signal_stream, warnings)
        count = (*series.data.shape, 1)[1]
        channels = _channels(series, count, warnings)
        timeline, origin = _timeline(series, options, warnings)
        cues = [] if options.events else _trials(file, options, warnings)
        # Volts are data × conversion × the channel's own conversion + offset.
        own = np.ones(count) if series.channel_conversion is None else series.channel_conversion[:]
        gains, offset = series.conversion * np.asarray(own, dtype=float), series.offset
        holder, name = series.data.file.filename, series.data.name
        simulated = says_simulated(file.session_description)

    def read_samples(start: int, stop: int, picks: Sequence[int]) -> Floats:
        with h5py.File(holder, "r") as stored:
            values = stored[name][start:stop].reshape(-1, count)[:, list(picks)]
        volts: Floats = values * gains[list(picks)] + offset
        return volts

    cues = [cue._replace(onset=cue.onset - origin) for cue in cues]
    return Contents(
        channels, timeline, read_samples, cues=cues, warnings=warnings, simulated=simulated
    )


def _choose_series(file: Any, wanted: str | None, warnings: list[str]) -> Any:
    """By default the one that was acquired, and not one that was processed from it."""
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = {
        each.data.parent.name.lstrip("/"): each
        for each in file.objects.values()
        if isinstance(each, ElectricalSeries) and not isinstance(each, SpikeEventSeries)
        if each.data.ndim <= 2
    }
    if not found:
        raise InputError("it holds no ElectricalSeries of samples × channels.")
    if wanted is None:
        paths = [path for path in found if role_named(found[path].name) in (None, "ecog")]
        paths = [path for path in paths if path.startswith("acquisition/")] or paths
    else:
        paths = [path for path in found if f"/{path}".casefold().endswith(f"/{wanted}".casefold())]
    if len(paths) != 1:
        raise InputError(
            f"choose the signal with --signal-stream, among: {list_names(sorted(found))}."
        )
    if wanted is None and len(found) > 1:
        others = list_names(sorted(found.keys() - paths))
        warnings.append(f"{paths[0]} is read. For another, give --signal-stream: {others}.")
    return found[paths[0]]


def _channels(series: Any, count: int, warnings: list[str]) -> list[Channel]:
    """NWB does not tell EEG from ECoG: it is EEG if it is called so, or has the scalp's names."""
    table, rows = series.electrodes.table, series.electrodes.data[:]
    if len(rows) != count:
        raise InputError(
            f"{series.name} has {count} columns for {len(rows)} electrodes. "
            "NWB stores samples × channels."
        )

    def column(name: str) -> list[str]:
        return as_labels(table[name].data[:][rows]) if name in table.colnames else []

    named = (column(name) for name in _NAME_COLUMNS)
    names = next((each for each in named if len(set(each)) == count), numbered_names(count))
    is_eeg = "eeg" in words_of(series.name) or 2 * sum(map(is_on_scalp, names)) > count
    is_eeg = is_eeg and role_named(series.name) != "ecog"
    are_bad = [mark == "1" for mark in column("bad")] or [mark == "0" for mark in column("good")]
    if bad := list(compress(names, are_bad)):
        warnings.append(f"the file marks {', '.join(bad)} as bad. Leave them out with --as-other.")
    return [
        Channel(name, "ecog" if role_of(name) == "eeg" and not is_eeg else "", "V")
        for name in names
    ]


def _timeline(series: Any, options: Options, warnings: list[str]) -> tuple[Timeline, float]:
    """With the first sample's time in the session."""
    if series.timestamps is None:
        return Timeline.split(float(series.rate), len(series.data)), float(series.starting_time)
    stamps = np.asarray(series.timestamps[:], dtype=float)
    return settle_timeline(stamps, warnings, options.sfreq), float(stamps[0])


def _trials(file: Any, options: Options, warnings: list[str]) -> list[Annotation]:
    """Each row of a table of intervals is a cue, and one of its columns has the classes."""
    tables = dict(file.intervals or {})
    wanted = options.marker_stream or next((n for n in ("trials", "epochs") if n in tables), None)
    if wanted is None or wanted not in tables:
        listed = f"Its tables of intervals: {list_names(list(tables))}."
        if wanted is not None:
            raise InputError(f"--marker-stream: there is no table {wanted!r}. {listed}")
        warnings.append(f"it has no table of trials. See --marker-stream and --events. {listed}")
        return []
    table = tables[wanted]
    names = [name for name in table.colnames if name not in ("start_time", "stop_time")]
    columns = {name: _cells(table[name]) for name in names if name != "timeseries"}
    labels = _labels(columns, wanted, options.label_variable, warnings)
    starts, stops = table["start_time"].data[:], table["stop_time"].data[:]
    return [
        Annotation(float(start), label, float(np.nan_to_num(stop - start)))
        for start, stop, label in zip(starts, stops, labels, strict=False)
        if label and np.isfinite(start)
    ]


def _cells(column: Any) -> list[str]:
    """A cell may hold several values, as `tags` do."""
    return ["/".join(as_labels(cell)) for cell in column[:]]


def _labels(
    columns: dict[str, list[str]], table: str, wanted: str | None, warnings: list[str]
) -> list[str]:
    if wanted is not None:
        if wanted not in columns:
            raise InputError(
                f"--label-variable: {table} has no column {wanted!r}, "
                f"only {list_names(list(columns))}."
            )
        return columns[wanted]
    titles = {" ".join(words_of(name)): name for name in columns}
    named = [titles[title] for title in (*LABEL_NAMES, "tags") if title in titles]
    likely = [name for name, cells in columns.items() if are_classes(cells)]
    chosen = next(iter(named), likely[0] if len(likely) == 1 else None)
    if chosen is None or likely not in ([], named[:1]):
        outcome = f"{chosen} is" if chosen else "no column is"
        warnings.append(
            f"in the table {table}, {outcome} taken for the classes. "
            f"Choose with --label-variable, among: {list_names(list(columns))}."
        )
    return columns[chosen] if chosen else []
