"""FIF, raw or epoched, through MNE."""

import warnings
from pathlib import Path

import mne

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.formats.from_mne import epochs_contents, raw_contents
from bci_online.recordings.read_options import Options


def read(path: Path, options: Options) -> Contents:
    kind = mne.what(path)
    if kind == "epochs":
        return epochs_contents(mne.read_epochs(path, proj=False, verbose="error"))
    if kind not in ("raw", "unknown"):
        raise InputError(f"it holds {kind}, not a recording or epochs.")
    # MNE reports a cut only in a warning, which it also logs.
    with warnings.catch_warnings(record=True, action="always") as caught, mne.utils.catch_logging():
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="warning")
    contents = raw_contents(raw)
    if any("Invalid tag" in str(warning.message) for warning in caught):
        contents.warnings.append(options.truncation("it ends within its data"))
        # The last buffer may be incomplete.
        whole = raw.n_times - round(raw.buffer_size_sec * raw.info["sfreq"])
        contents.timeline = contents.timeline.shortened(whole)
    return contents
