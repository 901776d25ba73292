"""One person's recordings and trials, as a worker process gets at them."""

import hashlib
import json
import logging
import threading
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

from bci_online.arrays import require
from bci_online.decoding.channels import list_names
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import InputRecord
from bci_online.errors import InputError
from bci_online.recordings.recording import Recording
from bci_online.text import printable
from bci_online.training.alignment import at_rate
from bci_online.training.epoching import cut_trials
from bci_online.training.inputs import Source, describe_inputs, read_inputs
from bci_online.training.labels import list_events
from bci_online.training.settings import Settings
from bci_online.training.trials import TrialSet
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

    def load(self, classes: Mapping[str, str], settings: Settings) -> "Loaded":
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


def cutting_of(settings: Settings) -> str:
    """Equal for settings that give the same trials."""
    return repr(replace(settings, method="", params={}, prior=None, seed=0, calibration_folds=0))


def _trials_for(
    model: Model, recordings: Sequence[Recording], classes: Mapping[str, str], settings: Settings
) -> TrialSet:
    """Nothing is fitted, so a class may be missing, and rest alone has no trial at all."""
    resampled = [at_rate(each, model.sfreq) for each in recordings]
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


class LatestLoad:
    """Keeps one person's recordings, as a process tends to get their folds one after another."""

    def __init__(self) -> None:
        self._loaded: Loaded | None = None
        self._lock = threading.Lock()

    def load(
        self, person: Subject, classes: Mapping[str, str], settings: Settings, quiet: bool = False
    ) -> Loaded:
        """`quiet` is for recordings whose warnings have been given."""
        self._loaded = None
        with without_warnings() if quiet else nullcontext():
            self._loaded = person.load(classes, settings)
        return self._loaded

    def forget(self) -> None:
        self._loaded = None

    def get(
        self, person: Subject, classes: Mapping[str, str], settings: Settings, key: str
    ) -> TrialSet:
        with self._lock:
            if self._loaded is None or self._loaded.key != key:
                self.load(person, classes, settings, quiet=True)
            if self._loaded is None or self._loaded.key != key:
                raise InputError("the recordings have changed since the evaluation began.")
            return self._loaded.trials


def portable(person: Subject) -> Subject:
    """With recordings that were given as objects read into memory: an open file cannot travel."""

    def in_memory(recording: Recording) -> Recording:
        signal = recording.read()
        return replace(recording, source=lambda start, stop: signal[start:stop])

    sources = (in_memory(each) if isinstance(each, Recording) else each for each in person.sources)
    return replace(person, sources=tuple(sources))
