"""What a person's folder has to teach a model: its newest trials, and the model's prior."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from bci_online.decoding.commands.cued import TrialRules
from bci_online.decoding.markers import RELAX
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Fingerprint
from bci_online.errors import InputError
from bci_online.learning.examples import Example, Span
from bci_online.learning.folder import SESSION_NAME, PersonFolder, load_example
from bci_online.learning.memory import (
    capacity,
    examples_of,
    oldest_recording,
    sources_of,
    trials_in,
)
from bci_online.methods.priors.prior import Prior, load_prior
from bci_online.recordings.paths import expand_paths, natural_key
from bci_online.recordings.reading import open_recording
from bci_online.recordings.recording import Recording
from bci_online.text import printable
from bci_online.training.alignment import at_rate, with_channels
from bci_online.training.fit_settings import FitSettings
from bci_online.training.seen import fingerprints, holds_any
from bci_online.training.trial_set import Cue, TrialSet

log = logging.getLogger(__name__)

History = dict[Example, Path | None]
"""Oldest first, each with its file in the cache if it has one."""


def find_prior(folder: PersonFolder, model: Model) -> Prior | None:
    if (wanted := model.provenance.get("prior")) is None:
        return None
    for path in sorted(folder.path.glob("*.prior")):
        with suppress(InputError):
            if (prior := load_prior(path)).id == wanted:
                return prior
    log.warning("refits do without the model's prior: copy its file into %s.", folder.path)
    return None


def read_history(
    folder: PersonFolder,
    model: Model,
    settings: FitSettings,
    unseen: Sequence[Recording] = (),
    reading: Mapping[str, Any] | None = None,
) -> History:
    """Recordings are opened newest first, until the memory is full. No copy of `unseen` counts."""
    since = oldest_recording(model)
    opened: list[Fingerprint] = []
    history: History = {}
    for path in reversed(_recordings(folder.path)):
        files = folder.example_files(path.name)
        found: History = {
            example: file for file in files if (example := load_example(file, model)) is not None
        }
        if not found and (files or not folder.cache(path.name).is_dir()):
            try:
                found = dict.fromkeys(_read_examples(path, model, settings, opened, reading or {}))
            except InputError as error:
                log.warning("%s is not learned from: %s", printable(path.name), error)
        if not any(holds_any(other, sources_of(found, model)) for other in unseen):
            history = found | history
        if len(history) >= capacity(model) or path.name == since:
            break
    if not history and model.provenance.get("trials"):
        log.warning("%s has no trials to learn from yet. Copy the calibration there.", folder.path)
    return history


def _recordings(folder: Path) -> list[Path]:
    """Oldest first. They are those that `train` would find there, were it not for the sessions."""
    paths = _expanded(folder)
    if paths and all(path.parent == folder and _session_time(path) for path in paths):
        inner = (path for path in folder.iterdir() if path.is_dir() and path.name[0] != ".")
        paths += [path for each in inner for path in _expanded(each)]
    return sorted(paths, key=lambda path: (_age(path), natural_key(path)))


def _expanded(folder: Path) -> list[Path]:
    try:
        return expand_paths(folder)
    except InputError:
        return []


def _session_time(path: Path) -> datetime | None:
    try:
        return datetime.strptime(path.stem, SESSION_NAME)
    except ValueError:
        return None


def _age(path: Path) -> datetime:
    """Copying changes a file's time, so within a day the names are left to decide."""
    day = date.fromtimestamp(path.stat().st_mtime)
    return _session_time(path) or datetime(day.year, day.month, day.day)


def _open(path: Path, model: Model, reading: Mapping[str, Any]) -> Recording:
    """`serve` has no flags for reading, but the model knows the rate and names that were given."""
    keywords: dict[str, Any] = {**reading, "events": None, "allow_truncated": True}
    try:
        recording = open_recording(path, **keywords)
    except InputError:
        if not any(each["name"] == path.name for each in model.provenance.get("inputs", ())):
            raise
        recording = open_recording(path, **keywords | {"sfreq": model.sfreq})
    return recording.for_model(model)


def _read_examples(
    path: Path,
    model: Model,
    settings: FitSettings,
    opened: list[Fingerprint],
    reading: Mapping[str, Any],
) -> list[Example]:
    recording = _open(path, model, reading)
    if not recording.channels or holds_any(recording, opened):
        return []
    opened += fingerprints([recording])
    rules = TrialRules(model, (), None, None)
    if not any(rules.spelling(event.label) for event in recording.events):
        log.info("%s has no trial of the model's classes.", printable(path.name))
        return []
    aligned = at_rate(with_channels(recording, model.channels), model.sfreq)
    trials = _whole_trials(aligned, model, settings)
    latest = replace(trials, cues=trials.cues[-capacity(model) :])
    return list(examples_of(latest, Span.of(model)))


def _whole_trials(recording: Recording, model: Model, settings: FitSettings) -> TrialSet:
    """Those with no gap in them, that neither the next cue nor `relax` cut short."""
    rules = TrialRules(model, (), None, None)
    cues = set()
    stops = []
    for event in recording.events:
        target = rules.targets.get(rules.spelling(event.label) or "")
        if target is not None:
            cues.add(Cue(0, event.sample, model.classes.index(target), 0.0))
        if target is not None or event.label == RELAX:
            stops.append(event.sample)
    trials = trials_in([recording], (), model, settings)
    undisturbed = Span.of(model).undisturbed

    def is_whole(cue: Cue) -> bool:
        stretch = trials.stretch_of(cue)
        is_cut_short = any(cue.sample < stop < cue.sample + undisturbed for stop in stops)
        return stretch is not None and stretch.start <= cue.sample and not is_cut_short

    return replace(trials, cues=tuple(filter(is_whole, sorted(cues))))
