"""BrainVision: a header, a marker file and the samples.

Parsed here because MNE fails on vectorized ASCII data, and on a set of files that was renamed.
"""

import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError
from bci_online.recordings.contents import Contents, says_simulated
from bci_online.recordings.file_types import beside
from bci_online.recordings.formats.records import RecordFile, Slot, compact_date
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel
from bci_online.recordings.timeline import Annotation, Timeline
from bci_online.text import read_text

Sections = dict[str, dict[str, str]]

_COMPANIONS = {"datafile": (".eeg", ".dat"), "markerfile": (".vmrk",)}
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read(path: Path, options: Options) -> Contents:
    warnings: list[str] = []
    text = read_text(path, options.encoding, warnings)
    header = _sections(text, path)
    common = header["common infos"]
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError("it holds spectra, not a signal in time.")
    count = int(_setting(common, "NumberOfChannels"))
    sfreq = 1e6 / (float(_setting(common, "SamplingInterval").replace(",", ".")) or np.inf)
    sfreq = round(sfreq) if abs(sfreq - round(sfreq)) < 1e-5 * sfreq else sfreq
    channels, gains = [], []
    for number in range(1, count + 1):
        name, _, resolution, unit = _fields(_setting(header["channel infos"], f"Ch{number}"), 4)
        channels.append(Channel(name, unit=unit or "µV"))
        gains.append(float(resolution or 1))
    check_signal(count, sfreq)  # only now, as a header cut within a number gives an absurd one

    data = _companion(path, common.get("datafile", ""), _COMPANIONS["datafile"], warnings)
    if data is None:
        raise InputError(f"its data file, {common.get('datafile')}, is not in the same folder.")
    if common.get("dataformat", "").upper() == "ASCII":
        values = _ascii(data, header, count, options, warnings) * gains
        contents = Contents.from_array(values, channels, Timeline.split(sfreq, len(values)))
    else:
        reader, samples = _binary(data, header, gains, options, warnings)
        contents = Contents(channels, Timeline.split(sfreq, samples), reader)
    if markers := _companion(
        path, common.get("markerfile", ""), _COMPANIONS["markerfile"], warnings
    ):
        listed = read_text(markers, options.encoding, warnings)
        contents.cues = _markers(listed, markers, sfreq)
        if date := re.search(r"=New Segment,[^,]*,1,\d*,\d*,(\d{20})", listed):
            contents.started = compact_date(date[1])
    elif common.get("markerfile"):
        warnings.append(f"its marker file, {common['markerfile']}, is missing: no events are read.")
    contents.warnings = warnings
    contents.simulated = says_simulated(text)
    return contents


def named_files(path: Path) -> list[Path]:
    """The data and marker files that `read` would open."""
    common = _sections(read_text(path, "latin-1"), path)["common infos"]
    found = (_companion(path, common.get(key, ""), ends, []) for key, ends in _COMPANIONS.items())
    return [each for each in found if each]


def _sections(text: str, path: Path) -> Sections:
    """The free text under [Comment] defeats configparser."""
    last = re.search(r"(?m)^(?:Ch|Mk)\d+=(.*)\n(?:Ch|Mk)\d*=?(.*)\Z", text)
    if last and last[2].count(",") < min(last[1].count(","), 3):
        raise InputError(f"{path.name} is truncated within its last entry.")
    sections: Sections = defaultdict(dict)
    current: dict[str, str] = {}
    for line in map(str.strip, text.split("\n")):
        if title := re.fullmatch(r"\[(.+)\]", line):
            current = sections[title[1].strip().casefold()]
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            current[key.strip().casefold()] = value.strip()
    return sections


def _setting(section: dict[str, str], key: str) -> str:
    if key.casefold() not in section:
        raise InputError(f"the header is truncated or damaged: it has no {key}.")
    return section[key.casefold()]


def _fields(entry: str, count: int) -> list[str]:
    fields = [field.strip().replace("\\1", ",") for field in entry.split(",")]
    return (fields + [""] * count)[:count]


def _companion(
    header: Path, named: str, suffixes: tuple[str, ...], warnings: list[str]
) -> Path | None:
    """The file that the header names, or the one that was renamed along with it."""
    name = PureWindowsPath(named.replace("$b", header.stem)).name
    exact = beside(header, name) if name else None
    twins = (beside(header, header.stem + suffix) for suffix in suffixes)
    twin = next(filter(None, twins), None)
    if exact and twin and exact.stem.casefold() != header.stem.casefold():
        warnings.append(f"the header names {exact.name}, which is read instead of {twin.name}.")
    return exact or twin


def _is_vectorized(header: Sections) -> bool:
    return header["common infos"].get("dataorientation", "").upper() == "VECTORIZED"


def _binary(
    path: Path, header: Sections, gains: list[float], options: Options, warnings: list[str]
) -> tuple[RecordFile, int]:
    binary = header["binary infos"]
    name = _setting(binary, "BinaryFormat").upper()
    if name not in _TYPES:
        raise InputError(f"the binary format {name} is not supported.")
    is_big = binary.get("usebigendianorder", "").upper() == "YES" and "INT" in name
    dtype = (">" if is_big else "<") + _TYPES[name]
    width = np.dtype(dtype).itemsize
    start = int(binary.get("dataoffset", 0))
    size = path.stat().st_size - start - int(binary.get("trailersize", 0))
    samples, rest = divmod(max(size, 0), width * len(gains))
    declared = int(header["common infos"].get("datapoints") or 0)
    if samples < declared or (rest and not declared):
        evidence = f"has {samples} of {declared} samples" if declared else "ends within a sample"
        if _is_vectorized(header):
            raise InputError(f"the file is truncated: {path.name} {evidence}. Copy it again.")
        warnings.append(options.truncation(f"{path.name} {evidence}"))
    run = (declared or samples) if _is_vectorized(header) else 1
    slots = [Slot(index * run * width, run, dtype, gain) for index, gain in enumerate(gains)]
    reader = RecordFile(path, start, run * width * len(gains), run, slots)
    return reader, run if _is_vectorized(header) else samples


def _ascii(
    path: Path, header: Sections, count: int, options: Options, warnings: list[str]
) -> Floats:
    layout = header["ascii infos"]
    declared = int(header["common infos"].get("datapoints") or 0)
    lines = read_text(path, options.encoding, warnings).split("\n")[
        int(layout.get("skiplines", 0)) :
    ]
    separator = "." if layout.get("decimalsymbol") == "," else " "
    skipped = int(layout.get("skipcolumns", 0))
    rows = []
    for line in filter(str.strip, lines):
        cells = line.replace(",", separator).split()
        # A channel's name, in the skipped column, may hold spaces.
        spare = len(cells) - declared if skipped and declared and _is_vectorized(header) else 0
        try:
            rows.append(np.array(cells[max(skipped, spare) :], dtype=np.float64))
        except ValueError as error:
            raise InputError(f"{path.name} is truncated or damaged: {error}.") from error
    if _is_vectorized(header):
        if len(rows) != count or any(len(row) != (declared or len(rows[0])) for row in rows):
            raise InputError(f"{path.name} is truncated: it lacks {count} rows of equal length.")
        return np.array(rows).T
    cut = bool(rows) and len(rows[-1]) < count
    rows = rows[:-1] if cut else rows
    if any(len(row) != count for row in rows):
        raise InputError(f"{path.name} does not have {count} values on every line.")
    if cut or len(rows) < declared:
        warnings.append(options.truncation(f"{path.name} ends after {len(rows)} samples"))
    return np.array(rows).reshape(-1, count)


def _markers(text: str, path: Path, sfreq: float) -> list[Annotation]:
    listed = _sections(text, path)["marker infos"]
    entries = [_fields(entry, 4) for entry in listed.values()]
    types = defaultdict(set)
    for type_, description, _, _ in entries:
        types[description].add(type_)
    cues = []
    for type_, description, position, points in entries:
        if not position.lstrip("-").isdecimal():
            raise InputError(f"{path.name} is truncated or damaged: a marker has no position.")
        label = description if len(types[description]) == 1 else f"{type_}/{description}"
        if not description or type_ == "New Segment":
            label = type_
        if label != "New Segment" or int(position) > 1:
            length = int(points) if points.isdecimal() and int(points) > 1 else 0
            cues.append(Annotation((int(position) - 1) / sfreq, label, length / sfreq))
    return cues
