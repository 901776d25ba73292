"""Discriminative filter bank CSP."""

import numpy as np
from scipy.linalg import null_space

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.errors import require
from bci_online.methods.base import N_ITER, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, pair_labels, patterns, peak_one, progress, spectra
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.covariance import class_filters, whiten
from bci_online.methods.shared.delays import filtered, fir_delays, phases, response, stack_lags
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.trials import Trials


@estimator
class DFBCSP(FeatureMethod):
    """A bank of FIR filters and their spatial filters, designed in turn by eigenproblems.

    Each pair of an FIR filter h and a spatial filter w maximises one class's share of its output's
    variance. Given h that is CSP; given w it is the same problem over the delays of the source.
    Every such output is uncorrelated with those before it. CSP's next filters add further features.

    References
    ----------
    Higashi and Tanaka, "Simultaneous design of FIR filter banks and spatial patterns for EEG signal
    classification", IEEE Transactions on Biomedical Engineering 60, 2013.
    """

    n_pairs: int = option(2, "FIR filters for each class", low=1, high=16)
    # With one, a single loose electrode can take the whole bank.
    n_spatial: int = option(3, "spatial filters behind each FIR filter", low=1, high=64)
    n_taps: int = option(16, "the length of each FIR filter", low=2, high=64)
    n_iter: int = option(4, N_ITER, low=1, high=1000)
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    fir_shrinkage: float = option(0.5, "the same over the delays, which smooths the bands", high=1)

    def learn(self, trials: Trials) -> Learned:
        data = spectra_of(trials, skirts=True)
        delays = fir_delays(trials, self.n_taps)
        require(
            2 * self.n_pairs <= len(delays),
            f"{len(delays)} taps give only as many uncorrelated outputs. Lower n_pairs, or use "
            "more taps and a window that has room for them.",
        )
        lagged = data.class_means(phases(delays, data.freqs, trials.sfreq))
        symmetric = (lagged + lagged.mT) / 2

        firs: list[Floats] = []
        spatial: list[Floats] = []
        branches = []
        insights = Insights()
        for index, label in enumerate(pair_labels(trials.classes, 2 * self.n_pairs)):
            side = index % 2
            h = np.eye(len(delays))[0]
            history = []
            for _ in range(self.n_iter):
                csp = class_filters(filtered(symmetric, h), side, self.n_spatial, self.shrinkage)
                w = csp[:, 0]
                h = self._fir_step(lagged, np.column_stack((*spatial, w)), firs, side)
                variances = filtered(symmetric, h) @ w @ w
                history.append(variances[side] / variances.sum())
            firs.append(h)
            spatial.append(w)
            branches.append(Branch(np.multiply.outer(h, csp), trials.sos, delays=tuple(delays)))

            curve = response(label, trials, h, delays)
            pattern = filtered(symmetric, h).mean(axis=0) @ w
            insights.patterns += patterns([label], pattern[:, np.newaxis])
            insights.spectra += spectra([label], curve.x, curve.y[np.newaxis])
            insights.progress += progress(f"share of the variance, {label}", history)
        return Learned(branches, insights)

    def _fir_step(
        self, lagged: Floats, filters: Floats, earlier: list[Floats], side: int
    ) -> Floats:
        """The FIR filter for the last of the spatial `filters`; the others have `earlier`."""
        taps = len(lagged)
        # moments[c, d, i, e, j] = E[sᵢ(t − d) · sⱼ(t − e)] in class c, for the sources s.
        moments = stack_lags(filters.T @ lagged @ filters).reshape(
            2, taps, -1, taps, len(filters.T)
        )
        own = moments[:, :, -1, :, -1]
        basis = whiten(own.mean(axis=0), shrinkage=self.fir_shrinkage).filters
        if earlier:
            # Zero correlation with an earlier output is linear in h, so search only where it holds.
            rows = [moments[:, :, -1, :, j].mean(axis=0) @ h for j, h in enumerate(earlier)]
            free = null_space(np.array(rows) @ basis)
            basis = basis @ free if free.size else basis
        _, directions = np.linalg.eigh(basis.T @ (own[side] - own[1 - side]) @ basis)
        return peak_one(basis @ directions[:, -1])
