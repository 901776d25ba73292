"""Band power on single channels."""

import numpy as np

from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Readout
from bci_online.methods.base import CLASSIFIER, N_FEATURES, Method, ModelParts
from bci_online.methods.insights import Insights, Pattern, peak_one
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.classifiers import Classifier, fisher_scores, fit_head
from bci_online.methods.shared.filter_bank import BAND_WIDTH, adjoining_bands, band_weights
from bci_online.methods.shared.spectrum import weighted_power
from bci_online.methods.trials import Trials


@estimator
class PSD(Method):
    """FFT band power on each channel, with no spatial filter; the best features feed an SVM.

    References
    ----------
    The baseline of Liu, Zhang, Zhao and Zhang, "Common spatial-spectral boosting pattern for
    brain-computer interface", European Conference on Artificial Intelligence, 2014.
    """

    band_width: float | None = option(None, BAND_WIDTH)
    n_features: int | None = option(24, N_FEATURES + "; none keeps all", low=1)
    classifier: Classifier = option("linear-svm", CLASSIFIER)

    def build(self, trials: Trials) -> ModelParts:
        bands = adjoining_bands(trials, self.band_width)
        count = len(trials.live)
        edges = np.unique(bands)
        sources = np.arange(count).repeat(len(bands))
        heights = np.tile(np.eye(len(bands)), (count, 1))
        branch = Branch(np.eye(count), trials.sos, weighted_power(trials, sources, edges, heights))
        features = trials.features([branch])
        head = fit_head(features, trials.y, self.classifier, self.n_features)

        merit = np.zeros((count, len(bands)))
        merit.flat[head.features] = fisher_scores(features.mean(axis=1), trials.y)[head.features]
        insights = Insights(
            channel_weights=[Pattern("Fisher score", peak_one(merit.sum(axis=1)))],
            band_weights=band_weights(trials, bands, merit.sum(axis=0)),
        )
        return ModelParts([branch], Readout((head,)), insights)
