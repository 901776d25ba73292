"""The working folder: the only place where the console reads or writes."""

import itertools
import os
import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import msgspec

from bci_online.errors import InputError
from bci_online.files import atomic_write
from bci_online.recordings.companions import files_opened
from bci_online.recordings.file_types import is_recording
from bci_online.recordings.run_notes import note_on
from bci_online.text import read_text

MODEL_SUFFIX = ".bci"
_DEEPEST = 3  # enough for BIDS: sub-01/ses-01/eeg
_MOST_ENTRIES = 4000  # the folder may be someone's whole home
_PLAIN_STEM = re.compile(r"\w[\w .+()-]*")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


_Stored = TypeVar("_Stored", bound=msgspec.Struct)


def check_name(stem: str) -> None:
    # The vowel signs of Indic scripts and Thai are no letters to a regular expression.
    unmarked = "".join(each for each in stem if not unicodedata.category(each).startswith("M"))
    if not _PLAIN_STEM.fullmatch(unmarked) or _WINDOWS_DEVICE.fullmatch(stem):
        raise InputError(
            f"{stem!r} cannot name a file here. Use letters, digits, spaces and dashes."
        )


class Workspace:
    def __init__(self, folder: Path, *, temporary: bool = False) -> None:
        self.folder = folder.resolve()
        self.temporary = temporary

    def existing(self, name: str, suffix: str = "") -> Path:
        """The file that a page names. Neither `..` nor a link may lead out of the folder."""
        with suppress(OSError, ValueError, RuntimeError):
            # Judged by its spelling first, as Windows would contact a host to resolve //host/x.
            if not Path(name).anchor and ".." not in Path(name).parts:
                path = (self.folder / name).resolve()
                inside = path.is_relative_to(self.folder)
                if inside and path.is_file() and path.name.lower().endswith(suffix):
                    return path
        raise InputError(f"there is no {suffix + ' ' if suffix else ''}file {name} in the folder.")

    def recording(self, name: str) -> Path:
        """As `existing`, and the other files that it is read from must be in the folder too."""
        path = self.existing(name)
        for companion in files_opened(path):
            if not companion.resolve().is_relative_to(self.folder):
                raise InputError(
                    f"{name} is read from {companion.name}, which leads out of the folder. "
                    "Copy that file in."
                )
        return path

    def name_of(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def read_settings(self, name: str, shape: type[_Stored]) -> _Stored:
        """The defaults, where there is no such file."""
        if not os.path.lexists(self.folder / name):
            return shape()
        try:
            return msgspec.json.decode(read_text(self.existing(name)), type=shape)
        except (msgspec.DecodeError, InputError) as error:
            raise InputError(f"cannot read {name} ({error}). Mend it or delete it.") from error

    def write_json(self, name: str | Path, content: msgspec.Struct) -> None:
        with atomic_write(self.folder / name) as file:
            file.write(msgspec.json.format(msgspec.json.encode(content)))

    def fresh(self, stem: str, *suffixes: str, at: Path | None = None) -> list[Path]:
        """Paths with one stem, numbered if need be so that nothing is overwritten."""
        check_name(stem)
        folder = at or self.folder
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        choices = ([folder / f"{each}{suffix}" for suffix in suffixes] for each in stems)
        return next(paths for paths in choices if not any(map(os.path.lexists, paths)))

    def listing(self, folder: Path | None = None) -> dict[str, list[str]]:
        """Recordings, those that are excluded, and models, by relative name and newest file."""
        found: dict[str, list[tuple[int, str]]] = {"recordings": [], "models": []}
        for entry in itertools.islice(self._entries(folder or self.folder), _MOST_ENTRIES):
            name = Path(entry.path).relative_to(self.folder).as_posix()
            with suppress(OSError, InputError):
                if entry.is_file() and name.isprintable():
                    path = self.existing(name) if entry.is_symlink() else Path(entry.path)
                    modified = entry.stat().st_mtime_ns
                    if kind := _kind(path, modified):
                        found[kind].append((-modified, name))
        listed = {kind: [name for _, name in sorted(files)] for kind, files in found.items()}
        excluded = [name for name in listed["recordings"] if self._is_excluded(name)]
        in_use = [name for name in listed["recordings"] if name not in excluded]
        return listed | {"recordings": in_use, "excluded": excluded}

    def _is_excluded(self, name: str) -> bool:
        try:
            return note_on(self.folder / name).is_left_out
        except InputError:  # it may be, and the person's history names the damaged file
            return True

    def named_like(self, suffixes: tuple[str, ...]) -> list[str]:
        entries = itertools.islice(self._entries(self.folder), _MOST_ENTRIES)
        names = (self.name_of(Path(entry.path)) for entry in entries)
        return sorted(name for name in names if name.lower().endswith(suffixes))

    def _entries(self, top: Path) -> Iterator[os.DirEntry[str]]:
        folders = deque([(str(top), 0)])
        while folders:
            folder, depth = folders.popleft()
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if entry.name.startswith("."):
                        continue
                    yield entry
                    if depth < _DEEPEST and entry.is_dir(follow_symlinks=False):
                        folders.append((entry.path, depth + 1))


@lru_cache(maxsize=2 * _MOST_ENTRIES)
def _kind(path: Path, _modified: int) -> str | None:
    if path.suffix.lower() == MODEL_SUFFIX:
        return "models"
    return "recordings" if is_recording(path) else None
