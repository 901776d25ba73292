"""A person's models in the order of their making, and which of them a new day begins with.

Copying a folder changes its files' times. So a model is dated by its session, by the console that
trained it, or else by the last recording that it was trained on.
"""

from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.decoding.model.model import load_model
from bci_online.decoding.model.provenance import Provenance
from bci_online.errors import InputError
from bci_online.learning.folder import PersonFolder, session_time
from bci_online.learning.runs import recorded_at
from bci_online.recordings.paths import natural_key

_CACHED_FILES = 4096


class ModelFile(NamedTuple):
    name: str
    """In the working folder."""
    made: datetime | None
    provenance: Provenance
    flaw: str | None
    """Why no day begins with it."""


def models_in(workspace: Workspace, folder: Path) -> list[ModelFile]:
    """The newest first. Those with no date come last, by their files' times."""
    models = [_describe(workspace, name) for name in workspace.listing(folder)["models"]]

    def place(model: ModelFile) -> tuple[object, ...]:
        path = Path(model.name)
        return model.made, session_time(path) is None, natural_key(path.stem)

    dated = sorted((model for model in models if model.made), key=place, reverse=True)
    return dated + [model for model in models if not model.made]


def newest_sound(models: list[ModelFile]) -> str | None:
    return next((model.name for model in models if not model.flaw), None)


def sound_in_place_of(workspace: Workspace, folder: Path, name: str) -> str:
    """That model, unless it is one of the folder's that is not sound, and another is."""
    models = models_in(workspace, folder)
    is_flawed = any(model.flaw for model in models if model.name == name)
    return (is_flawed and newest_sound(models)) or name


def go_on_from(workspace: Workspace, folder: Path, name: str) -> None:
    """Make it the one that learning and the next day go on from, by a copy that is the newest."""
    path = workspace.existing(name, MODEL_SUFFIX)
    model, person = load_model(path), PersonFolder(folder)
    origin = person.origin_of(path) or model.id
    newest = newest_sound(models_in(workspace, folder))
    resumed = person.newest(origin)
    rivals = [load_model(workspace.existing(newest))] if newest else []
    rivals += [resumed[0]] if resumed else []
    if any(rival.id != model.id for rival in rivals) and not person.flaw_of(model.provenance):
        person.save_model(model, person.new_session(), origin)


def _describe(workspace: Workspace, name: str) -> ModelFile:
    path = workspace.existing(name)
    provenance, flaw = _read(path, path.stat().st_mtime_ns)
    try:
        flaw = flaw or PersonFolder(path.parent).flaw_of(provenance)
    except InputError as error:
        flaw = str(error)
    return ModelFile(name, session_time(path) or _trained_at(path, provenance), provenance, flaw)


def _trained_at(path: Path, provenance: Provenance) -> datetime | None:
    with suppress(KeyError, ValueError):
        return datetime.fromisoformat(provenance["trained"]).replace(tzinfo=None)
    inputs = (path.parent / Path(each["name"]).name for each in provenance.get("inputs", ()))
    return max(filter(None, (recorded_at(each) for each in inputs if each.is_file())), default=None)


@lru_cache(maxsize=_CACHED_FILES)
def _read(path: Path, _modified: int) -> tuple[Provenance, str | None]:
    try:
        return load_model(path).provenance, None
    except InputError as error:
        return Provenance(), str(error)
