"""Spatially sparse common spatio-spectral patterns."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.errors import require
from bci_online.methods.base import (
    CLASSIFIER,
    MULTICLASS,
    N_FOLDS,
    N_PAIRS,
    SHRINKAGE,
    FeatureMethod,
    Learned,
    Multiclass,
)
from bci_online.methods.insights import Curve, Insights, pair_labels, patterns
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier
from bci_online.methods.shared.covariance import shrink, top_eigenvectors
from bci_online.methods.shared.delays import (
    delayed_log_power,
    delayed_patterns,
    phases,
    response,
    source_responses,
    stack_lags,
)
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_CARDINALITIES = (10, 5, 20, 40, 2)
_DELAY_COUNTS = (2, 0, 5)
_TAPS_PER_CYCLE = 5  # of the band's top; the paper has 1 kHz and 200 Hz


@estimator
class SparseCSSP(FeatureMethod):
    """CSP on the channels and their delays 1..M, with each filter cut down to a few channels.

    Recursive weight elimination drops the channel whose largest weight is least, with all its
    delays, and solves again.

    References
    ----------
    Onaran and Ince, "Spatially sparse spatio-spectral filters for feature extraction in BMI
    applications", European Signal Processing Conference, 2013.
    """

    n_pairs: int = option(2, N_PAIRS, low=1, high=64)
    n_channels: int | None = option(None, "channels in each filter; none cross-validates", low=1)
    n_delays: int | None = option(None, "M, the delayed copies; none cross-validates", high=32)
    drop: float = option(
        0.25, "share of the channels dropped in a step; 0 drops one, as the paper does", high=1
    )
    shrinkage: float = option(0.02, SHRINKAGE, high=1)
    n_folds: int = option(3, N_FOLDS, low=2)
    classifier: Classifier = option("rbf-svm", CLASSIFIER)
    multiclass: Multiclass = option("ovo", MULTICLASS)

    def learn(self, trials: Trials) -> Learned:
        spectra = spectra_of(trials, skirts=True)
        sfreq = trials.sfreq
        folds = Folds.draw(trials.y, self.n_folds, self._rng())
        step = max(1, round(sfreq / (_TAPS_PER_CYCLE * trials.band[1])))
        sizes, orders = self._candidates(len(trials.live), trials.window // (2 * step))
        delays = range(0, (max(orders) + 1) * step, step)
        whole, parts = folds.covariances(spectra, phases(delays, spectra.freqs, sfreq))

        @cache
        def paths(order: int) -> list[dict[int, Floats]]:
            return [self._eliminate(part[: order + 1], sizes) for part in parts]

        def features(candidate: tuple[int, int]) -> list[Floats]:
            size, order = candidate
            lags = delays[: order + 1]
            return [delayed_log_power(spectra, path[size], lags, sfreq) for path in paths(order)]

        size, order = folds.choose([(s, m) for m in orders for s in sizes], features)
        delays = delays[: order + 1]
        lagged = whole[: order + 1]
        taps = self._eliminate(lagged, [s for s in sizes if s >= size])[size]

        insights = _describe(trials, taps, delays, lagged)
        insights.chosen = {"n_channels": size, "n_delays": order, "delay_step": step / sfreq}
        return Learned([Branch(taps, trials.sos, delays=tuple(delays))], insights)

    def _candidates(self, channels: int, most_delays: int) -> tuple[list[int], list[int]]:
        require(
            (self.n_channels or 0) <= channels,
            f"n_channels is {self.n_channels}, but only {channels} channels carry a signal.",
        )
        require(
            (self.n_delays or 0) <= most_delays,
            f"n_delays is {self.n_delays}, but this window has room for {most_delays}.",
        )
        sizes = _CARDINALITIES if self.n_channels is None else [self.n_channels]
        orders = _DELAY_COUNTS if self.n_delays is None else [self.n_delays]
        return (
            list(dict.fromkeys(min(size, channels) for size in sizes)),
            list(dict.fromkeys(min(order, most_delays) for order in orders)),
        )

    def _eliminate(self, lagged: Floats, sizes: Sequence[int]) -> dict[int, Floats]:
        """For each cardinality, taps of delays × channels × filters."""
        copies = len(lagged)
        channels = lagged.shape[-1]
        # Weights can be compared only between channels of equal power.
        scale = np.tile(np.diag(lagged[0].mean(axis=0)) ** -0.5, copies)
        first, second = shrink(stack_lags(lagged) * np.outer(scale, scale), self.shrinkage)
        difference = first - second
        total = first + second
        found = {size: np.zeros((copies * channels, 2 * self.n_pairs)) for size in sizes}
        for column in range(2 * self.n_pairs):
            rank = column // 2
            sign = 1 - 2 * (column % 2)
            kept = np.arange(channels)
            while True:
                rows = (channels * np.arange(copies)[:, np.newaxis] + kept).ravel()
                block = np.ix_(rows, rows)
                w = top_eigenvectors(sign * difference[block], total[block], rank + 1)[1][:, -1]
                if len(kept) in found:
                    found[len(kept)][rows, column] = w * scale[rows]
                if not (smaller := [size for size in sizes if size < len(kept)]):
                    break
                count = max(*smaller, len(kept) - max(1, int(self.drop * len(kept))))
                largest = np.abs(w).reshape(copies, -1).max(axis=0)
                kept = np.sort(kept[np.argsort(-largest, kind="stable")[:count]])
        return {size: taps.reshape(copies, channels, -1) for size, taps in found.items()}


def _describe(trials: Trials, taps: Floats, delays: Sequence[int], lagged: Floats) -> Insights:
    labels = pair_labels(trials.classes, taps.shape[2])
    names = trials.channels
    maps = delayed_patterns(stack_lags(lagged).mean(axis=0), taps)
    insights = Insights(
        patterns(labels, maps), source_responses(labels, trials, taps, delays, maps)
    )
    for label, firs in zip(labels, taps.T, strict=True):
        kept = np.flatnonzero(firs.any(axis=1))
        curves = [response(names[index], trials, firs[index], delays) for index in kept]
        peak = max(curve.y.max() for curve in curves)
        insights.kept_channels[label] = tuple(curve.label for curve in curves)
        insights.responses[label] = [Curve(c.label, c.x, c.y / peak) for c in curves]
    return insights
