"""One person's folder, and which of its models learning goes on from.

    session-2026-03-09-141500.xdf                  what `serve` recorded
    session-2026-03-09-141500-0003-from-ID.bci     its third model; ID is the one it all began with

Every file appears whole, under a new name, and none is deleted. The recordings are the truth: a
model is sound only while all that it was learned from is there, and is not excluded.
"""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import msgspec

from bci_online.decoding.model.model import Model, load_model
from bci_online.decoding.model.provenance import InputRecord, Provenance
from bci_online.errors import InputError
from bci_online.files import PathLike, take_lock
from bci_online.recordings.run_notes import left_out_among
from bci_online.recordings.stamps import Stamp, bears, checksum, stamp_of
from bci_online.text import printable

log = logging.getLogger(__name__)

_SESSION_NAME = "session-%Y-%m-%d-%H%M%S"
_MODEL_NAME = re.compile(r"(?P<session>.*)-(?P<number>\d+)-from-(?P<origin>\w+)")


class _Source(Stamp):
    name: str
    """Its path from the folder."""


class _Learning(msgspec.Struct):
    """What a refit's `provenance["learning"]` says of the recordings that it rests on."""

    files: list[_Source] | None = None
    recordings: list[str] = []
    """Their bare names, which is all that a refit of 0.2.0 has."""


def session_time(path: Path) -> datetime | None:
    """From the name of a session's recording, or of one of its models."""
    parts = _MODEL_NAME.fullmatch(path.stem)
    try:
        return datetime.strptime(parts["session"] if parts else path.stem, _SESSION_NAME)
    except ValueError:
        return None


class PersonFolder:
    def __init__(self, path: PathLike, *, create: bool = False) -> None:
        self.path = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111
        if create and not self.path.exists():
            try:
                self.path.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot make the folder {path}: {error.strerror}.") from error
        if not self.path.is_dir():
            problem = "it is a file" if self.path.exists() else "there is no such folder"
            raise InputError(f"cannot learn from {path}: {problem}. Give one person's folder.")

    def claim(self) -> BinaryIO:
        """For one daemon, until it closes this. A second would record every trial again."""
        try:
            return take_lock(self.path / ".learning.lock")
        except BlockingIOError as error:
            raise InputError(
                f"another daemon is learning in {self.path}. Stop it, or leave out --learn."
            ) from error

    def new_session(self) -> str:
        """A name that no recording or model has yet."""
        moment = datetime.now()
        while any(self.path.glob(f"{moment:{_SESSION_NAME}}*")):
            moment += timedelta(seconds=1)
        return f"{moment:{_SESSION_NAME}}"

    def origin_of(self, path: PathLike | None) -> str | None:
        """If that file is one of this folder's learned models, the id that they began with."""
        file = Path(path or self.path)
        parts = _MODEL_NAME.fullmatch(file.stem)
        return parts["origin"] if parts and self.path.samefile(file.parent) else None

    def newest(self, origin: str) -> tuple[Model, Path] | None:
        """The newest sound model that was learned from that one, and its file."""
        flaws = set()
        for model, path in _loaded(self._learned_from(origin)):
            if not (flaw := self.flaw_of(model.provenance)):
                return model, path
            if flaw not in flaws:
                flaws.add(flaw)
                log.warning("%s", printable(f"{path.name} is not resumed, as {flaw}."))
        return None

    def save_model(self, model: Model, session: str, origin: str) -> Path:
        names = (_MODEL_NAME.fullmatch(path.stem) for path in self.path.glob(f"{session}-*.bci"))
        number = 1 + max((int(parts["number"]) for parts in names if parts), default=0)
        path = self.path / f"{session}-{number:04}-from-{origin}.bci"
        model.save(path)
        return path

    def resting_on(self, model: Model, recordings: Iterable[Path]) -> Model:
        """A refit, with a stamp of each recording that it was learned from."""
        try:
            files = [
                _Source(name=path.relative_to(self.path).as_posix(), **stamp_of(path))
                for path in recordings
            ]
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}.") from error
        learning = model.provenance["learning"] | {"files": files}
        return replace(model, provenance=model.provenance | {"learning": learning})

    def flaw_of(self, provenance: Provenance) -> str | None:
        """Why a model is not sound, if it is not."""
        if "learning" not in provenance:  # `train` may have had its recordings from anywhere
            inputs = self._find_inputs(provenance.get("inputs", []))
            found: dict[str, Path | None] = {path.name: path for path in inputs}
        else:
            try:
                learning = msgspec.convert(provenance["learning"], _Learning)
            except msgspec.ValidationError:
                return "it does not say what it was learned from"
            if learning.files is None:
                found = {name: self._find_named(name) for name in learning.recordings}
            else:
                found = {source["name"]: self._find(source) for source in learning.files}
        excluded = left_out_among(filter(None, found.values()))
        for name, path in found.items():
            if path is None or path in excluded:
                state = "is excluded" if path else "is gone or changed"
                return f"it was learned from {name}, which {state}"
        return None

    def name_now(self, provenance: Provenance, name: str) -> str:
        """Of the recording that a refit knew by this name."""
        with suppress(msgspec.ValidationError):
            for source in msgspec.convert(provenance.get("learning"), _Learning).files or ():
                if Path(source["name"]).name == name and (path := self._find(source)):
                    return path.name
        return name

    def _find_inputs(self, inputs: list[InputRecord]) -> Iterator[Path]:
        """Their places by name, and any that is left out under another."""
        yield from (self.path / each["name"] for each in inputs)
        checksums = {each.get("sha256") for each in inputs}
        suffixes = {Path(each["name"]).suffix for each in inputs}
        for path in left_out_among(each for each in self.path.iterdir() if each.suffix in suffixes):
            with suppress(OSError):
                if checksum(path) in checksums:
                    yield path

    def _find(self, source: _Source) -> Path | None:
        """Where it was, or under another name beside that."""
        place = self.path / source["name"]
        if not place.is_relative_to(self.path) or ".." in Path(source["name"]).parts:
            return None
        if bears(place, source):
            return place
        others = place.parent.glob(f"*{place.suffix}") if source["bytes"] else ()
        return next((path for path in others if bears(path, source)), None)

    def _find_named(self, name: str) -> Path | None:
        """Sessions lie in the folder itself, and a calibration may lie deeper."""
        paths = self.path.glob("*") if session_time(Path(name)) else self.path.rglob("*")
        return next((path for path in paths if path.name == name), None)

    def _learned_from(self, origin: str) -> list[Path]:
        """The newest first. In 0.2.0, each day could begin with the last of the day before."""
        lines: dict[str, list[Path]] = defaultdict(list)
        for path in sorted(self.path.glob("session-*.bci")):
            if parts := _MODEL_NAME.fullmatch(path.stem):
                lines[parts["origin"]].append(path)
        files: list[Path] = []
        origins = [origin]
        while origins:
            own = lines.pop(origins.pop(), [])
            files += own
            last_of_days = {session_time(path): path for path in own}
            for path in last_of_days.values() if lines else ():
                with suppress(InputError):
                    origins.append(load_model(path).id)
        return sorted(files, reverse=True)


def _loaded(paths: Iterable[Path]) -> Iterator[tuple[Model, Path]]:
    for path in paths:
        try:
            yield load_model(path), path
        except InputError as error:
            log.warning("an earlier model is used, as %s", error)
