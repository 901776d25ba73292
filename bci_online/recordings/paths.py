"""Which files a folder or wildcard stands for, and which of them make up one recording.

Wildcards are expanded here because Windows shells leave them alone.
"""

import glob
import logging
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.file_types import detect_format, is_folder_format, is_recording
from bci_online.recordings.formats import numpy_matlab
from bci_online.recordings.formats.from_mne import info_channels
from bci_online.recordings.read_options import LabelFrom, Options
from bci_online.recordings.roles import lay_out
from bci_online.recordings.run_notes import left_out_among
from bci_online.recordings.tabular.glance import names_channels, names_no_channel
from bci_online.recordings.variables.tree import Variables
from bci_online.text import printable

log = logging.getLogger(__name__)

_SKIPPED_FOLDERS = {"derivatives", "sourcedata", "code", "stimuli", "__MACOSX"}
_ARRAYS = ("matlab", "arrays")
_SMALL_SHARE = 0.1  # of the largest file's size; only smaller files are opened to look
_FEWEST_SAMPLES = 100
# Letters and then digits are two words, as in left03.
_WORD = re.compile(r"[^\W\d_]+|\d+")


def expand_paths(
    patterns: PathLike | Iterable[PathLike], *, with_excluded: bool = False
) -> list[Path]:
    """The recordings that these files, folders and globs name, each once, in natural order.

    A folder or glob stands for none of the runs that are excluded.
    """
    if isinstance(patterns, str | os.PathLike):
        patterns = [patterns]
    found: dict[str, Path] = {}
    for pattern in patterns:
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(
                f"a recording is a path, or MNE's Raw or Epochs, not {type(pattern).__name__}. "
                "Wrap an array with Recording.from_array."
            )
        named = Path(os.path.expanduser(pattern))  # noqa: PTH111
        paths = _expand(named)
        for path in paths if with_excluded or paths == [named] else _in_use(paths, named):
            found.setdefault(os.path.normcase(path.resolve()), path)
    return list(found.values())


def _in_use(paths: list[Path], pattern: Path) -> list[Path]:
    excluded = left_out_among(paths)
    if len(excluded) == len(set(paths)):
        raise InputError(f"every run of {pattern} is excluded. See `bci-online runs`.")
    for path in sorted(excluded):
        log.info("%s", printable(f"{path} is excluded, and is left out."))
    return [path for path in paths if path not in excluded]


def _expand(path: Path) -> list[Path]:
    if os.path.isdir(path) and is_folder_format(path):  # noqa: PTH112
        return [path]
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a wildcard under Windows)
        matches = _in_folder(path)
        if not matches:
            raise InputError(f"the folder {path} holds no recording in a known format.")
        return matches
    if os.path.isfile(path):  # noqa: PTH113
        return [path]
    if not re.search(r"[*?[]", str(path)):
        raise InputError(f"cannot read {path}: no such file or folder.")
    # Brackets in a folder's name are more often meant literally.
    names = glob.glob(str(path), recursive=True) or glob.glob(  # noqa: PTH207
        str(path).replace("[", "[[]"), recursive=True
    )
    hits = sorted(map(Path, names), key=natural_key)
    own = _recordings_among(hits)
    matches = [each for hit in hits for each in ([hit] if hit in own else _within(hit))]
    if not matches:
        raise InputError(f"no recording matches {path}.")
    return matches


def _in_folder(folder: Path) -> list[Path]:
    """The folder's own recordings; if it has none, those of the folders within, as in BIDS."""
    entries = sorted((each for each in folder.iterdir() if each.name[0] != "."), key=natural_key)
    return _recordings_among(entries) or [
        path
        for each in entries
        if each.name not in _SKIPPED_FOLDERS and not _loops(each)
        for path in _within(each)
    ]


def _within(entry: Path) -> list[Path]:
    return _in_folder(entry) if entry.is_dir() else []


def _recordings_among(entries: list[Path]) -> list[Path]:
    found = [
        each
        for each in entries
        if (each.is_file() or is_folder_format(each)) and is_recording(each)
    ]
    skipped = _derived_files(found)
    for path, reason in skipped.items():
        log.warning("%s", printable(f"{path} is skipped: {reason}. To read it, name it."))
    return [path for path in found if path not in skipped]


def _loops(folder: Path) -> bool:
    return folder.resolve() in {parent.resolve() for parent in folder.absolute().parents}


def natural_key(path: PathLike) -> list[str | int]:
    """Sorts run2 before run10."""
    parts = re.split(r"([0-9]+)", Path(path).as_posix().casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _derived_files(paths: Sequence[Path]) -> dict[Path, str]:
    """A folder's filtered copies, features and results, each with the reason. Never all files."""
    if len(paths) < 2:
        return {}
    formats = {path: detect_format(path) for path in paths}
    reasons = {path: _fif_reason(path) for path in paths if formats[path] == "fif"}
    has_originals = any(
        name not in (*_ARRAYS, "delimited") and not reasons.get(path)
        for path, name in formats.items()
    )
    unnamed = [path for path in paths if formats[path] == "delimited" and names_no_channel(path)]
    has_named = any(formats[path] == "delimited" and names_channels(path) for path in paths)
    largest = max(path.stat().st_size for path in paths)
    for path, name in formats.items():
        if name in _ARRAYS and has_originals:
            reasons[path] = _incomplete(path)
        elif name in _ARRAYS and path.stat().st_size < _SMALL_SHARE * largest:
            reasons[path] = _lacks_signal(path)
        elif path in unnamed and (has_originals or has_named):
            reasons[path] = "none of its columns is named as a channel"
    skipped = {path: reason for path, reason in reasons.items() if reason}
    return skipped if len(skipped) < len(paths) else {}


def _fif_reason(path: Path) -> str:
    import mne

    # Reading a damaged file gives the error.
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        if (kind := mne.what(path)) not in ("raw", "epochs", "unknown"):
            return f"it holds {kind}"
        if not lay_out(info_channels(mne.io.read_info(path, verbose="error"), "V")).brain:
            return "it has no brain channel"
    return ""


def _incomplete(path: Path) -> str:
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        try:
            contents = numpy_matlab.read(path, Options())
        except InputError as error:
            return re.split(r"\.(?: |$)", str(error))[0]
        if not (contents.events or contents.cues or lay_out(contents.channels).triggers):
            return "it has no events"
    return ""


def _lacks_signal(path: Path) -> str:
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        variables = Variables.load(path)
        shapes = (getattr(variables[key], "shape", None) for key in variables.large_arrays())
        if all(shape and max(shape) < _FEWEST_SAMPLES for shape in shapes):
            return "no variable is a signal"
    return ""


def label_of(path: Path, source: LabelFrom) -> str:
    if source == "folder":
        return path.absolute().parent.name
    stem = path.name.partition(".")[0]
    parts = re.split(r"[\s_-]+", stem.strip(" _-"))
    word = _WORD.search(stem)
    if word is None:
        raise InputError(f"the name of {path} has no word to take as its class.")
    return parts[0] if parts[1:] and parts[0] else word[0]


def group_trials(paths: Sequence[Path], source: LabelFrom) -> dict[Path, list[Path]]:
    """The files of each recording: those under the nearest folder that holds several classes.

    They are in the order of their names less the class, which is mostly the order of recording.
    """
    labels = {path: label_of(path, source) for path in paths}
    folders = {
        path: list((path if path.parents[1:] else path.absolute()).parents) for path in paths
    }
    classes = defaultdict(set)
    for path in paths:
        for folder in folders[path]:
            classes[folder].add(labels[path])
    groups = defaultdict(list)
    for path in paths:
        mixed = (folder for folder in folders[path] if len(classes[folder]) > 1)
        groups[next(mixed, path.parent)].append(path)
    return {
        folder: sorted(files, key=lambda path: natural_key(path.name.replace(labels[path], "", 1)))
        for folder, files in groups.items()
    }
