"""Common spatial patterns."""

from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import N_PAIRS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, pair_labels, patterns
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.covariance import class_covariances, csp_filters
from bci_online.methods.trials import Trials


@estimator
class CSP(FeatureMethod):
    """Common spatial patterns: spatial filters whose power differs most between classes.

    The filters solve C₀w = λ(C₀ + C₁)w within the data's rank; the features are log powers.

    References
    ----------
    Ramoser, Müller-Gerking and Pfurtscheller, "Optimal spatial filtering of single trial EEG during
    imagined hand movement", IEEE Transactions on Rehabilitation Engineering 8, 2000.
    """

    n_pairs: int = option(3, N_PAIRS, low=1, high=64)
    shrinkage: float = option(0.0, SHRINKAGE, high=1)
    trace_norm: bool = option(False, "divide each trial's covariance by its trace")

    def learn(self, trials: Trials) -> Learned:
        covariances = class_covariances(trials, trace_norm=self.trace_norm)
        filters = csp_filters(covariances, self.n_pairs, self.shrinkage)
        labels = pair_labels(trials.classes, filters.shape[1])
        insights = Insights(patterns(labels, covariances.mean(axis=0) @ filters))
        return Learned([Branch(filters, trials.sos)], insights)
