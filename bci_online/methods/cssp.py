"""Common spatio-spectral patterns."""

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.errors import require
from bci_online.methods.base import N_FOLDS, N_PAIRS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, pair_labels, patterns
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.covariance import csp_filters
from bci_online.methods.shared.delays import (
    delayed_log_power,
    delayed_patterns,
    phases,
    source_responses,
    stack_lags,
)
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_CANDIDATES = 7


@estimator
class CSSP(FeatureMethod):
    """CSP on the channels and one delayed copy, which gives each channel a two-tap filter.

    References
    ----------
    Lemm, Blankertz, Curio and Müller, "Spatio-spectral filters for improving the classification of
    single trial EEG", IEEE Transactions on Biomedical Engineering 52, 2005.
    """

    n_pairs: int = option(3, N_PAIRS, low=1, high=64)
    delay: float | None = option(None, "τ in seconds; none cross-validates")
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_folds: int = option(4, N_FOLDS, low=2)

    def learn(self, trials: Trials) -> Learned:
        spectra = spectra_of(trials, skirts=True)
        sfreq = trials.sfreq
        folds = Folds.draw(trials.y, self.n_folds, self._rng())
        lags = [0, *self._candidates(trials)]
        whole, parts = folds.covariances(spectra, phases(lags, spectra.freqs, sfreq))

        def solve(lagged: Floats, tau: int) -> Floats:
            stacked = stack_lags(lagged[[0, lags.index(tau)]])
            filters = csp_filters(stacked, self.n_pairs, self.shrinkage)
            return filters.reshape(2, len(trials.live), -1)

        tau = folds.choose(
            lags[1:],
            lambda t: [delayed_log_power(spectra, solve(part, t), (0, t), sfreq) for part in parts],
        )
        taps = solve(whole, tau)

        labels = pair_labels(trials.classes, taps.shape[2])
        maps = delayed_patterns(stack_lags(whole[[0, lags.index(tau)]]).mean(axis=0), taps)
        insights = Insights(
            patterns(labels, maps),
            source_responses(labels, trials, taps, (0, tau), maps),
            chosen={"delay": tau / sfreq},
        )
        return Learned([Branch(taps, trials.sos, delays=(0, tau))], insights)

    def _candidates(self, trials: Trials) -> list[int]:
        """In samples: up to half a cycle of the band's low edge, which puts a null anywhere."""
        if self.delay is not None:
            require(
                self.delay * trials.sfreq <= trials.window / 2,
                f"a delay of {self.delay:g} is over half the window. It is given in seconds.",
            )
            return [max(1, round(self.delay * trials.sfreq))]
        longest = min(trials.sfreq / (2 * trials.band[0]), trials.window / 2)
        steps = np.linspace(0, longest, _CANDIDATES + 1)
        return sorted({max(1, round(step)) for step in steps[1:]})
