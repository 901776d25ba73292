"""One folder a person: a folder of the working folder that holds a `person.json`."""

from contextlib import suppress
from pathlib import Path

import msgspec

from bci_online.console.serving.launch import Tuning
from bci_online.console.workspace import MODEL_SUFFIX, Workspace, check_name
from bci_online.errors import InputError

_FILE_NAME = "person.json"


class _PersonFile(msgspec.Struct):
    tuning: Tuning = Tuning()
    version: int = 1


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
            folders = [path.parent for path in self._workspace.folder.glob(f"*/{_FILE_NAME}")]
            usable = [each for each in folders if each.name.isprintable() and not each.is_symlink()]
            return sorted((each.name for each in usable), key=str.casefold)
        return []

    def listing(self) -> list[dict[str, object]]:
        folder = self._workspace.folder
        return [
            {"name": name, "has_model": any((folder / name).glob(f"*{MODEL_SUFFIX}"))}
            for name in self.names()
        ]

    def choose(self, name: str | None) -> Tuning:
        """A new name gets a folder, or takes the one of that name. Gives the person's tuning."""
        if name is not None and name not in self.names():
            check_name(name)
            folder = self._workspace.folder / name
            if folder.is_symlink() or folder.is_file():
                raise InputError(f"{name} is a file or a link here. Choose another name.")
            folder.mkdir(exist_ok=True)
            self._workspace.write_json(f"{name}/{_FILE_NAME}", _PersonFile())
        tuning = Tuning()
        if name is not None:
            tuning = self._workspace.read_settings(f"{name}/{_FILE_NAME}", _PersonFile).tuning
        self.current = name
        return tuning

    def keep(self, tuning: Tuning) -> None:
        if self.current:
            self._workspace.write_json(f"{self.current}/{_FILE_NAME}", _PersonFile(tuning))
