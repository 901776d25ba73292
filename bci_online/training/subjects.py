"""Whose recordings are whose, and each person's trials."""

import glob
import hashlib
import json
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from bci_online.decoding.channels import list_names
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import InputRecord
from bci_online.errors import InputError, require
from bci_online.recordings.file_types import is_folder_format, is_recording
from bci_online.recordings.paths import expand_paths
from bci_online.recordings.recording import Recording
from bci_online.text import printable
from bci_online.training.alignment import at_rate
from bci_online.training.epoching import cut_trials
from bci_online.training.fit_settings import FitSettings
from bci_online.training.inputs import (
    Inputs,
    Source,
    as_list,
    describe_inputs,
    expand_inputs,
    identity,
    read_inputs,
)
from bci_online.training.labels import list_events
from bci_online.training.trial_set import TrialSet
from bci_online.training.warning_log import without_warnings

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Subject:
    """Small enough to send to a worker, which reads the files for itself."""

    name: str | None
    sources: tuple[Source, ...]
    reading: dict[str, Any]
    """The keywords that read the sources."""
    first_test: int
    """The sources from this one on are a fixed test set."""
    model: Model | None = None
    """A saved one to be scored, at whose rate the recordings are taken."""

    def load(self, classes: Mapping[str, str], settings: FitSettings) -> "Loaded":
        recordings = read_inputs(self.sources, **self.reading)
        inputs = describe_inputs(recordings)
        if self.model:
            trials = _trials_for(self.model, recordings, classes, settings)
        else:
            test = recordings[self.first_test :]
            trials = cut_trials(recordings[: self.first_test], classes, settings, test)
        content = [each["content"] for each in inputs], list(classes.items()), trials.channels
        cutting = repr(trials.timing), cutting_of(settings)
        return Loaded(
            trials, inputs, hashlib.sha256(json.dumps([content, cutting]).encode()).hexdigest()
        )


def cutting_of(settings: FitSettings) -> str:
    """Equal for settings that give the same trials."""
    return repr(replace(settings, method="", params={}, prior=None, seed=0, calibration_folds=0))


def _trials_for(
    model: Model, recordings: Sequence[Recording], classes: Mapping[str, str], settings: FitSettings
) -> TrialSet:
    """Nothing is fitted, so a class may be missing, and rest alone has no trial at all."""
    resampled = [at_rate(each.for_model(model), model.sfreq) for each in recordings]
    trials = cut_trials(resampled, classes, settings, every_class=False)
    uncued = [each for run, each in enumerate(recordings) if run not in trials.runs]
    for recording in uncued:
        if recording.epoched or recording.events:
            cause = f"{printable(recording.name)} has no trial of the model's classes"
            remedy = f"Name any cues with --classes. {list_events([recording])}"
            require(not recording.epoched, f"{cause}. {remedy}")
            log.warning("%s, so all of it counts as rest. %s", cause, remedy)
    lacking = [name for name, count in trials.counts.items() if not count]
    if lacking and len(trials):
        log.warning(
            "there is no trial of %s, so only the other classes are scored. %s",
            printable(list_names(lacking)),
            list_events(recordings),
        )
    return trials


@dataclass(frozen=True, eq=False)
class Loaded:
    trials: TrialSet
    inputs: list[InputRecord]
    key: str
    """Identifies the trials by their content."""


def group_people(
    recordings: Inputs | Mapping[str, Inputs],
    test: Inputs,
    per_folder: bool | None,
    reading: Mapping[str, Any],
) -> list[Subject]:
    """Several folders, or a folder of folders, are one person each unless `per_folder` says no."""
    groups: Mapping[Any, Inputs]
    if reading.get("label_from"):
        # Folders are classes here, and reading tells which of them belong together.
        groups = _joined(recordings, per_folder, reading)
        test = read_inputs(test, **reading)
    elif isinstance(recordings, Mapping):
        groups = recordings
    elif per_folder is False:
        groups = {None: recordings}
    else:
        items = as_list(recordings)
        groups = _by_folder(items) or (_by_parent(items) if per_folder else {None: items})
    held = _expand(test)
    if held and len(groups) > 1:
        raise InputError("--test is for one person. Add --pool if the folders are one person's.")
    sources = {name: _without(_expand(inputs), held) + held for name, inputs in groups.items()}

    events = [_absolute(table) for table in as_list(reading.get("events") or ())]
    files = {
        name: sum(not isinstance(one, Recording) for one in each) for name, each in sources.items()
    }
    if events and len(events) != (total := sum(files.values())):
        raise InputError(
            f"{len(events)} events file(s) for {total} recording(s). Give --events once for each "
            "recording, in the same order, and those of --test last."
        )
    tables = iter(events)
    return [
        Subject(
            name,
            tuple(each),
            {**reading, "events": list(islice(tables, files[name]))},
            len(each) - len(held),
        )
        for name, each in sources.items()
    ]


def _absolute(path: Any) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def _expand(inputs: Inputs) -> list[Source]:
    """With absolute paths, as a worker has another working folder."""
    sources = expand_inputs(inputs)
    return [_absolute(each) if isinstance(each, Path) else each for each in sources]


def _without(sources: list[Source], held: list[Source]) -> list[Source]:
    kept = []
    tested = set(map(identity, held))
    for source in sources:
        if identity(source) in tested:
            name = getattr(source, "name", "a recording")
            log.warning("%s is in --test, so it is not trained on.", printable(name))
        else:
            kept.append(source)
    return kept


def _joined(
    recordings: Inputs | Mapping[str, Inputs], per_folder: bool | None, reading: Mapping[str, Any]
) -> Mapping[Any, Inputs]:
    if isinstance(recordings, Mapping):
        return {name: read_inputs(inputs, **reading) for name, inputs in recordings.items()}
    read = read_inputs(recordings, **reading)
    folders = [recording.path for recording in read if recording.path]
    if per_folder is False or len(set(folders)) < max(2, len(read)) or _are_sessions(folders):
        return {None: read}
    return dict(zip(short_names(folders), read, strict=True))


def _holds_recordings(path: Path) -> bool:
    return path.is_dir() and not is_folder_format(path)


def _are_sessions(folders: Sequence[Path]) -> bool:
    """BIDS names one person's sessions so."""
    return any(folder.name.startswith("ses-") for folder in folders)


def _by_folder(items: Sequence[Any]) -> dict[str, Inputs]:
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return {}
    folders: list[Path] = []
    for path in map(_absolute, items):
        hits = sorted(glob.glob(str(path))) if not os.path.exists(path) else [str(path)]  # noqa: PTH110, PTH207
        if not hits or not all(_holds_recordings(Path(hit)) for hit in hits):
            return {}
        folders += map(Path, hits)
    if len(folders) == 1:
        parent = folders[0]
        if any(is_recording(each) for each in parent.iterdir() if not _holds_recordings(each)):
            return {}
        with without_warnings():  # the files that are skipped are named when they are read
            inside = expand_paths(parent)
        folders = [parent / each.relative_to(parent).parts[0] for each in inside]
    folders = list(dict.fromkeys(folders))
    if len(folders) < 2 or _are_sessions(folders):
        return {}
    return dict(zip(short_names(folders), folders, strict=True))


def _by_parent(items: Sequence[Any]) -> dict[str, Inputs]:
    groups: dict[Path, list[Source]] = {}
    for source in _expand(items):
        path = source.path if isinstance(source, Recording) else source
        if not isinstance(path, Path):
            raise InputError("a recording with no path has no folder. Map names to recordings.")
        groups.setdefault(path.parent, []).append(source)
    return dict(zip(short_names(list(groups)), groups.values(), strict=True))


def short_names(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of their paths that tell the folders apart."""
    depth = 1
    while len(set(names := ["/".join(each.parts[-depth:]) for each in folders])) < len(folders):
        depth += 1
    return names
