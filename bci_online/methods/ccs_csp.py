"""Correlation-based channel selection, then regularised CSP."""

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import Branch
from bci_online.errors import require
from bci_online.methods.base import CLASSIFIER, N_FOLDS, N_PAIRS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, Pattern, pair_labels, patterns, peak_one
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier
from bci_online.methods.shared.covariance import csp_filters
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_SHARES = (2 / 3, 1 / 3, 1.0)  # of the channels that correlate at all
_LEAST_MEAN_SQUARED_T = 4.0  # an independent channel has about 1
_FEWEST_CHANNELS = 3


@estimator
class CCSCSP(FeatureMethod):
    """Regularised CSP and an SVM, on the channels that correlate most with the others.

    The premise is that channels over active cortex share their signal, and noisy ones do not. Each
    trial votes for its most correlated channels, and those with most votes are kept.

    References
    ----------
    Jin, Miao, Daly, Zuo, Hu and Cichocki, "Correlation-based channel selection and regularized
    feature optimization for MI-based BCI", Neural Networks 118, 2019.
    """

    n_pairs: int = option(2, N_PAIRS, low=1, high=64)
    n_channels: int | None = option(None, "channels kept; none cross-validates", low=1)
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_folds: int = option(5, N_FOLDS, low=2)
    classifier: Classifier = option("rbf-svm", CLASSIFIER)

    def learn(self, trials: Trials) -> Learned:
        strengths, related = correlation_strengths(trials)
        spectra = spectra_of(trials, skirts=True)
        folds = Folds.draw(trials.y, self.n_folds, self._rng())
        (whole,), parts = folds.covariances(spectra, np.ones((1, len(spectra.freqs))))

        def solve(covariances: Floats, kept: Ints) -> Floats:
            sliced = covariances[:, kept[:, np.newaxis], kept]
            return np.eye(len(trials.live))[:, kept] @ csp_filters(
                sliced, self.n_pairs, self.shrinkage
            )

        kept = folds.choose(
            self._candidates(strengths, related),
            lambda channels: [spectra.log_power(solve(part, channels)) for (part,) in parts],
        )
        filters = solve(whole, kept)

        insights = Insights(
            patterns(pair_labels(trials.classes, filters.shape[1]), whole.mean(axis=0) @ filters),
            channel_weights=[Pattern("mean correlation", peak_one(strengths.mean(axis=0)))],
            kept_channels={"all filters": tuple(trials.channels[index] for index in kept)},
            chosen={"n_channels": len(kept)},
        )
        return Learned([Branch(filters, trials.sos)], insights)

    def _candidates(self, strengths: Floats, related: Ints) -> list[Ints]:
        count = strengths.shape[1]
        if self.n_channels is not None:
            require(
                self.n_channels <= count,
                f"n_channels is {self.n_channels}, but only {count} channels carry a signal.",
            )
            return [most_voted(strengths, self.n_channels)]
        pool = related if len(related) >= _FEWEST_CHANNELS else np.arange(count)
        sizes = dict.fromkeys(max(round(share * len(pool)), _FEWEST_CHANNELS) for share in _SHARES)
        return [pool[most_voted(strengths[:, pool], size)] for size in sizes]


def correlation_strengths(trials: Trials) -> tuple[Floats, Ints]:
    """Trials × channels: mean |Pearson's r| with the others. And those whose r is beyond chance."""
    count = len(trials.live)
    strengths = []
    total = np.zeros((count, count))
    squares = np.zeros((count, count))
    for span in (span for batch in trials.filtered() for span in batch):
        centred = span - span.mean(axis=1, keepdims=True)
        unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
        r = unit @ unit.T
        np.fill_diagonal(r, 0)
        strengths.append(np.abs(r).sum(axis=1) / max(count - 1, 1))
        total += r
        squares += r**2
    mean = total / len(trials)
    squared_t = (len(trials) - 1) * mean**2 / np.maximum(squares / len(trials) - mean**2, 1e-12)
    return np.array(strengths), np.flatnonzero(squared_t.mean(axis=1) > _LEAST_MEAN_SQUARED_T)


def most_voted(strengths: Floats, count: int) -> Ints:
    """The `count` channels that are most often among a trial's `count` strongest."""
    ballots = np.argsort(-strengths, axis=1, kind="stable")[:, :count]
    votes = np.bincount(ballots.ravel(), minlength=strengths.shape[1])
    return np.sort(np.lexsort((-strengths.mean(axis=0), -votes))[:count])
