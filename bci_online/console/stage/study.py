"""study.toml, which the console's forms write and a person may too, and its pictures and sounds."""

import os
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec
import tomlkit

from bci_online.console.hub import Hub
from bci_online.console.stage.protocol import StudyProtocol, parse_protocol
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from bci_online.files import atomic_write
from bci_online.toml_text import plain_key, read_toml

STUDY_FILE = "study.toml"
MEDIA = {
    "picture": (".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg"),
    "sound": (".wav", ".mp3", ".ogg", ".flac"),
}
_CURSOR_KEYS = ("limit", "target_size")


class Study:
    """The protocol in force. It follows the file only at `refresh`, so never during a run."""

    def __init__(self, hub: Hub, workspace: Workspace) -> None:
        self._hub = hub
        self._workspace = workspace
        self._protocol = StudyProtocol()
        self._error: str | None = None
        self.refresh()

    @property
    def is_written(self) -> bool:
        return os.path.lexists(self._workspace.folder / STUDY_FILE)

    @property
    def protocol(self) -> StudyProtocol:
        """Raises InputError while the file is wrong, as a guess might swap left and right."""
        if self._error:
            raise InputError(self._error)
        return self._protocol

    def refresh(self) -> None:
        guesses: list[str] = []
        media = {}
        try:
            self._protocol = _parse(self._read(guesses))
            media = self._media(self._protocol)
            self._error = None
        except InputError as error:
            self._error = str(error)
        doubt = f"{STUDY_FILE} is not UTF-8. If its words look garbled, save it as UTF-8."
        view = {
            "protocol": self._protocol,
            "directions": self._protocol.directions,
            "media": media,
            "error": self._error,
            "warning": doubt if guesses else None,
        }
        self._hub.set("study", view)

    def save(self, settings: dict[str, Any]) -> None:
        """Only what differs is rewritten, so that the file keeps its comments."""
        text = self._read([])
        menus = msgspec.to_builtins(_parse(text).menus)  # no form changes them
        protocol = parse_protocol(settings | {"menus": menus})
        self._media(protocol)
        old, new = (msgspec.to_builtins(each) for each in (_parse(text), protocol))
        if not text or new != old:
            document = tomlkit.parse(text)
            _update(document, old if text else _never_written(new), new)
            text = tomlkit.dumps(document)
            if _parse(text) != protocol:
                raise InputError(f"{STUDY_FILE} is laid out too oddly to change. Edit it by hand.")
            with atomic_write(self._workspace.folder / STUDY_FILE) as file:
                file.write(text.encode())
        self.refresh()

    def media_file(self, name: str, kind: str) -> Path:
        if not name.lower().endswith(MEDIA[kind]):
            raise InputError(f"{name} is no {kind}. Use one of {', '.join(MEDIA[kind])}.")
        for spelling in name, unicodedata.normalize("NFD", name):  # a Mac parts the accents
            with suppress(InputError):
                return self._workspace.existing(spelling)
        return self._workspace.existing(name)

    def _read(self, guesses: list[str]) -> str:
        if not self.is_written:
            return ""
        return read_toml(self._workspace.existing(STUDY_FILE), warnings=guesses)

    def _media(self, protocol: StudyProtocol) -> dict[str, float]:
        """When each file last changed, so that a page can tell when to load it again."""
        changed = {}
        for key, kind, name in _named_files(protocol):
            try:
                changed[name] = self.media_file(name, kind).stat().st_mtime
            except (InputError, OSError) as error:
                raise InputError(f"{STUDY_FILE}: {key}: {error}") from error
        return changed


def _parse(text: str) -> StudyProtocol:
    try:
        return parse_protocol(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{STUDY_FILE}: {error}") from error


def _named_files(protocol: StudyProtocol) -> Iterator[tuple[str, str, str]]:
    """The key, kind and name of each."""
    for place, each in enumerate(protocol.classes, 1):
        for kind in MEDIA:
            if name := getattr(each, kind):
                yield f"classes[{place}].{kind}", kind, name
    for key, name in protocol.sounds.items():
        yield f"sounds.{key}", "sound", name


def _never_written(settings: dict[str, Any]) -> dict[str, Any]:
    """A new file spells out every setting, but for those that mean nothing to a kind of run."""
    skipped = msgspec.to_builtins(StudyProtocol().cursor)
    others = (key for key, value in settings.items() if key != "cursor" and isinstance(value, dict))
    return {key: {name: skipped[name] for name in _CURSOR_KEYS} for key in others}


def _update(table: Any, old: dict[str, Any], new: dict[str, Any]) -> None:
    """Make a table of the file, which was read as `old`, read as `new`."""
    spellings = {plain_key(key): key for key in table}
    for key, value in new.items():
        spelt = spellings.get(plain_key(key), key)
        if value == old.get(key) or value == () == old.get(key, ()):
            continue
        if isinstance(value, dict):
            _update(table.setdefault(spelt, tomlkit.table()), old.get(key, {}), value)
        elif isinstance(value, tuple):
            _update_classes(table.setdefault(spelt, tomlkit.aot()), list(old.get(key, ())), value)
        else:
            table[spelt] = value


def _update_classes(tables: Any, old: list[dict[str, Any]], new: tuple[Any, ...]) -> None:
    names = [each["name"] for each in new]
    for place in reversed(range(len(old))):
        if len(old) > len(new) and old[place]["name"] not in names:
            del old[place], tables[place]
    for place, each in enumerate(new):
        if place < len(old):
            _update(tables[place], old[place], each)
        else:
            tables.append(each)
