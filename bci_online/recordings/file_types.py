"""Which format a file is in: by its first bytes where they tell, and else by its name."""

import re
from pathlib import Path

from bci_online.errors import InputError
from bci_online.recordings.tabular.glance import is_signal_table
from bci_online.text import first_lines

_SIGNATURES = {
    "edf": rb"0       |\xffBIOSEMI",
    "gdf": rb"GDF \d",
    "xdf": rb"XDF:",
    "bci2000": rb"BCI2000V=|HeaderLen=",
    "arrays": rb"\x93NUMPY",
    "openvibe": rb"(?s)\x1aE\xdf\xa3.{,16}OpenViBE",
}
_SUFFIXES = {
    "edf": (".edf", ".bdf", ".rec"),
    "gdf": (".gdf",),
    "xdf": (".xdf", ".xdfz", ".xdf.gz"),
    "brainvision": (".vhdr",),
    "openvibe": (".ov",),
    "nwb": (".nwb",),
    "nedf": (".nedf",),
    "fif": (".fif", ".fif.gz"),
    "eeglab": (".set",),
    "matlab": (".mat",),
    "arrays": (".npz", ".npy"),
    "delimited": (".csv", ".tsv", ".txt", ".tab", ".asc", ".easy"),
    "vendors": (
        *(".cnt", ".mff", ".raw", ".egi", ".cdt", ".dap", ".eeg", ".lay", ".data"),
        *(".nxe", ".ahdr", ".mefd", ".ds", ".sqd", ".con", *(f".ns{n}" for n in range(1, 7))),
    ),
}
_FOLDER_SUFFIXES = (".mff", ".mefd", ".ds")
# Other programs use these endings too, so they count only with the mark that MNE's reader needs.
_VENDOR_MARKS = {".raw": rb"\0\0\0[\x02-\x07]", ".eeg": rb"EEG-|QI-|DAE-"}
_HEADER_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".dap", ".lay"),
    ".fdt": (".set",),
}
_SIDECAR = re.compile(
    r"(.*[_. -])?(events?|eve|markers?|labels?|channels|electrodes|scans|sessions|participants"
    r"|annot|annotations|readme|licen[sc]e|notes?|manifest|changes|ica|trans|cov|ave|beh|physio)"
    r"|.*info"
    r"|true_labels.*|.*testlabels|(events|labels|markers)[_ -].*"
)
KNOWN = (
    "EDF, BDF, GDF, BrainVision, EEGLAB, FIF, BCI2000, XDF, OpenViBE, NWB, NEDF, CSV or TSV, "
    "MATLAB, NumPy, and the vendors' formats that MNE reads"
)


def detect_format(path: Path) -> str | None:
    """The name of the reader for this file."""
    suffix = path.suffix.casefold()
    if is_folder_format(path):
        return "vendors"
    head = _head(path)
    named = next((f for f, ends in _SUFFIXES.items() if path.name.casefold().endswith(ends)), None)
    for name, signature in _SIGNATURES.items():
        # A table of aligned numbers can begin as EDF does, but has line ends.
        if re.match(signature, head) and (name != "edf" or b"\n" not in head[:256]):
            return name
    if suffix == ".dat" and "\0" not in "".join(first_lines(path, len(head))):
        return "delimited"
    if suffix == ".data" and not beside(path, f"{path.stem}.head"):
        return None
    return named if re.match(_VENDOR_MARKS.get(suffix, b""), head) else None


def is_folder_format(path: Path) -> bool:
    """Whether this folder is one recording, as EGI's are."""
    return path.suffix.casefold() in _FOLDER_SUFFIXES and path.is_dir()


def archive_kind(path: Path) -> str | None:
    """Models and priors may have any name, and are known even when their end is missing."""
    first_member = re.match(rb"PK\x03\x04.{26}(model|prior)\.json", _head(path), re.DOTALL)
    return first_member[1].decode() if first_member else None


def _head(path: Path) -> bytes:
    if path.is_dir():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from error


def header_of(path: Path) -> Path:
    """The file to open, for a data or marker file that is described by another."""
    suffixes = _HEADER_SUFFIXES.get(path.suffix.casefold(), ())
    if not suffixes or detect_format(path) == "bci2000":
        return path
    return next(filter(None, (beside(path, path.stem + suffix) for suffix in suffixes)), path)


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any letter case, as Windows would find it."""
    if (path.parent / name).is_file():
        return path.parent / name
    matches = (each for each in path.parent.iterdir() if each.name.casefold() == name.casefold())
    return next((each for each in matches if each.is_file()), None)


def is_recording(path: Path) -> bool:
    """Whether a folder or wildcard should take this file in."""
    if header_of(path) != path or (name := detect_format(path)) is None:
        return False
    stem = path.name.casefold().removesuffix(".gz").rpartition(".")[0]
    if name == "fif" and (part := re.fullmatch(r"(.*)-\d+", stem)):
        return beside(path, f"{part[1]}.fif") is None  # MNE follows a split file by itself
    if name == "fif":
        return not re.search(r"[_-](eve|ica|trans|cov|ave|annot)$|_split-0*([2-9]|1\d)", stem)
    is_sidecar = bool(_SIDECAR.fullmatch(stem))
    if name == "delimited":
        return is_signal_table(path, named_as_sidecar=is_sidecar)
    return name not in ("matlab", "arrays") or not is_sidecar
