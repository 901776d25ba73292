"""Noisy channels and artifact trials, found from each trial's power in the band.

Departures are measured within a class, so that a strong response is never taken for an artifact.
"""

from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.model.branch import LOG_FLOOR
from bci_online.methods.trials import Trials

_LOUD_CHANNEL = np.log(25)  # power, against the median channel's
_BURST = np.log(16)  # against the channel's usual power
_LOUD_TRIAL = np.log(3)  # on the average channel
_DEVIATIONS = 4
_ERRATIC_SHARE = 0.15  # of the trials
_MOST_DROPPED = 0.2  # of a class's trials
_FEWEST_CHANNELS = 4  # with fewer, there is no majority to compare with


def without_artifacts(trials: Trials) -> Trials:
    log_powers = np.log(
        np.vstack([np.vecdot(spans, spans) for spans in trials.filtered()]) + LOG_FLOOR
    )
    channels = _good_channels(log_powers, trials.y)
    rows = _good_trials(log_powers[:, channels], trials.y)
    return replace(trials.subset(rows), live=trials.live[channels], cache={})


def _departures(log_powers: Floats, y: Ints) -> tuple[Floats, Floats]:
    """Each trial's distance from its class's medians, and those medians."""
    usual = np.array([np.median(log_powers[y == label], axis=0) for label in np.unique(y)])
    return log_powers - usual[y], usual


def _spread(departures: Floats) -> Floats:
    spread: Floats = 1.4826 * np.median(np.abs(departures), axis=0)
    return spread


def _good_channels(log_powers: Floats, y: Ints) -> Mask:
    """From trials × channels: those that are neither always loud nor often bursting alone."""
    if log_powers.shape[1] < _FEWEST_CHANNELS:
        return np.ones(log_powers.shape[1], dtype=bool)
    departures, usual = _departures(log_powers, y)
    level = usual.min(axis=0)
    responds = np.ptp(usual, axis=0) > 2 * _spread(departures)
    loud = (level - np.median(level) > _LOUD_CHANNEL) & ~(responds & (np.bincount(y).min() >= 10))
    alone = departures - np.median(departures, axis=1, keepdims=True)
    bursts = (np.abs(alone) > _BURST).sum(axis=0)
    good: Mask = ~loud & (bursts <= max(1, _ERRATIC_SHARE * len(y)))
    return good if 2 * good.sum() > len(good) else ~loud


def _good_trials(log_powers: Floats, y: Ints) -> Mask:
    """Those without a burst on one channel or a rise on all. The worst go first."""
    departures, _ = _departures(log_powers, y)
    overall = departures.mean(axis=1)
    badness = np.maximum(
        overall / np.maximum(_LOUD_TRIAL, _DEVIATIONS * _spread(overall)),
        (departures / np.maximum(_BURST, _DEVIATIONS * _spread(departures))).max(axis=1),
    )
    good = np.ones(len(y), dtype=bool)
    for label in np.unique(y):
        rows = np.flatnonzero(y == label)
        worst = rows[np.argsort(-badness[rows], kind="stable")[: int(_MOST_DROPPED * len(rows))]]
        good[worst] = badness[worst] <= 1
    return good
