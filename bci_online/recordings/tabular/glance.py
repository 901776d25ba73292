"""What a table is, from a glance at its first lines."""

import re
from pathlib import Path

from bci_online.decoding.electrodes import is_on_scalp
from bci_online.recordings.tabular.columns import names_signal
from bci_online.text import first_lines

_BYTES = 2**18


def is_signal_table(path: Path, *, named_as_sidecar: bool) -> bool:
    """Tells signal from the notes and event lists that lie beside it."""
    lines = first_lines(path, _BYTES)[:200]
    counts = [len(re.findall(r"(?<![\w.])\d+(?:\.\d+)?", line)) for line in lines]
    if any(re.search(r"\b(onset|latency|trial_type)", line, re.IGNORECASE) for line in lines[:5]):
        return False
    if named_as_sidecar:  # yet `eeg_with_markers.csv` is signal
        return sum(count >= 4 for count in counts) >= 150 and "sub-" not in path.name
    return sum(count >= 2 for count in counts) >= min(8, len(lines) / 2 + 1)


def names_no_channel(path: Path) -> bool:
    """Whether it has a header, and no channel's name is in it."""
    top = first_lines(path, _BYTES)[0]
    has_header = len(re.findall(r"[^\W\d]{2,}", top)) > 1 and top[:1] not in "%#"
    return has_header and not names_channels(path)


def names_channels(path: Path) -> bool:
    lines = first_lines(path, _BYTES)[:12]
    cells = [cell.strip(' "') for line in lines for cell in re.split(r"[,;|\t]", line)]
    # Without a unit after it, or the prefix that headsets put before it.
    bare = [re.sub(r"(?i)^raw_|[\s_]*[(\[].*|[\s_][uµm]?v$", "", cell) for cell in cells]
    words = [word for cell in bare for word in (cell, *cell.split())]
    return any(names_signal(word) or is_on_scalp(word) for word in words)
