"""The other files that reading a recording opens."""

import warnings
from contextlib import suppress
from pathlib import Path

from bci_online.errors import InputError
from bci_online.recordings.bids import sidecars
from bci_online.recordings.file_types import detect_format, header_of
from bci_online.recordings.formats.brainvision import named_files


def files_opened(path: Path) -> list[Path]:
    """The path itself and every file that reading it may open, with links left unresolved.

    It errs on the side of more: any file beside it with the same stem is listed.
    """
    header = header_of(path)
    stem = header.name.casefold().partition(".")[0]
    found = [path, header, *sidecars(header.absolute()).values()]
    found += [
        each for each in header.parent.iterdir() if each.name.casefold().startswith(f"{stem}.")
    ]
    if header.is_dir():
        found += header.rglob("*")
    name = detect_format(header)
    if name == "brainvision":
        with suppress(InputError):
            found += named_files(header)
    elif name in ("fif", "eeglab"):
        # A damaged file names no other, and reading it gives the error.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            found += _named_within(header, name)
    return list({each.absolute(): each for each in reversed(found)}.values())[::-1]


def _named_within(path: Path, name: str) -> list[Path]:
    if name == "eeglab":
        from pymatreader import read_mat

        loaded = read_mat(path, ["EEG", "data"])
        data = loaded.get("EEG", loaded)["data"]
        return [path.parent / data] if isinstance(data, str) else []
    import mne

    if mne.what(path) == "epochs":
        return list(path.parent.glob("*.fif*"))  # MNE does not tell the parts of split epochs
    raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    # MNE resolves the parts' links, which leaves them no harder to check.
    return [Path(part) for part in raw.filenames]
