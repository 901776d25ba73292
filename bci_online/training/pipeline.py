"""From training trials to a finished model. `train` and every fold of `evaluate` come here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.no_brain import learn_spectrum_stats
from bci_online.decoding.quality.repair import learn_channel_stats
from bci_online.decoding.quality.usual import learn_signal_stats
from bci_online.methods import registry
from bci_online.methods.base import FitContext
from bci_online.methods.insights import Insights
from bci_online.methods.shared.gain import fit_gain
from bci_online.methods.trials import TrialMemo
from bci_online.recordings.recording import Samples
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import Fold, blockwise_folds, check_counts
from bci_online.training.ica import Components
from bci_online.training.preprocessing import Preprocessing, find_usable, learn_preprocessing
from bci_online.training.rest_detector.calibrate import Detection, learn_detector
from bci_online.training.steps import learn_steps
from bci_online.training.trial_set import TrialSet
from bci_online.training.window_scores import held_out_scores, learn_score_stats

Progress = Callable[[int, int], None]
"""Called with the number of steps done, and their total."""


@dataclass(frozen=True, eq=False)
class FittedModel:
    model: Model
    trials: TrialSet
    """Those that the method was given: the ones with flat or missing signal are gone."""
    dead_channels: tuple[str, ...]
    insights: Insights
    components: Components | None
    fold_models: tuple[tuple[Fold, Model], ...] = ()
    """The cross-validation's models, each with the part of `trials` that it never saw."""
    out_of_fold: Floats | None = None
    """Their calibrated scores: trials × windows × classes."""
    detection: Detection | None = None


def fit_model(
    trials: TrialSet,
    settings: FitSettings,
    progress: Progress | None = None,
    *,
    explain: bool = True,
) -> FittedModel:
    """Fit, calibrate by cross-validation, and add the detector and the statistics."""
    check_counts(trials)
    memo = TrialMemo()
    fit = fit_once(trials, settings, explain=explain, memo=memo)
    if settings.calibration_folds:
        check_counts(fit.trials, where="with usable signal")
        fit = _calibrate(fit, settings, progress or (lambda done, total: None), memo)
    held_out_models = {
        fit.trials.cues[index]: model for fold, model in fit.fold_models for index in fold.test
    }
    model = replace(
        fit.model,
        score_stats=learn_score_stats(fit.model, fit.trials, fit.out_of_fold),
        steps=learn_steps(fit.model, fit.trials, held_out_models),
    )
    detection = learn_detector(model, trials, settings, held_out_models)
    model = replace(model, detector=detection.detector)
    return replace(fit, model=with_signal_stats(model, trials), detection=detection)


def with_signal_stats(model: Model, trials: TrialSet) -> Model:
    """With what the decoder must know of the signal, to judge, repair and find its channels."""
    named = (recording.given_names for recording in trials.recordings if recording.given_names)
    return replace(
        model,
        signal_stats=learn_signal_stats(trials.pieces(), model.sfreq, model.hop),
        channel_stats=learn_channel_stats(model, trials.pieces()),
        spectrum_stats=learn_spectrum_stats(model, trials.pieces()),
        given_names=next(named, model.given_names),
    )


@dataclass(frozen=True, eq=False)
class Prepared:
    """The usable trials, as a method is given them."""

    signal: Samples
    trials: TrialSet
    context: FitContext
    preprocessing: Preprocessing
    dead_channels: tuple[str, ...]


def prepare(trials: TrialSet, settings: FitSettings) -> Prepared:
    check_counts(trials, 2)
    signal = trials.signal()
    usable = find_usable(signal, trials.runs)
    rows = np.flatnonzero(usable.trials)
    for place, row in enumerate(rows):  # in place, as the trials may fill most of the memory
        signal[place] = signal[row]
    signal = signal[: len(rows)]
    trials = trials.select(rows)
    check_counts(trials, 2, "with usable signal")

    preprocessing = learn_preprocessing(trials, usable.channels, settings)
    preprocessing.apply(signal)
    timing = trials.timing
    context = FitContext(
        lead=timing.warmup,
        window=timing.window,
        starts=[timing.warmup + start for start in timing.starts],
        hop=timing.hop,
        channels=trials.channels,
        kind=trials.recordings[0].kind,
        runs=trials.runs,
        prior=settings.prior,
        calibrate=False,
        classes=trials.classes,
    )
    dead = tuple(trials.channels[index] for index in np.flatnonzero(~usable.channels))
    return Prepared(signal, trials, context, preprocessing, dead)


def fit_once(
    trials: TrialSet, settings: FitSettings, *, explain: bool = True, memo: TrialMemo | None = None
) -> FittedModel:
    """The model that gives the answers, without calibration, detector, gate or adaptation."""
    prepared = prepare(trials, settings)
    trials = prepared.trials
    given = {"band": trials.band, "random_state": settings.seed, **settings.params}
    method = registry.create(settings.method, trials.timing.sfreq, given)
    context = replace(prepared.context, explain=explain, memo=memo)
    method.fit(prepared.signal, trials.labels, context=context)
    return FittedModel(
        model=prepared.preprocessing.fold_into(method.model_),
        trials=trials,
        dead_channels=prepared.dead_channels,
        insights=method.insights_,
        components=prepared.preprocessing.components,
    )


def _calibrate(
    fit: FittedModel, settings: FitSettings, progress: Progress, memo: TrialMemo
) -> FittedModel:
    trials = fit.trials
    folds = blockwise_folds(trials, settings.calibration_folds)
    scores = np.empty((len(trials), len(trials.timing.starts), len(trials.classes)))
    models = []
    progress(1, len(folds) + 1)
    for done, fold in enumerate(folds, start=2):
        training = trials.without(fold.held_out)
        check_counts(training, 2, "that do not overlap held-out ones")
        models.append(fit_once(training, settings, explain=False, memo=memo).model)
        scores[list(fold.test)] = held_out_scores(models[-1], trials.select(fold.test))
        progress(done, len(folds) + 1)
    gain = fit_gain(scores, trials.labels)
    return replace(
        fit,
        model=with_gain(fit.model, gain),
        fold_models=tuple(zip(folds, (with_gain(model, gain) for model in models), strict=True)),
        out_of_fold=gain * scores,
    )


def with_gain(model: Model, gain: float) -> Model:
    return replace(model, readout=replace(model.readout, gain=gain * model.readout.gain))
