"""Folders and wildcards as input, expanded here because Windows shells leave them alone."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.detection import is_recording

_SKIPPED_FOLDERS = {"derivatives", "sourcedata", "code", "stimuli", "__MACOSX"}


def expand_paths(patterns: PathLike | Iterable[PathLike]) -> list[Path]:
    """The recordings that these files, folders and globs name, each once, in natural order."""
    if isinstance(patterns, str | os.PathLike):
        patterns = [patterns]
    found: dict[str, Path] = {}
    for pattern in patterns:
        for path in _expand(Path(os.path.expanduser(pattern))):  # noqa: PTH111
            found.setdefault(os.path.normcase(path.resolve()), path)
    return list(found.values())


def _expand(path: Path) -> list[Path]:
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
    hits = sorted(map(Path, names), key=_natural)
    matches = [each for hit in hits for each in (_in_folder(hit) if hit.is_dir() else [hit])]
    matches = [match for match in matches if is_recording(match)]
    if not matches:
        raise InputError(f"no recording matches {path}.")
    return matches


def _in_folder(folder: Path) -> list[Path]:
    """The folder's own recordings; if it has none, those of the folders within, as in BIDS."""
    entries = sorted((each for each in folder.iterdir() if each.name[0] != "."), key=_natural)
    return [each for each in entries if each.is_file() and is_recording(each)] or [
        path
        for each in entries
        if each.is_dir() and each.name not in _SKIPPED_FOLDERS and not _loops(each)
        for path in _in_folder(each)
    ]


def _loops(folder: Path) -> bool:
    return folder.resolve() in {parent.resolve() for parent in folder.absolute().parents}


def _natural(path: Path) -> list[str | int]:
    """Sorts run2 before run10."""
    parts = re.split(r"([0-9]+)", path.as_posix().casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
