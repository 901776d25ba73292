"""What the well-known toolboxes and competitions mean by their variables, beyond the names."""

import re
from dataclasses import dataclass, field

import numpy as np

from bci_online.arrays import Floats
from bci_online.recordings.formats.gdf import CLASS_CODES, CUE_CODES
from bci_online.recordings.read_options import Options
from bci_online.recordings.variables.marks import Marks
from bci_online.recordings.variables.tree import Variables, as_labels, as_numbers, leaf, parent

_GRAZ_CUE_DELAY = 3.0  # seconds from a trial's start to its arrow, in Competition III set IIIa
_GTEC_FLAGS = ("artifact", "remove")  # attributes that are no classes
_BNCI_WARNING = (
    "BNCI Horizon marks where a trial starts, which is often seconds before its cue. "
    "See the data set's description, and set --trial to match."
)


@dataclass
class Convention:
    """Whatever it leaves blank is looked for by name and shape."""

    order: tuple[str, ...] = ()
    unit: str = ""
    gain: float = 1.0
    tmin: float | None = None
    marks: Marks | None = None
    lists_events: bool = False
    """Even if it is cut into trials: their samples are counted end to end."""
    stamps: Floats | None = None
    """Each sample's seconds. The marks' positions then count the gaps too."""
    warnings: list[str] = field(default_factory=list)


def recognise(variables: Variables, signal: str, sfreq: float, options: Options) -> Convention:
    struct = parent(signal)
    fields = Variables((key.removeprefix(f"{struct}."), value) for key, value in variables.items())
    names = {key.casefold() for key in fields}
    if leaf(signal) == "cnt" and any(name.startswith("nfo.") for name in names):
        return _berlin(variables, signal, options)
    if convention := biosig(fields, sfreq):
        return convention
    if {"samplingfrequency", "pretrigger"} <= names:
        return _gtec(fields, getattr(variables[signal], "shape", ()), sfreq)
    if leaf(signal) == "trial" and {"label", "time"} <= names:
        return _fieldtrip(variables, fields, sfreq)
    if {"nbchan", "pnts", "xmin"} <= names:
        order = ("channels", "samples", "trials")[: np.ndim(variables[signal])]
        return Convention(
            order if order[1:] else (), "µV", tmin=float(fields.at("xmin")), lists_events=True
        )
    if {"stims", "sampletime", "samplingfreq"} <= names:
        return _openvibe(fields, sfreq)
    if leaf(signal) == "x" and {"trial", "y", "classes"} <= names:
        return Convention(unit="µV", warnings=[_BNCI_WARNING])
    return Convention()


def _berlin(variables: Variables, signal: str, options: Options) -> Convention:
    """Competition III set IVa and IV set 1 hold counts of 0.1 µV. A converted copy need not."""
    is_counts = options.unit is None and not np.any(variables[signal][:1000] % 1 > 0)
    return Convention(unit="µV", gain=0.1) if is_counts else Convention()


def biosig(variables: Variables, sfreq: float) -> Convention | None:
    """`[s, HDR] = sload(...)`, under any names, and labelled as GDF files are.

    Without trials, its table of events is found as any other is.
    """
    headers = (re.fullmatch(r"(.*?)(Classlabel|EVENT\.TYP)", key) for key in variables)
    if (prefix := next((match[1] for match in headers if match), None)) is None:
        return None
    starts = as_numbers(variables.at(f"{prefix}TRIG"))
    labels = as_labels(variables.at(f"{prefix}Classlabel"))
    if not len(starts) or len(labels) != len(starts):
        return Convention(unit="µV")
    cues = starts + _GRAZ_CUE_DELAY * sfreq
    shown = np.isin(as_numbers(variables.at(f"{prefix}EVENT.TYP")), CUE_CODES)
    if shown.sum() == len(cues):
        cues = np.sort(as_numbers(variables.at(f"{prefix}EVENT.POS"))[shown])
    return Convention(unit="µV", marks=Marks(labels, cues - 1, class_names=CLASS_CODES))


def _openvibe(fields: Variables, sfreq: float) -> Convention:
    """As its converter saves a `.ov` file: `stims` has each one's seconds, code and duration."""
    stamps = as_numbers(fields.at("sampletime"))
    dates, codes, durations = as_numbers(fields.at("stims")).reshape(-1, 3).T
    marks = Marks(as_labels(codes), (dates - stamps[0]) * sfreq, durations * sfreq)
    return Convention(("samples", "channels"), marks=marks, stamps=stamps)


def _gtec(fields: Variables, shape: tuple[int, ...], sfreq: float) -> Convention:
    """g.BSanalyze: `attribute` flags each trial with any number of the `attributename`s."""
    if len(shape) != 3:
        return Convention()
    trials, samples, _ = shape
    before = float(as_numbers(fields.at("pretrigger")).sum())
    convention = Convention(("trials", "samples", "channels"), tmin=-before / sfreq)
    names = as_labels(fields.at("attributename"))
    flags = as_numbers(fields.at("attribute"))
    if names and len(flags) == len(names) * trials:
        flagged, kinds = np.nonzero(flags.reshape(len(names), trials).T)
        labels = [names[kind] for kind in kinds]
        convention.marks = Marks(
            labels, (flagged * samples + min(before, samples - 1)).astype(float)
        )
        if marked := set(flagged[[label.casefold() in _GTEC_FLAGS for label in labels]]):
            convention.warnings.append(
                f"{len(marked)} trial(s) marked ARTIFACT or REMOVE are kept."
            )
    return convention


def _fieldtrip(variables: Variables, fields: Variables, sfreq: float) -> Convention:
    """Trials, or one continuous stretch whose events count the samples of the original file."""
    trial = fields.at("trial")
    convention = Convention(("channels", "samples"))
    if isinstance(trial, list):
        defined = fields.at("cfg.trl")  # start, end and offset, and then the user's own columns
        has_codes = np.ndim(defined) == 2 and len(defined) == len(trial) and defined.shape[1] > 3
        if has_codes and fields.at("trialinfo") is None:
            convention.marks = Marks(as_labels(defined[:, 3]), name="cfg.trl")
        return convention
    if np.ndim(trial) != 2:
        return Convention()
    ratio = sfreq / [*as_numbers(fields.at("hdr.Fs")), sfreq][0]
    first = [*as_numbers(fields.at("sampleinfo")), 1][0]
    tables = [parent(key) for key in variables if leaf(key) == "sample"]
    for table in sorted(tables, key=len):
        samples = as_numbers(variables.at(f"{table}.sample"))
        values, types = (as_labels(variables.at(f"{table}.{name}")) for name in ("value", "type"))
        if len(samples) == len(values) == len(types) > 0:
            labels = [value or type_ for value, type_ in zip(values, types, strict=True)]
            convention.marks = Marks(labels, (samples - first) * ratio)
            break
    return convention
