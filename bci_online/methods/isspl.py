"""Iterative spatio-spectral pattern learning."""

import numpy as np

from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Head
from bci_online.methods.base import (
    N_ITER,
    N_PAIRS,
    READOUT,
    SHRINKAGE,
    ContrastMethod,
    Learned,
    Scale,
)
from bci_online.methods.insights import Insights, pair_labels, patterns, progress, spectra
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.bins import N_BINS, SMOOTHING, Bins, bin_scales
from bci_online.methods.shared.classifiers import (
    MARGIN_LOG_ODDS,
    fit_head,
    log_odds_head,
    positive_svm,
)
from bci_online.methods.shared.covariance import class_filters
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import separation
from bci_online.methods.trials import Trials


@estimator
class ISSPL(ContrastMethod):
    """CSP for each class, in turn with an SVM whose weights become that class's spectrum.

    The SVM reads per-bin energies, with positive weights on one class's sources and negative
    weights on the other's.

    References
    ----------
    Wu, Gao, Hong and Gao, "Classifying single-trial EEG during motor imagery by iterative
    spatio-spectral patterns learning", IEEE Transactions on Biomedical Engineering 55, 2008.
    """

    # With a single pair, one loose electrode can take every filter.
    n_pairs: int = option(2, N_PAIRS, low=1, high=64)
    n_iter: int = option(3, N_ITER, low=1, high=1000)
    penalty: float = option(0.3, "the SVM's L2 penalty", low=1e-6)
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_bins: int = option(24, N_BINS, low=1)
    smoothing: float = option(0.04, SMOOTHING, high=1)
    readout: Scale = option("log", READOUT)

    def learn(self, trials: Trials) -> Learned:
        bins = Bins(spectra_of(trials), self.n_bins)
        y = trials.y
        sides = np.arange(2 * self.n_pairs) % 2
        signs = 1.0 - 2 * sides[:, np.newaxis]
        betas = np.ones((2, len(bins)))
        history = []
        filters = np.empty((len(trials.live), len(sides)))
        for _ in range(self.n_iter):
            for side, beta in enumerate(betas):
                covariances = bins.covariances(beta)
                filters[:, side::2] = class_filters(covariances, side, self.n_pairs, self.shrinkage)
            energies = bins.energies(filters)
            z = (signs * energies).reshape(len(y), -1)
            scale = bin_scales(energies).ravel()
            w, bias = positive_svm(z / scale, y, self.penalty)
            history.append(separation(z @ (w / scale), y))
            w = (w / scale).reshape(len(sides), -1)
            for side in 0, 1:
                if (mean := w[side::2].mean(axis=0)).any():
                    betas[side] = bins.smooth(mean / mean.max(), self.smoothing)

        insights = Insights(
            patterns(pair_labels(trials.classes, len(sides)), bins.patterns(filters, betas[sides])),
            spectra(trials.classes, bins.freqs, betas),
            progress("separation of the SVM's outputs", history),
        )
        if self.readout == "log":
            return Learned([bins.branch(trials, filters, betas[sides])], insights)
        head = log_odds_head(np.full(len(sides), MARGIN_LOG_ODDS), MARGIN_LOG_ODDS * bias)
        return Learned([bins.branch(trials, filters, signs * w, log=False)], insights, head)

    def fit_head(self, trials: Trials, branches: list[Branch]) -> Head:
        return fit_head(trials.features(branches), trials.y, "linear-svm")
