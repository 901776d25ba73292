"""One folder a person: a folder of the working folder that holds a `person.json`."""

import os
import unicodedata
from contextlib import suppress
from pathlib import Path

import msgspec

from bci_online.console.serving.launch import Tuning
from bci_online.console.workspace import MODEL_SUFFIX, Workspace, check_name
from bci_online.errors import InputError

PERSON_FILE = "person.json"


class _PersonFile(msgspec.Struct):
    tuning: Tuning = Tuning()
    version: int = 1


def _tidy(name: str) -> str:
    """Windows drops the dots and spaces that end a folder's name."""
    return " ".join(unicodedata.normalize("NFC", name).split()).rstrip(". ")


def _folded(name: str) -> str:
    return _tidy(name).casefold()


class People:
    def __init__(self, workspace: Workspace) -> None:
        self.current: str | None = None
        self._workspace = workspace

    @property
    def folder(self) -> Path:
        """Where new files go. With nobody chosen, that is the working folder."""
        return self._workspace.folder / (self.current or "")

    def names(self) -> list[str]:
        with suppress(OSError):
            folders = [path.parent for path in self._workspace.folder.glob(f"*/{PERSON_FILE}")]
            usable = [each for each in folders if each.name.isprintable() and not each.is_symlink()]
            return sorted((each.name for each in usable), key=str.casefold)
        return []

    def listing(self) -> list[dict[str, object]]:
        folder = self._workspace.folder
        return [
            {"name": name, "has_model": any((folder / name).glob(f"*{MODEL_SUFFIX}"))}
            for name in self.names()
        ]

    def spelling_of(self, typed: str) -> str:
        """The folder that a name means. Windows and macOS take many spellings for one folder."""
        names = [path.name for path in self._workspace.folder.iterdir()]
        if typed in names:
            return typed
        alike = (name for name in (*self.names(), *names) if _folded(name) == _folded(typed))
        return next(alike, _tidy(typed))

    def choose(self, name: str | None) -> Tuning:
        """A new name gets a folder, or takes the one of that name. Gives the person's tuning."""
        tuning = Tuning()
        if name is not None:
            name = self.spelling_of(name)
            if name not in self.names():
                self._add(name)
            tuning = self._workspace.read_settings(f"{name}/{PERSON_FILE}", _PersonFile).tuning
        self.current = name
        return tuning

    def rename(self, typed: str) -> None:
        """The chosen person's folder. What is in it names other files from there, so stays true."""
        if self.current is None:
            raise InputError("choose a person first.")
        check_name(name := _tidy(typed))
        taken = self.spelling_of(name)
        if taken != self.current and os.path.lexists(self._workspace.folder / taken):
            raise InputError(f"{taken} is already here. Choose another name.")
        self.folder.rename(self._workspace.folder / name)
        self.current = name

    def _add(self, name: str) -> None:
        check_name(name)
        folder = self._workspace.folder / name
        if folder.is_symlink() or folder.is_file():
            raise InputError(f"{name} is a file or a link here. Choose another name.")
        folder.mkdir(exist_ok=True)
        if not os.path.lexists(folder / PERSON_FILE):
            self._workspace.write_json(folder / PERSON_FILE, _PersonFile())

    def keep(self, tuning: Tuning) -> None:
        if self.current:
            self._workspace.write_json(f"{self.current}/{PERSON_FILE}", _PersonFile(tuning))
