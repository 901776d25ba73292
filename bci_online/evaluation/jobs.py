"""One fold's fit and test as a job, which gives the same outcome wherever it runs."""

import logging
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from bci_online import __version__
from bci_online.decoding.decision import Trial
from bci_online.decoding.model.documents import plain
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import InputError, require
from bci_online.evaluation.cache import FoldCache
from bci_online.evaluation.streaming import (
    Streamed,
    Tradeoff,
    choice_trials,
    stream_fold,
    trade_off,
)
from bci_online.evaluation.workers import map_unordered
from bci_online.learning.offline import OfflineLearner
from bci_online.recordings.recording import Recording, Unchecked
from bci_online.scoring.predictions import Predictions
from bci_online.training.alignment import with_channels
from bci_online.training.confounds import is_cue_locked
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import Fold
from bci_online.training.pipeline import Progress, fit_model, fit_once
from bci_online.training.subjects import Loaded, Subject
from bci_online.training.train import describe_fit, describe_learned, describe_settings
from bci_online.training.trial_set import TrialSet
from bci_online.training.warning_log import collect_warnings, without_warnings
from bci_online.training.window_scores import answer_in_batch

log = logging.getLogger(__name__)


class LatestLoad:
    """Keeps one person's recordings, as a process tends to get their folds one after another."""

    def __init__(self) -> None:
        self._loaded: Loaded | None = None
        self._lock = threading.Lock()

    def load(
        self,
        person: Subject,
        classes: Mapping[str, str],
        settings: FitSettings,
        quiet: bool = False,
    ) -> Loaded:
        """`quiet` is for recordings whose warnings have been given."""
        self._loaded = None
        with without_warnings() if quiet else nullcontext():
            self._loaded = person.load(classes, settings)
        return self._loaded

    def forget(self) -> None:
        self._loaded = None

    def get(
        self, person: Subject, classes: Mapping[str, str], settings: FitSettings, key: str
    ) -> TrialSet:
        with self._lock:
            if self._loaded is None or self._loaded.key != key:
                self.load(person, classes, settings, quiet=True)
            if self._loaded is None or self._loaded.key != key:
                raise InputError("the recordings have changed since the evaluation began.")
            return self._loaded.trials


latest_load = LatestLoad()


def portable(person: Subject) -> Subject:
    """With recordings that were given as objects read into memory: an open file cannot travel."""

    def in_memory(recording: Recording) -> Recording:
        signal = recording.read()
        unchecked = None
        if recording.unchecked:
            sent = in_memory(recording.as_sent())
            unchecked = Unchecked(sent.channels, sent.source)
        return replace(
            recording, source=lambda start, stop: signal[start:stop], unchecked=unchecked
        )

    sources = (in_memory(each) if isinstance(each, Recording) else each for each in person.sources)
    return replace(person, sources=tuple(sources))


@dataclass(frozen=True, eq=False)
class FoldJob:
    person: Subject
    key: str
    """Of the person's trials."""
    classes: dict[str, str]
    settings: FitSettings
    fold: Fold
    decoding: DecoderOptions | None = None
    """Given if the held-out signal is streamed."""
    learn_every: int | None = None
    tradeoff: bool = False
    for_choices: bool = False
    illustrates: bool = False
    """Whether to keep what the fit learned."""
    version: str = __version__

    @property
    def question(self) -> Any:
        """All that decides the outcome."""
        prior = self.settings.prior
        settings = vars(self.settings) | {"prior": prior and prior.id}
        saved = self.person.model and (self.person.model.id, self.person.model.provenance)
        wanted = self.decoding, self.learn_every, self.tradeoff, self.for_choices, self.illustrates
        return plain([self.key, settings, saved, asdict(self.fold), wanted])


@dataclass
class FoldOutcome:
    """Plain values, as the fold cache stores them."""

    fit_seconds: float
    cue_locked: bool
    learned: dict[str, Any] | None
    in_batch: Predictions = field(default_factory=Predictions)
    streamed: Streamed | None = None
    tradeoff: list[Tradeoff] = field(default_factory=list)
    choice_trials: dict[str, list[Trial]] = field(default_factory=dict)
    frozen_answers: list[int] | None = None
    """Where the model learned on: what it would have answered without."""
    refits: int = 0
    warnings: list[str] = field(default_factory=list)
    """The decoder's, such as of an electrode that it repaired."""

    @property
    def predictions(self) -> Predictions:
        return self.streamed.predictions if self.streamed else self.in_batch


def run_jobs(
    jobs: Sequence[FoldJob],
    workers: int,
    dask: str | None,
    cache: FoldCache | None,
    progress: Progress,
) -> list[FoldOutcome | InputError]:
    """Each job's outcome, or the reason that it has none: one failure does not end a sweep."""
    done: dict[int, FoldOutcome | InputError] = {}
    for index, job in enumerate(jobs):
        if cache and (known := cache.get(job.question, FoldOutcome)):
            done[index] = known
    if done:
        log.info("%d of %d folds come from the cache.", len(done), len(jobs))
    progress(len(done), len(jobs))
    if todo := [(index, job) for index, job in enumerate(jobs) if index not in done]:
        with closing(map_unordered(_run, todo, workers, dask)) as outcomes:
            for index, outcome in outcomes:
                if cache and isinstance(outcome, FoldOutcome):
                    cache.put(jobs[index].question, outcome)
                done[index] = outcome
                progress(len(done), len(jobs))
    return [done[index] for index in range(len(jobs))]


def _run(numbered: tuple[int, FoldJob]) -> tuple[int, FoldOutcome | InputError]:
    index, job = numbered
    try:
        require(
            job.version == __version__,
            f"a worker has bci-online {__version__}. Install {job.version} there.",
        )
        return index, _do(job, latest_load.get(job.person, job.classes, job.settings, job.key))
    except InputError as error:
        return index, InputError(str(error))


def _do(job: FoldJob, trials: TrialSet) -> FoldOutcome:
    training = trials.without(job.fold.held_out)
    if model := job.person.model:
        outcome = FoldOutcome(0.0, is_cue_locked(model), None)
        # The decoder takes its cues' labels and their deadline from here.
        span = describe_settings(job.settings, trials)["trial"]
        model = replace(model, provenance=model.provenance | {"labels": job.classes, "trial": span})
    else:
        began = time.perf_counter()
        # Calibration costs several more fits, and changes no answer of a trial scored by itself.
        fitter = fit_once if job.decoding is None else fit_model
        fit = fitter(training, job.settings, explain=job.illustrates)
        seconds = time.perf_counter() - began
        model = replace(fit.model, provenance=describe_fit(fit, job.settings, job.classes))
        learned = describe_learned(fit) if job.illustrates else None
        outcome = FoldOutcome(seconds, is_cue_locked(model), learned)

    if job.decoding is None:
        aligned = tuple(with_channels(each, model.channels) for each in trials.recordings)
        test = replace(trials, recordings=aligned).select(job.fold.test)
        outcome.in_batch = answer_in_batch(model, test) if len(test) else Predictions()
        return outcome
    with collect_warnings() as outcome.warnings:
        outcome.streamed = stream_fold(model, trials, job.fold, job.decoding)
    if job.tradeoff:
        with without_warnings():
            outcome.tradeoff = trade_off(model, trials, job.fold, job.decoding)
    if job.for_choices:
        with without_warnings():
            outcome.choice_trials = choice_trials(model, trials, job.fold, job.decoding)
    if job.learn_every:
        known = training if len(training) else None
        learner = OfflineLearner(model, job.settings, known, job.learn_every)
        outcome.frozen_answers = outcome.predictions.answers
        outcome.streamed = stream_fold(model, trials, job.fold, job.decoding, learner)
        outcome.refits = sum(refit.taken for refit in learner.refits)
    return outcome
