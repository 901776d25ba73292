"""What turns a fitted model's scores into probabilities that can be believed."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy.special import softmax
from sklearn.model_selection import StratifiedKFold

from bci_online.arrays import Floats, Ints
from bci_online.methods.trials import Trials

_SPREADS = np.geomspace(0.02, 30, 200)  # that calibrated scores may have
_UNTESTED_SPREAD = 0.2  # about 60% sure
_CHANCE_TRIALS = 6  # imagined beside the held-out ones, so that a lucky few claim little
_FOLDS = 3
_ENOUGH_TRIALS = 90  # held out; further folds would cost more than they tell


def platt_targets(y: Ints, classes: int) -> Floats:
    """Trials × classes. They stop short of certainty, so flawless trials give a finite gain."""
    counts = np.bincount(y)[y, np.newaxis]
    targets: Floats = (np.eye(classes)[y] * counts + 1) / (counts + classes)
    return targets


def fit_gain(scores: Floats, labels: Ints, most_confidence: float = 1.0) -> float:
    """The factor on out-of-sample scores (trials × windows × classes) that fits the labels best.

    The loss is Brier's, which is bounded: under the likelihood, one disturbed run of wild scores
    flattens all probabilities, and no command ever fires. Classes weigh the same.
    The mean probability of the answers stays within `most_confidence`.
    """
    complete = np.isfinite(scores).all(axis=(1, 2))
    scores = scores[complete]
    labels = labels[complete]
    spread = float(np.median(np.abs(scores))) if len(scores) else 0.0
    if not spread:
        return 1.0
    counts = np.bincount(labels)[labels, np.newaxis]
    targets = platt_targets(labels, scores.shape[2])

    def loss(gain: float) -> float:
        errors = softmax(gain * scores, axis=2) - targets[:, np.newaxis]
        return float((np.square(errors).sum(axis=1) / counts).sum())

    def is_modest(gain: float) -> bool:
        return bool(softmax(gain * scores, axis=2).max(axis=2).mean() <= most_confidence)

    gains = _SPREADS / spread
    allowed = max(1, bisect_left(gains.tolist(), True, key=lambda gain: not is_modest(gain)))
    return float(min(gains[:allowed], key=loss))


def cross_validated_gain(scores_from: Callable[[Trials, Trials], Floats], trials: Trials) -> float:
    """`fit_gain` for a method, where `scores_from(training, test)` gives trials × classes."""
    if np.bincount(trials.y).min() < _FOLDS:
        return _UNTESTED_SPREAD / (float(np.median(np.abs(scores_from(trials, trials)))) or 1.0)
    scores = []
    held_out: list[int] = []
    for training, test in StratifiedKFold(_FOLDS).split(trials.y, trials.y):
        if len(held_out) < _ENOUGH_TRIALS:
            scores.append(scores_from(trials.subset(training), trials.subset(test)))
            held_out += test.tolist()
    joined = np.concatenate(scores)
    y = trials.y[held_out]
    right = (joined.argmax(axis=1) == y).sum() + _CHANCE_TRIALS / len(trials.classes)
    return fit_gain(joined[:, np.newaxis], y, most_confidence=right / (len(y) + _CHANCE_TRIALS))
