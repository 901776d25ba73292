"""A calibrated model for the price of one fit.

`train` fits six times, as calibration needs scores of trials that the model never saw. Here the
last fit scores each new trial before the next fit learns from it, and those scores are kept. Only
while they are too few does cross-validation supply more.
"""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import Readout
from bci_online.learning.examples import Example, Span
from bci_online.learning.memory import as_trials, capacity, newest
from bci_online.methods.priors.prior import Prior
from bci_online.methods.shared.gain import fit_gain
from bci_online.methods.trials import TrialMemo
from bci_online.scoring.metrics import score_answers
from bci_online.scoring.predictions import answers_from_scores
from bci_online.training.fit_settings import FitSettings, check_settings
from bci_online.training.folds import blockwise_folds
from bci_online.training.pipeline import FittedModel, fit_once, with_gain, with_signal_stats
from bci_online.training.rest_detector.calibrate import learn_detector
from bci_online.training.steps import learn_steps
from bci_online.training.trial_set import TrialSet
from bci_online.training.window_scores import held_out_scores, learn_score_stats

_FEWEST_SCORED = 20  # to calibrate on; an accuracy on them has a standard error of 0.11 at most
_MOST_SCORED = 60  # each keeps a model alive, and the rest detector is refitted on them all
_RECENT_TRIALS = _MOST_SCORED // 2  # a few minutes, which stand for the signal as it is now
_FOLDS = 4  # so that a fit for scoring still has three quarters of the trials
_AS_STORED = ("trial", "band", "channels", "reference", "notch", "ica", "calibration_folds", "seed")


def settings_of(model: Model, prior: Prior | None) -> FitSettings:
    """How the model was trained, read back from its provenance."""
    Span.of(model)  # refuses a model that does not say
    stored: dict[str, Any] = dict(model.provenance)
    options = {key: stored[key] for key in _AS_STORED if stored.get(key) is not None}
    if isinstance(options.get("ica"), list):
        # Components are numbered anew in each fit, so the numbers that were given mean nothing.
        options["ica"] = "auto" if model.kind == "eeg" else None
    if stored.get("rest") in ([], "none"):
        options["rest"] = "none"
    elif model.detector and model.detector.rest_classes:
        options["rest"] = model.detector.rest_classes  # examples keep classes, and no other marker
    [settings] = check_settings(
        [stored["method"]],
        params=stored.get("parameters"),
        window=model.window / model.sfreq,
        hop=model.hop / model.sfreq,
        **options,
    )
    return replace(settings, prior=prior)


def answers_to(
    examples: Sequence[Example], model: Model, settings: FitSettings
) -> list[str | None]:
    """From each whole trial. None where an electrode that the model needs was lost."""
    scores = held_out_scores(model, as_trials(examples, model, settings)).mean(axis=1)
    return [model.classes[row.argmax()] if np.isfinite(row).all() else None for row in scores]


class HeldOut(NamedTuple):
    model: Model
    """An uncalibrated fit that had not seen the example."""
    scores: Floats
    """Its windows × classes."""


class Candidate:
    """A fit that can be judged. The rest of the work is done only if it is taken."""

    def __init__(
        self, fit: FittedModel, held_out: dict[Example, HeldOut], settings: FitSettings
    ) -> None:
        self._fit = fit
        self._held_out = held_out
        self._settings = settings
        labels = np.array([fit.model.classes.index(example.target) for example in held_out])
        scores = np.array([each.scores for each in held_out.values()])
        self._gain = fit_gain(scores, labels)
        answers, probs = answers_from_scores(self._gain * scores.mean(axis=1))
        self.hits = dict(zip(held_out, (answers == labels).tolist(), strict=True))
        """For the newest examples, in order: whether a fit that had not seen one got it right."""
        self.results: dict[str, Any] = {
            "chosen": fit.insights.chosen,
            "trials": fit.trials.counts,
            "cross_validation": asdict(score_answers(labels, answers, probs)),
        }

    def finish(self, in_use: Model) -> Model:
        """All that describes the signal comes from the newest trials, as they are most like now."""
        gain = self._gain
        examples = newest(list(self._held_out), _RECENT_TRIALS)
        recent = as_trials(examples, in_use, self._settings)
        model = _recentred(with_gain(self._fit.model, gain), recent)
        scores = gain * np.array([self._held_out[example].scores for example in examples])

        scored = as_trials(list(self._held_out), in_use, self._settings)
        unseen = [with_gain(each.model, gain) for each in self._held_out.values()]
        by_cue = dict(zip(scored.cues, unseen, strict=True))
        model = replace(model, steps=learn_steps(model, scored, by_cue))
        detection = learn_detector(model, scored, self._settings, by_cue)
        model = replace(
            model,
            detector=detection.detector or in_use.detector,  # these trials may have no rest
            score_stats=learn_score_stats(model, recent, scores),
            given_names=in_use.given_names,
        )
        return with_signal_stats(model, recent)


class Fitter:
    def __init__(self, model: Model, settings: FitSettings) -> None:
        self._first = model
        self._settings = settings
        self._draft: Model | None = None
        """The last fit, uncalibrated."""
        self._seen: set[Example] = set()
        self._held_out: dict[Example, HeldOut] = {}
        self._memo = TrialMemo(_filtered_bytes(model))

    def fit(self, examples: Sequence[Example]) -> Candidate:
        trials = as_trials(examples, self._first, self._settings)
        if self._draft:
            rows = [row for row, example in enumerate(examples) if example not in self._seen]
            self._score(self._draft, examples, trials, rows)
        fit = fit_once(trials, self._settings, explain=False, memo=self._memo)
        self._draft = fit.model
        self._seen = set(examples)
        self._cross_validate(examples, trials)

        scored = newest([each for each in examples if each in self._held_out], _MOST_SCORED)
        self._held_out = {example: self._held_out[example] for example in scored}
        return Candidate(fit, dict(self._held_out), self._settings)

    def _score(
        self, model: Model, examples: Sequence[Example], trials: TrialSet, rows: list[int]
    ) -> None:
        for row, scores in zip(rows, held_out_scores(model, trials.select(rows)), strict=True):
            if np.isfinite(scores).all():  # a lost electrode is no wrong answer
                self._held_out[examples[row]] = HeldOut(model, scores)

    def _cross_validate(self, examples: Sequence[Example], trials: TrialSet) -> None:
        """Hold out blocks of time, from the newest back, until there are scores enough."""
        for fold in reversed(blockwise_folds(trials, _FOLDS)):
            if sum(example in self._held_out for example in examples) >= _FEWEST_SCORED:
                return
            if rows := [row for row in fold.test if examples[row] not in self._held_out]:
                others = trials.select(sorted(set(range(len(trials))) - set(fold.test)))
                fit = fit_once(others, self._settings, explain=False, memo=self._memo)
                self._score(fit.model, examples, trials, rows)


def _filtered_bytes(model: Model) -> int:
    """Room for the band-passed signal of all the remembered trials, and of a few that just left."""
    span = Span.of(model)
    values = (capacity(model) + _RECENT_TRIALS) * (span.end - span.start) * len(model.channels)
    return values * np.dtype(np.float64).itemsize


def _recentred(model: Model, trials: TrialSet) -> Model:
    """With its scores' zero midway between the classes of these trials."""
    scores = held_out_scores(model, trials).mean(axis=1)
    known = np.isfinite(scores).all(axis=1)
    groups = [scores[known & (trials.labels == label)] for label in range(len(model.classes))]
    if not all(map(len, groups)):
        return model
    middle = np.mean([group.mean(axis=0) for group in groups], axis=0)
    return replace(model, readout=_lowered(model.readout, middle))


def _lowered(readout: Readout, by: Floats) -> Readout:
    shifts = [by / readout.gain] * len(readout.heads)
    if readout.coupling == "pairwise":
        shifts = [first - second for first, second in combinations(shifts[0], 2)]
    heads = zip(readout.heads, shifts, strict=True)
    return replace(readout, heads=tuple(replace(head, bias=head.bias - by) for head, by in heads))
