"""Discriminative CSP."""

import numpy as np

from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import N_FILTERS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, filter_labels, patterns, progress
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.bins import Bins
from bci_online.methods.shared.fisher_filters import FLOOR, MAX_STEPS, fisher_filters
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.trials import Trials


@estimator
class DCSP(FeatureMethod):
    """Discriminative CSP: uncorrelated filters that maximise Fisher's criterion on log energy.

    CSP compares the classes' mean energies; this also counts how they vary between trials.

    References
    ----------
    Fattahi and Boostani, "An iterative spatio-spectral discriminant scheme for EEG classification",
    Iranian Journal of Science and Technology, Transactions of Electrical Engineering, 2012, section
    2b.
    """

    n_filters: int = option(4, N_FILTERS, low=1, high=64)
    floor: float = option(0.3, FLOOR)
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    max_steps: int = option(15, MAX_STEPS, low=1)

    def learn(self, trials: Trials) -> Learned:
        bins = Bins(spectra_of(trials, skirts=True), 1)
        flat = np.ones((self.n_filters, 1))
        filters, histories = fisher_filters(bins, flat, self.floor, self.shrinkage, self.max_steps)
        labels = filter_labels(len(histories))
        insights = Insights(patterns(labels, bins.patterns(filters, flat[: len(labels)])))
        for label, history in zip(labels, histories, strict=True):
            insights.progress += progress(f"Fisher criterion, {label}", history)
        return Learned([Branch(filters, trials.sos)], insights)
