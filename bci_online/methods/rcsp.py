"""CSP with (weighted) Tikhonov regularisation."""

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import N_FOLDS, N_PAIRS, FeatureMethod, Learned
from bci_online.methods.insights import Insights, Pattern, pair_labels, patterns, peak_one
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.covariance import LEAST_SHRINKAGE, rank_of, top_eigenvectors
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_ALPHAS = (0.03, 0.003, 0.3, 0.0003)


@estimator
class RCSP(FeatureMethod):
    """Regularised CSP, which penalises large weights, and with a prior unlikely channels.

    A class's filters maximise wᵀC₀w / wᵀ(C₁ + αK)w. K is the identity, or with a prior a diagonal
    that is large for the channels that other people's filters seldom use.

    References
    ----------
    Lotte and Guan, "Regularizing common spatial patterns to improve BCI designs", IEEE Transactions
    on Biomedical Engineering 58, 2011.
    """

    n_pairs: int = option(3, N_PAIRS, low=1, high=64)
    alpha: float | None = option(
        None, "the penalty, as a share of the mean channel power; none cross-validates"
    )
    n_folds: int = option(5, N_FOLDS, low=2)

    def learn(self, trials: Trials) -> Learned:
        spectra = spectra_of(trials, skirts=True)
        folds = Folds.draw(trials.y, self.n_folds, self._rng())
        (whole,), parts = folds.covariances(spectra, np.ones((1, len(spectra.freqs))))
        count = min(self.n_pairs, max(1, rank_of(whole.mean(axis=0)) // 2))
        costs = _channel_costs(trials)
        alpha = folds.choose(
            _ALPHAS if self.alpha is None else [self.alpha],
            lambda a: [spectra.log_power(_filters(part, a * costs, count)) for (part,) in parts],
        )
        filters = _filters(whole, alpha * costs, count)

        labels = pair_labels(trials.classes, filters.shape[1])
        insights = Insights(patterns(labels, whole.mean(axis=0) @ filters), chosen={"alpha": alpha})
        if trials.context.prior is not None:
            insights.channel_weights = [Pattern("prior", peak_one(1 / costs))]
        return Learned([Branch(filters, trials.sos)], insights)


def _channel_costs(trials: Trials) -> Floats:
    """K's diagonal, with a mean of about 1."""
    if trials.context.prior is None:
        return np.ones(len(trials.live))
    costs = np.asarray(trials.context.prior.channel_penalties(trials.channels), dtype=np.float64)
    return np.maximum(costs / (costs.mean() or 1.0), 1e-3)


def _filters(covariances: Floats, costs: Floats, count: int) -> Floats:
    level = np.trace(covariances.mean(axis=0)) / len(costs)
    penalty = np.diag(level * np.maximum(costs, LEAST_SHRINKAGE))
    filters = np.empty((len(costs), 2 * count))
    for side in 0, 1:
        own, other = covariances[side], covariances[1 - side]
        filters[:, side::2] = top_eigenvectors(own, other + penalty, count)[1]
    return filters
