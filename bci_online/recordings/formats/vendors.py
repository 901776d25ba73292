"""Every other format that MNE reads."""

import re
from contextlib import suppress
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path
from typing import Any

import mne

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.file_types import beside
from bci_online.recordings.formats.from_mne import raw_contents
from bci_online.recordings.joining import without_triggers
from bci_online.recordings.read_options import Options
from bci_online.recordings.units import typical_amplitude
from bci_online.text import read_text

# The packages that MNE's readers need, and does not bring.
_PACKAGES = {
    ".mff": ("mffpy", "defusedxml"),
    ".mefd": ("pymef",),
    **dict.fromkeys((".cdt", ".dap"), ("curryreader",)),
}
_PREVIEW_SAMPLES = 4096
_LARGEST_VOLTS = 2e-3
_ANT_MAGIC = (b"RIFF", b"RF64")


def read(path: Path, options: Options) -> Contents:
    warnings: list[str] = []
    contents = raw_contents(_open(path, warnings), "µV")
    contents.warnings += warnings
    if path.suffix.casefold() == ".cnt" and (listing := beside(path, f"{path.stem}.seg")):
        contents.timeline = contents.timeline.cut(_restarts(listing, contents.timeline.samples))
    if (
        contents.cues
        and options.marker_channel is None
        and path.suffix.casefold() in (".mff", ".raw", ".egi")
    ):
        contents.channels = without_triggers(contents.channels)  # EGI's repeat its annotations
    return contents


def _open(path: Path, warnings: list[str]) -> Any:
    suffix = path.suffix.casefold()
    _require(*_PACKAGES.get(suffix, ()))
    if suffix == ".cnt":  # two makers chose this ending
        with path.open("rb") as file:
            if not file.read(4).startswith(_ANT_MAGIC):
                return _neuroscan(path, warnings)
        _require("antio")
        return mne.io.read_raw_ant(path, verbose="error")
    if suffix in (".raw", ".egi", ".mff"):
        return mne.io.read_raw_egi(path, events_as_annotations=True, verbose="error")
    if suffix == ".data":
        return mne.io.read_raw_nicolet(path, "eeg", verbose="error")
    if suffix.startswith(".ns"):
        return mne.io.read_raw_nsx(path, verbose="error")
    return mne.io.read_raw(path, verbose="error")


def _restarts(listing: Path, samples: int) -> list[int]:
    """ANT's `.seg` has a line for each segment after the first: its date, second and length."""
    lines = re.findall(r"(?m)^ *\d\S* +\S+ +(\d+) *$", read_text(listing).expandtabs())
    lengths = list(map(int, lines))
    if sum(lengths) >= samples:
        raise InputError(
            f"{listing.name} lists {sum(lengths)} samples after the first segment, but there are "
            f"{samples} in all. If it belongs to another recording, move it away."
        )
    return [samples - later for later in accumulate(reversed(lengths))]


def _neuroscan(path: Path, warnings: list[str]) -> Any:
    """Its header does not give the width of a sample, and often miscounts the samples too."""
    with suppress(RuntimeError):
        return mne.io.read_raw_cnt(path, verbose="error")
    for width in ("int32", "int16"):
        raw = mne.io.read_raw_cnt(
            path, data_format=width, recompute_n_samples=True, verbose="error"
        )
        # Two narrow samples that are read as one are 65,536 times too large.
        if typical_amplitude(raw.get_data(stop=_PREVIEW_SAMPLES).T) < _LARGEST_VOLTS:
            break
    warnings.append(
        f"its header miscounts its samples. By their amplitude, they are read as {width}."
    )
    return raw


def _require(*packages: str) -> None:
    if missing := " ".join(name for name in packages if find_spec(name) is None):
        raise InputError(f"MNE needs another package for this format: pip install {missing}")
