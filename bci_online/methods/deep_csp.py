"""Deep CSP: stacked layers of trace-normalised CSP."""

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import CLASSIFIER, N_PAIRS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, pair_labels, patterns, progress
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier
from bci_online.methods.shared.covariance import class_covariances, csp_filters
from bci_online.methods.trials import Trials


@estimator
class DeepCSP(FeatureMethod):
    """Layers of CSP, each on the outputs of the last and half as wide.

    Every layer divides each trial's covariance by its trace anew (eq. 1), to bring the filters
    closer to the optimum of eq. 11. Without that, later layers would change nothing.

    References
    ----------
    Yu, Yang and Huang, "Deep common spatial pattern based motor imagery classification with
    improved objective function", International Journal of Network Dynamics and Intelligence, 2022.
    """

    n_pairs: int = option(3, N_PAIRS + ", in the last layer", low=1, high=64)
    n_layers: int = option(2, "how many layers; 1 is CSP with trace_norm", low=1, high=16)
    shrinkage: float = option(0.0, SHRINKAGE + ", in the first layer", high=1)
    classifier: Classifier = option("linear-svm", CLASSIFIER)
    _couples_pairs = False  # section 3.3

    def learn(self, trials: Trials) -> Learned:
        channels = class_covariances(trials, trace_norm=True)
        widths = [self.n_pairs * 2**depth for depth in reversed(range(self.n_layers))]
        filters = csp_filters(channels, widths[0], self.shrinkage)  # eq. 2-8
        history = [self._contrast(trials, filters)]
        for width in widths[1:]:
            outputs = class_covariances(trials, filters, trace_norm=True)  # eq. 18
            filters = filters @ csp_filters(outputs, width)  # eq. 19, 21
            history.append(self._contrast(trials, filters))

        labels = pair_labels(trials.classes, filters.shape[1])
        insights = Insights(
            patterns(labels, channels.mean(axis=0) @ filters),
            progress=progress("mean log variance ratio after each layer", history),
        )
        return Learned([Branch(filters, trials.sos)], insights)

    def _contrast(self, trials: Trials, filters: Floats) -> float:
        """Eq. 11 as a mean absolute log, were this layer the last."""
        outputs = class_covariances(trials, filters[:, : 2 * self.n_pairs], trace_norm=True)
        first, second = np.diagonal(outputs, axis1=1, axis2=2)
        return float(np.abs(np.log(first / second)).mean())
