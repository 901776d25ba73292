"""Common sparse spectral spatial patterns."""

import numpy as np
from scipy.optimize import minimize

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.methods.base import N_FOLDS, N_PAIRS, SHRINKAGE, FeatureMethod, Learned
from bci_online.methods.insights import Insights, pair_labels, patterns, progress, spectra
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.covariance import class_filters, shrink, top_eigenvectors
from bci_online.methods.shared.delays import filtered, fir_delays, phases, response
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds
from bci_online.methods.trials import Trials

_PENALTIES = (1.0, 0.3, 0.05)
_MAX_STEPS = 25


@estimator
class CSSSP(FeatureMethod):
    """CSP behind a sparse FIR filter, learned for each class and shared by all channels.

    The filter b, with b₀ = 1, maximises the top CSP eigenvalue less penalty · ‖b‖₁ / taps.

    References
    ----------
    Dornhege and others, "Combined optimization of spatial and temporal filters for improving
    brain-computer interfacing", IEEE Transactions on Biomedical Engineering 53, 2006.
    """

    n_pairs: int = option(3, N_PAIRS, low=1, high=64)
    n_taps: int = option(12, "the FIR filter's length", low=2, high=64)
    penalty: float | None = option(None, "C, the weight of the L1 penalty; none cross-validates")
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_folds: int = option(3, N_FOLDS, low=2)

    def learn(self, trials: Trials) -> Learned:
        data = spectra_of(trials, skirts=True)
        folds = Folds.draw(trials.y, self.n_folds, self._rng())
        delays = fir_delays(trials, self.n_taps)
        turns = phases(delays, data.freqs, trials.sfreq)
        whole, parts = folds.covariances(data, turns.real)

        def features(lagged: Floats, penalty: float) -> Floats:
            solved = (self._solve(lagged, side, penalty) for side in (0, 1))
            return np.hstack([data.log_power(w, np.abs(b @ turns) ** 2) for b, w, _ in solved])

        penalty = folds.choose(
            _PENALTIES if self.penalty is None else [self.penalty],
            lambda candidate: [features(part, candidate) for part in parts],
        )
        branches = []
        insights = Insights(chosen={"penalty": penalty})
        for side, name in enumerate(trials.classes):
            b, filters, history = self._solve(whole, side, penalty)
            used = tuple(delay for delay, tap in zip(delays, b, strict=True) if tap)
            branches.append(Branch(np.multiply.outer(b[b != 0], filters), trials.sos, delays=used))
            labels = pair_labels(trials.classes, 2 * self.n_pairs)[side::2]
            curve = response(name, trials, b, delays)
            insights.patterns += patterns(labels, filtered(whole, b).mean(axis=0) @ filters)
            insights.spectra += spectra([name], curve.x, curve.y[np.newaxis])
            insights.progress += progress(f"penalised eigenvalue, {name}", history)
        return Learned(branches, insights)

    def _solve(self, lagged: Floats, side: int, penalty: float) -> tuple[Floats, Floats, Floats]:
        """One class's FIR filter, its spatial filters, and the objective step by step."""
        # Shrinking is linear, so shrinking each lag shrinks every filtered covariance.
        shrunk = np.stack([shrink(lag[[side, 1 - side]], self.shrinkage) for lag in lagged])
        free = len(lagged) - 1
        rate = penalty / len(lagged)
        history = []

        def taps(halves: Floats) -> Floats:
            return np.append(1.0, halves[:free] - halves[free:])

        def loss(halves: Floats) -> tuple[float, Floats]:
            # As a difference of two parts that are not negative, b has a smooth L1 norm.
            value, gradient = top_eigenvalue(taps(halves), shrunk)
            return rate * halves.sum() - value, rate + np.append(-gradient[1:], gradient[1:])

        result = minimize(
            loss,
            np.zeros(2 * free),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * (2 * free),
            callback=lambda intermediate_result: history.append(-intermediate_result.fun),
            options={"maxiter": _MAX_STEPS, "ftol": 1e-5},
        )
        b = taps(result.x)
        filters = class_filters(filtered(lagged, b), side, self.n_pairs, self.shrinkage)
        return b, filters, np.array(history or [-result.fun])


def top_eigenvalue(b: Floats, lagged: Floats) -> tuple[float, Floats]:
    """The largest λ of C₀w = λ(C₀ + C₁)w behind the filter b, and its gradient."""
    own, other = filtered(lagged, b)
    (value,), vectors = top_eigenvectors(own, own + other, 1)
    by_lag = lagged @ vectors[:, 0] @ vectors[:, 0] @ np.array([1 - value, -value])
    lags = np.arange(len(b))
    return float(value), 2 * by_lag[np.abs(lags[:, np.newaxis] - lags)] @ b
