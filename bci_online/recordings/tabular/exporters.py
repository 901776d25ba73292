"""What the programs that export text leave unsaid: column names, the rate and the unit."""

import re
from dataclasses import dataclass

import numpy as np

from bci_online.recordings.counters import counter_skips
from bci_online.recordings.tabular.table import Column, Table
from bci_online.recordings.tabular.time_column import is_unix_time, times_in
from bci_online.recordings.units import microvolts_per

# By the number of columns: the EEG channels after the packet counter, and the board's usual rate.
_BRAINFLOW_BOARDS = {
    7: (4, 256),
    8: (4, 256),
    11: (8, 256),
    12: (8, 250),
    15: (4, 200),
    24: (8, 250),
    32: (16, 250),
    13: (8, None),
    35: (32, 512),
    36: (32, 250),
    38: (32, None),
    70: (64, None),
}
_OPENBCI_WIDTHS = (15, 24, 32)
_NUMBERED = re.compile(r"(column|col|var|[vxc]|channel|ch)?[ _]?\d+(\.0+)?", re.IGNORECASE)
_ENOBIO_CHANNELS = (32, 20, 8)
_UNICORN_TAIL = (
    *(f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"),
    *("Battery Level", "Counter", "Validation Indicator"),
)
_UNICORN_RATE = 250.0
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[\s_]*(?:rate|freq\w*)|sampling(?=:)|s?rate|sfreq|fs)\b"
    r"[^\w]*(?:hz\W*|eeg_)?"
    r"(\d[' ]\d{3}\b|\d+(?:[.,]\d+)?)\s*(khz)?|^time:(\d+(?:[.,]\d+)?)hz",
    re.IGNORECASE,
)


@dataclass
class Exporter:
    unit: str = ""
    sfreq: float | None = None
    """As the file states it."""
    usual_sfreq: float | None = None
    """As the device is normally set."""
    signals: re.Pattern[str] | None = None
    """The names of its only columns of brain signal."""


def recognise(table: Table, warnings: list[str]) -> Exporter:
    """Name the columns, if a known program wrote them without a header."""
    columns = table.columns
    preamble = "\n".join(table.preamble)
    exporter = Exporter(sfreq=_stated_rate(table))
    # Emotiv lists the names in one cell of the title.
    listed = re.search(r"\blabels:([^,;\n]*)", preamble)
    if listed and len(titles := listed[1].split()) == sum(not each.is_padding for each in columns):
        for column, title in zip(columns, titles, strict=False):
            column.name = title
    names = {column.name.casefold() for column in columns}
    if "openbci" in preamble.casefold() or "exg channel 0" in names:
        exporter.unit = "µV"
        if not table.has_header:
            stated = re.search(r"number of channels\W*(\d+)", preamble, re.IGNORECASE)
            stamps = sum(_is_time(table, index) for index in (-2, -1))
            _name(columns, int(stated[1]) if stated else len(columns) - 4 - stamps)
            for index in (-2, -1):
                if _is_time(table, index):
                    columns[index].name = "Timestamp"
    elif {"raw_tp9", "raw_af7"} <= {name.replace(" ", "_") for name in names}:  # Mind Monitor
        exporter.unit = "µV"
        exporter.signals = re.compile(r"raw[_ ]\w+", re.IGNORECASE)
    elif {"tp9", "af7", "timestamps"} <= names:  # muselsl
        exporter.usual_sfreq = 256.0
        exporter.unit = "µV"
    elif {"validation indicator", "eeg 1"} <= names or _is_bare_unicorn(table):
        exporter.unit = "µV"
        exporter.usual_sfreq = _UNICORN_RATE
        if not table.has_header:
            tail = ("Timestamp", "Marker") if len(columns) == 19 else ("Trigger",)
            titles = [*(f"EEG {number}" for number in range(1, 9)), *_UNICORN_TAIL, *tail]
            for column, title in zip(columns, titles, strict=False):
                column.name = title
    elif board := _brainflow_columns(table):
        _name_brainflow(table, board, exporter, warnings)
    return exporter


def recognise_easy(table: Table, info: str) -> Exporter:
    """Neuroelectrics: the EEG in nV, perhaps other sensors, a marker, and Unix time in ms.

    `info` is the text of the `.info` file beside it, if there is one.
    """
    columns = table.columns = [column for column in table.columns if not column.is_padding]
    names = dict(
        re.findall(r"(?m)^\s*Channel (\d+): *(\S+)", info.partition("Stimulation param")[0])
    )
    usual = next(
        (count for count in _ENOBIO_CHANNELS if count <= len(columns) - 2), len(columns) - 2
    )
    count = len(names) if 0 < len(names) <= len(columns) - 2 else usual
    for number, column in enumerate(columns, 1):
        is_eeg = number <= count
        column.name = names.get(str(number), f"ch{number}") if is_eeg else f"Other {number - count}"
    columns[-2].name = "Marker"
    columns[-1].name = "Timestamp"
    stated = re.search(r"EEG sampling rate\D*(\d+)", info, re.IGNORECASE)
    return Exporter("nV", float(stated[1]) if stated else None, usual_sfreq=500.0)


def _stated_rate(table: Table) -> float | None:
    for column in table.columns:
        if re.fullmatch(r"sampl(e|ing)[ _]?(rate|frequency)|sfreq|srate", column.name.casefold()):
            return float(column.values[0]) if column.values[0] > 0 else None
    lines = [column.name for column in table.columns] + table.preamble[: -table.has_header or None]
    for match in filter(None, map(_RATE.search, lines)):
        text = match[1] or match[3]
        number = float(re.sub(r"[,' ]", ".", text))
        is_grouped = re.fullmatch(r"\d\D\d{3}", text)  # no amplifier runs at 1.024 Hz
        return round(number * 1000, 6) if match[2] or is_grouped else number
    return None


def stated_unit(table: Table) -> str:
    """From a line above the header, such as `Unit: mV`."""
    found = re.findall(r"\bunits?\b[^\w\n]+(\w+)", "\n".join(table.preamble), re.IGNORECASE)
    return next((text for text in found if microvolts_per(text) and not text.isdigit()), "")


def _is_time(table: Table, index: int) -> bool:
    column = table.columns[index]
    return is_unix_time(column.values) or (column.is_text and np.isfinite(times_in(column)[0]))


def _is_bare_unicorn(table: Table) -> bool:
    columns = table.columns
    if table.has_header or len(columns) not in (17, 18, 19):
        return False
    return counter_skips(columns[15].values) is not None and set(columns[16].values) <= {0, 1}


def _name(columns: list[Column], eeg_channels: int) -> None:
    """A packet counter, the EEG, and then the rest."""
    for index, column in enumerate(columns):
        column.name = f"ch{index}" if index <= eeg_channels else f"Other {index - eeg_channels}"
    columns[0].name = "Sample Index"


def _brainflow_columns(table: Table) -> list[Column]:
    """From the packet counter to the timestamp, with only numbers for names, if any.

    pandas puts row numbers before them, and users put labels after the marker that follows.
    """
    columns = table.columns
    stamped = [at for at in range(2, len(columns)) if is_unix_time(columns[at].values)]
    if not stamped:
        return []
    board = columns[: stamped[-1] + 1]
    while _numbers_rows(board):
        board = board[1:]
    is_counted = np.mean(np.diff(board[0].values) < 0) < 0.2
    numbered = [bool(_NUMBERED.fullmatch(each.name or "0")) for each in board]
    # Where the timestamp has a name, ch1 and ch2 are meant as EEG.
    is_numbered = np.mean(numbered) > 0.8 and (numbered[-1] or board[1].name.isdecimal())
    after = [column for column in columns[stamped[-1] + 1 :] if not column.is_padding]
    is_usual = len(after) == 1 or len(board) + 1 in _OPENBCI_WIDTHS
    return board if is_counted and is_numbered and is_usual else []


def _numbers_rows(board: list[Column]) -> bool:
    """Whether the first column does, with the board's own counter still to come."""
    first, second, *others = board
    if not others[1:] or not np.all(np.diff(first.values) > 0):
        return False
    is_unlike = bool(second.name) and not _NUMBERED.fullmatch(first.name)
    return is_unlike or counter_skips(second.values) is not None


def _name_brainflow(
    table: Table, board: list[Column], exporter: Exporter, warnings: list[str]
) -> None:
    width = len(board) + 1  # early versions had no marker
    count, rate = _BRAINFLOW_BOARDS.get(width, (width - 3, None))
    if width not in _BRAINFLOW_BOARDS:
        warnings.append(
            f"no known BrainFlow board has {width} columns, so all but the counter, "
            "timestamp and marker are read as EEG. Leave others out with --as-other."
        )
    elif width == 12 and np.mean(np.diff(board[5].values) != 0) < 0.2:
        count = 4  # a BrainBit has resistances where other boards have four more channels
    elif count == 16 and np.nanmedian(np.diff(board[0].values)) == 2:
        rate = 125  # a Cyton and its Daisy take turns
    first = next(at for at, column in enumerate(table.columns) if column is board[0])
    del table.columns[:first]
    _name(board, count)
    board[-1].name = "Timestamp"
    for index, column in enumerate(table.columns[len(board) :]):
        if not column.is_padding and _NUMBERED.fullmatch(column.name or "0"):
            column.name = f"Label {index}" if index else "Marker"
    exporter.unit = "µV"
    exporter.usual_sfreq = rate
