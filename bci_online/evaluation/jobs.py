"""One fold's fit and test as a job, which gives the same outcome wherever it runs."""

import logging
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from joblib import Parallel, delayed

from bci_online import __version__
from bci_online.arrays import require
from bci_online.decoding.model.documents import plain
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import InputError
from bci_online.evaluation.cache import FoldCache
from bci_online.evaluation.streaming import Streamed, Tradeoff, stream_fold, trade_off
from bci_online.evaluation.workers import using_workers
from bci_online.learning.offline import OfflineLearner
from bci_online.scoring.predictions import Predictions
from bci_online.training.alignment import with_channels
from bci_online.training.confounds import is_cue_locked
from bci_online.training.folds import Fold
from bci_online.training.loading import LatestLoad, Subject
from bci_online.training.pipeline import Progress, fit_model, fit_once
from bci_online.training.settings import Settings
from bci_online.training.train import describe_fit, describe_learned, describe_settings
from bci_online.training.trials import TrialSet
from bci_online.training.warning_log import collect_warnings, without_warnings
from bci_online.training.window_scores import answer_in_batch

log = logging.getLogger(__name__)

latest_load = LatestLoad()


@dataclass(frozen=True, eq=False)
class Job:
    person: Subject
    key: str
    """Of the person's trials."""
    classes: dict[str, str]
    settings: Settings
    fold: Fold
    decoding: DecoderOptions | None = None
    """Given if the held-out signal is streamed."""
    learn_every: int | None = None
    tradeoff: bool = False
    illustrates: bool = False
    """Whether to keep what the fit learned."""
    version: str = __version__

    @property
    def question(self) -> Any:
        """All that decides the outcome."""
        prior = self.settings.prior
        settings = vars(self.settings) | {"prior": prior and prior.id}
        saved = self.person.model and (self.person.model.id, self.person.model.provenance)
        wanted = self.decoding, self.learn_every, self.tradeoff, self.illustrates
        return plain([self.key, settings, saved, asdict(self.fold), wanted])


@dataclass
class Outcome:
    """Plain values, as the fold cache stores them."""

    fit_seconds: float
    cue_locked: bool
    learned: dict[str, Any] | None
    in_batch: Predictions = field(default_factory=Predictions)
    streamed: Streamed | None = None
    tradeoff: list[Tradeoff] = field(default_factory=list)
    frozen_answers: list[int] | None = None
    """Where the model learned on: what it would have answered without."""
    refits: int = 0
    warnings: list[str] = field(default_factory=list)
    """The decoder's, such as of an electrode that it repaired."""

    @property
    def predictions(self) -> Predictions:
        return self.streamed.predictions if self.streamed else self.in_batch


def run_jobs(
    jobs: Sequence[Job],
    workers: int,
    dask: str | None,
    cache: FoldCache | None,
    progress: Progress,
) -> list[Outcome | InputError]:
    """Each job's outcome, or the reason that it has none: one failure does not end a sweep."""
    done: dict[int, Outcome | InputError] = {}
    for index, job in enumerate(jobs):
        if cache and (known := cache.get(job.question, Outcome)):
            done[index] = known
    if done:
        log.info("%d of %d folds come from the cache.", len(done), len(jobs))
    progress(len(done), len(jobs))
    calls = [delayed(_run)(index, job) for index, job in enumerate(jobs) if index not in done]
    if calls:
        with using_workers(workers, dask):
            for index, outcome in Parallel(return_as="generator_unordered", batch_size=1)(calls):
                if cache and isinstance(outcome, Outcome):
                    cache.put(jobs[index].question, outcome)
                done[index] = outcome
                progress(len(done), len(jobs))
    return [done[index] for index in range(len(jobs))]


def _run(index: int, job: Job) -> tuple[int, Outcome | InputError]:
    try:
        require(
            job.version == __version__,
            f"a worker has bci-online {__version__}. Install {job.version} there.",
        )
        return index, _do(job, latest_load.get(job.person, job.classes, job.settings, job.key))
    except InputError as error:
        return index, InputError(str(error))


def _do(job: Job, trials: TrialSet) -> Outcome:
    training = trials.without(job.fold.held_out)
    if model := job.person.model:
        outcome = Outcome(0.0, is_cue_locked(model), None)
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
        outcome = Outcome(seconds, is_cue_locked(model), learned)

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
    if job.learn_every:
        known = training if len(training) else None
        learner = OfflineLearner(model, job.settings, known, job.learn_every)
        outcome.frozen_answers = outcome.predictions.answers
        outcome.streamed = stream_fold(model, trials, job.fold, job.decoding, learner)
        outcome.refits = sum(refit.taken for refit in learner.refits)
    return outcome
