"""What a person's folder has to teach a model: its newest trials, and the model's prior."""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_online.decoding.commands.cued import TrialRules
from bci_online.decoding.markers import REACTION_SECONDS, RELAX, VOID, void_cues
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.provenance import Fingerprint
from bci_online.errors import InputError
from bci_online.learning.cache import TrialCache, drop_caches
from bci_online.learning.evidence import SURELY, can_judge_cues, opposition
from bci_online.learning.examples import Example, Span
from bci_online.learning.fitting import answers_to, settings_of
from bci_online.learning.folder import PersonFolder, session_time
from bci_online.learning.memory import (
    capacity,
    examples_of,
    joined,
    oldest_recording,
    sources_of,
    trials_in,
)
from bci_online.learning.runs import in_order, list_runs, recordings_in
from bci_online.methods.priors.prior import Prior, load_prior
from bci_online.recordings.reading import open_recording
from bci_online.recordings.recording import Event, Recording
from bci_online.recordings.run_notes import left_out_among, note_on
from bci_online.recordings.stamps import Stamp, stamp_of
from bci_online.recordings.stream_header import DECISIONS_TYPE
from bci_online.text import printable
from bci_online.training.alignment import at_rate, with_channels
from bci_online.training.fit_settings import FitSettings
from bci_online.training.seen import fingerprints, holds_any
from bci_online.training.trial_set import Cue, TrialSet
from bci_online.training.warning_log import without_warnings

log = logging.getLogger(__name__)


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
    *,
    today: Path | None = None,
    unseen: Sequence[Recording] = (),
    reading: Mapping[str, Any] | None = None,
) -> list[Example]:
    """Oldest first. Recordings are opened newest first, until the memory is full.

    No copy of `unseen` counts. `today` is what a daemon is recording, and is left out. Only with it
    is anything written: the caches are then put in order.
    """
    since = (oldest := oldest_recording(model)) and folder.name_now(model.provenance, oldest)
    if today and since == today.name:  # the learner has been restarted since the person changed
        return []
    paths = [path for path in _recordings(folder.path) if path != today]
    excluded = left_out_among(paths)
    reader = _Reader(model, settings, reading or {}, writes=today is not None)
    history: list[Example] = []
    reached = {today.name} if today else set()
    for path in reversed(paths):
        reached.add(path.name)
        try:
            found = [] if path in excluded else reader.examples(path)
        except InputError as error:
            log.warning("%s is not learned from: %s", printable(path.name), error)
            continue
        if not any(holds_any(other, sources_of(found, model)) for other in unseen):
            history = found + history
        if len(history) >= capacity(model) or path.name == since:
            break
    if today:
        drop_caches(folder.path, but=reached)
    if not (history or (today and TrialCache(today).count)) and model.provenance.get("trials"):
        log.warning("%s has no trials to learn from yet. Copy the calibration there.", folder.path)
    return history


def cache_trials(path: Path, model: Model) -> None:
    """Those so far, for a daemon that is to learn from the rest of a run as it is recorded."""
    examples = _examples_in(_open(path, model, {}), model, settings_of(model, None))
    TrialCache(path).remake(examples, model)


def _recordings(folder: Path) -> list[Path]:
    """Oldest first. They are those that `train` would find there, were it not for the sessions."""
    paths = recordings_in(folder)
    if all(path.parent == folder and session_time(path) for path in paths):
        paths = list_runs(folder)
    # One that was moved into a folder within has been put away.
    return in_order(path for path in paths if path.parent == folder or not session_time(path))


class _Reader:
    """Gives each recording's examples, from its cache if it can, and those of a copy only once."""

    def __init__(
        self, model: Model, settings: FitSettings, reading: Mapping[str, Any], *, writes: bool
    ) -> None:
        self._model = model
        self._settings = settings
        self._reading = reading
        self._writes = writes
        self._given: list[Fingerprint] = []
        self._stamps: list[Stamp] = []

    def examples(self, path: Path) -> list[Example]:
        if path.is_file() and stamp_of(path) in self._stamps:
            return []
        self._stamps.append(stamp_of(path))
        found = TrialCache(path).load(self._model)
        if found is None:
            found = self._from_recording(path)
        elif found and holds_any(joined(found, self._model), self._given):
            return []
        self._given += sources_of(found, self._model)
        if self._are_opposite(found) and not note_on(path).is_vouched_for:
            raise InputError(
                "the model answers its trials with the opposite class, so two cues were swapped "
                "or the cap was mirrored. Exclude it, or include it, with `bci-online runs`."
            )
        return found

    def _from_recording(self, path: Path) -> list[Example]:
        recording = _open(path, self._model, self._reading)
        if not recording.channels or holds_any(recording, self._given):
            return []
        self._given += fingerprints([recording])
        examples = _examples_in(recording, self._model, self._settings)
        if self._writes and session_time(path):
            with suppress(InputError):  # it is only a cache
                TrialCache(path).remake(examples, self._model)
        return [replace(example, place=path) for example in examples]

    def _are_opposite(self, examples: list[Example]) -> bool:
        if not examples or not can_judge_cues(self._model):
            return False
        answers = answers_to(examples, self._model, self._settings)
        return opposition(zip((x.target for x in examples), answers, strict=True)) >= SURELY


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


def _examples_in(recording: Recording, model: Model, settings: FitSettings) -> list[Example]:
    rules = TrialRules(model, (), None, None)
    if not any(rules.spelling(event.label) for event in recording.events):
        log.info("%s has no trial of the model's classes.", printable(recording.name))
        return []
    marked = _with_withheld_void(recording, rules)
    aligned = at_rate(with_channels(marked, model.channels), model.sfreq)
    trials = _whole_trials(aligned, model, settings)
    latest = replace(trials, cues=trials.cues[-capacity(model) :])
    return list(examples_of(latest, Span.of(model)))


def _with_withheld_void(recording: Recording, rules: TrialRules) -> Recording:
    """A daemon's messages are recorded too, and tell which trials it did not learn from."""
    if not recording.path or recording.path.suffix != ".xdf":
        return recording
    try:
        with without_warnings():  # they were given when it was first opened
            told = open_recording(
                recording.path, marker_stream=DECISIONS_TYPE, allow_truncated=True
            )
    except InputError:  # no daemon was recorded
        return recording
    cues = [event.sample for event in recording.events if rules.spelling(event.label)]
    events = list(recording.events)
    for message in told.events:
        topic, _, body = message.label.partition(" ")
        with suppress(ValueError, LookupError, TypeError):
            if topic == "trial" and (trial := json.loads(body))["ended"] == "withheld":
                # With a margin, as a message's stamp is only near its sample.
                began = message.sample - (trial["seconds"] - REACTION_SECONDS) * recording.sfreq
                events.append(Event(max(cue for cue in cues if cue <= began), VOID))
    return replace(recording, events=tuple(sorted(events, key=lambda event: event.sample)))


def _whole_trials(recording: Recording, model: Model, settings: FitSettings) -> TrialSet:
    """Those that are not void, have no gap, and that neither the next cue nor `relax` cut short."""
    rules = TrialRules(model, (), None, None)
    cues = set()
    stops = []
    labels = {event.label for event in recording.events if rules.spelling(event.label)}
    void = void_cues((event[:2] for event in recording.events), labels)
    for event in recording.events:
        target = rules.targets.get(rules.spelling(event.label) or "")
        if target is not None and event.sample not in void:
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
