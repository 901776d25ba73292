"""Second-order bilinear discriminant analysis.

Equation numbers are those of Fattahi and Boostani 2012, section 2f.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct
from scipy.optimize import minimize
from scipy.special import expit

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import Head
from bci_online.decoding.signal.filters import bandpass
from bci_online.decoding.signal.statistics import Template
from bci_online.methods.base import N_PAIRS, READOUT, SHRINKAGE, ContrastMethod, Learned, Scale
from bci_online.methods.insights import Insights, pair_labels, patterns, progress, spectra
from bci_online.methods.options import estimator, option
from bci_online.methods.shared.bins import N_BINS, Bins
from bci_online.methods.shared.classifiers import balanced_weights, fit_head, log_odds_head
from bci_online.methods.shared.covariance import csp_filters, whiten
from bci_online.methods.shared.passband import HIGHEST_EDGE
from bci_online.methods.shared.spectrum import spectra_of
from bci_online.methods.shared.validation import Folds, separation
from bci_online.methods.trials import Trials

_FILTER_ORDER = 2  # a steeper high-pass would ring for seconds
_LEAST_Z = 3.5


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Eq. 21, penalised. θ is A, the spectrum b of the Toeplitz B, U, V and w₀, end to end."""

    bins: Bins
    white: Floats
    """Channels × rank. A is searched in this basis."""
    evoked: Floats
    """Trials × sources × waves, where U and V are searched."""
    signs: Floats
    """Λ's diagonal."""
    mix: float
    """C."""
    penalty: float
    roughness: float

    def split(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
        sizes = self.white.shape[1] * len(self.signs), len(self.bins), *self.evoked.shape[1:]
        a, b, u, v, w0 = np.split(theta, np.cumsum(sizes))
        return a.reshape(-1, len(self.signs)), b, u, v, float(w0[0])

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        """The loss and its gradient."""
        a, b, u, v, w0 = self.split(theta)
        spectra = self.bins.spectra
        members = self.bins.members
        y = self.bins.spectra.y
        sources = spectra.project(self.white @ a)
        signs = (1 - self.mix) * self.signs
        gains = b**2 @ members * len(b)
        signed_energy = np.square(sources).sum(axis=1) @ signs  # frequencies × trials
        matched = self.evoked @ v
        f = self.mix * matched @ u + gains @ signed_energy + w0  # eq. 20
        labels = 1 - 2 * y
        shares = balanced_weights(y)
        steps = np.diff(b)
        loss = shares @ np.logaddexp(0, -labels * f)  # eq. 21
        loss += self.penalty * (theta[:-1] @ theta[:-1] + self.roughness * steps @ steps)

        by_f = -shares * labels * expit(-labels * f)
        sources *= 2 * gains.reshape(-1, 1, 1, 1) * np.outer(by_f, signs)
        flat = spectra.coefficients.reshape(-1, len(self.white))
        by_a = (sources.reshape(len(flat), -1).T @ flat @ self.white).T
        by_b = 2 * b * len(b) * (members @ (signed_energy @ by_f))
        by_b -= 2 * self.penalty * self.roughness * np.diff(steps, prepend=0, append=0)
        by_u = self.mix * by_f @ matched
        by_v = self.mix * by_f @ (u @ self.evoked)
        gradient = np.concatenate((by_a.ravel(), by_b, by_u, by_v)) + 2 * self.penalty * theta[:-1]
        return float(loss), np.append(gradient, by_f.sum())


@dataclass(frozen=True, eq=False)
class Evoked:
    """Windows as a few whitened cosine waves, in which the linear term looks for a response."""

    values: Floats
    """Trials × sources × waves, each of about unit variance."""
    y: Ints
    white: Floats
    """Channels × sources."""
    covariance: Floats
    scale: Floats
    """What each wave was divided by."""
    sos: Floats
    window: int

    @classmethod
    def of(cls, trials: Trials, band: tuple[float, float], shrinkage: float) -> "Evoked":
        high = min(band[1], HIGHEST_EDGE * trials.sfreq)
        sos = bandpass((band[0], high), trials.sfreq, _FILTER_ORDER)
        count = max(2, int(2 * high * trials.window / trials.sfreq))
        offsets = np.array(trials.starts) - trials.lead
        parts = []
        for spans in trials.filtered(sos=sos):
            # The term is linear, so its mean over a trial's windows is that of the mean window.
            mean = np.mean([spans[..., at : at + trials.window] for at in offsets], axis=0)
            parts.append(dct(mean, norm="ortho")[..., :count].copy())
        values = np.concatenate(parts)
        scale = np.sqrt(np.square(values).mean(axis=(0, 1)))
        scale = np.maximum(scale, 1e-3 * scale.max())
        values /= scale
        covariance = np.tensordot(values, values, ([0, 2], [0, 2])) / (len(values) * count)
        white = whiten(covariance, shrinkage=shrinkage).filters
        return cls(white.T @ values, trials.y, white, covariance, scale, sos, trials.window)

    def difference(self) -> list[Floats]:
        """The unit u and v that best match the difference between the classes' means."""
        return _rank_one(self.values, self.y)

    def is_present(self, rng: np.random.Generator) -> bool:
        """Whether that difference separates held-out trials, well beyond chance."""
        scores = np.zeros(len(self.y))
        for held in Folds.draw(self.y, 5, rng):
            u, v = _rank_one(self.values[~held], self.y[~held])
            matched = self.values @ v @ u
            scores[held] = matched[held] - matched[~held].mean()
        error = np.sqrt((1 / np.bincount(self.y)).sum())
        return bool(separation(scores, self.y) > _LEAST_Z * error)

    def branch(self, u: Floats, v: Floats) -> Branch:
        """The branch whose one feature is uᵀ · values · v."""
        waveform = idct(v / self.scale, n=self.window, norm="ortho")
        projection = (self.white @ u)[:, np.newaxis]
        return Branch(projection, self.sos, Template(waveform[np.newaxis]), log=False)

    def pattern(self, u: Floats) -> Floats:
        pattern: Floats = (self.covariance @ self.white @ u)[:, np.newaxis]
        return pattern


def _rank_one(values: Floats, y: Ints) -> list[Floats]:
    difference = values[y == 0].mean(axis=0) - values[y == 1].mean(axis=0)
    left, _, right = np.linalg.svd(difference, full_matrices=False)
    return [left[:, 0], right[0]]


@estimator
class SOBDA(ContrastMethod):
    """One logistic model of band power and of the evoked response, all filters learned at once.

    f(X) = C · tr(UᵀXV) + (1 − C) · tr(ΛAᵀXBBᵀXᵀA) + w₀. The linear term means something only in
    a window that is aligned with the cue.

    References
    ----------
    Christoforou, Haralick, Sajda and Parra, "Second-order bilinear discriminant analysis", Journal
    of Machine Learning Research 11, 2010.
    """

    n_pairs: int = option(2, N_PAIRS, low=1, high=64)
    linear_weight: float | None = option(
        None,
        "C, the linear term's share; none gives 0.5 if each trial is one window and held-out "
        "trials show an evoked response, else 0",
        high=1,
    )
    evoked_band: tuple[float, float] = option((0.5, 20), "the linear term's band-pass, in Hz")
    penalty: float = option(0.01, "the L2 penalty on all filters", low=1e-9)
    roughness: float = option(3.0, "the further penalty on an uneven spectrum")
    shrinkage: float = option(0.05, SHRINKAGE, high=1)
    n_bins: int = option(24, N_BINS, low=1)
    max_steps: int = option(40, "L-BFGS steps", low=1)
    readout: Scale = option("log", READOUT)

    def learn(self, trials: Trials) -> Learned:
        bins = Bins(spectra_of(trials), self.n_bins)
        covariances = bins.covariances(np.ones(len(bins)))
        white = whiten(covariances.mean(axis=0), shrinkage=self.shrinkage).filters
        start = csp_filters(covariances, self.n_pairs, self.shrinkage)
        signs = np.resize(np.array([1.0, -1.0]), start.shape[1])
        evoked = self._evoked(trials)
        mix = 0.0 if evoked is None else self.linear_weight or 0.5
        waves = np.empty((len(trials), 0, 0)) if evoked is None else evoked.values
        likelihood = Likelihood(bins, white, waves, signs, mix, self.penalty, self.roughness)

        parts = [np.linalg.lstsq(white, start)[0].ravel(), np.full(len(bins), len(bins) ** -0.5)]
        if evoked is not None:
            parts += evoked.difference()
        history: list[float] = []
        theta = minimize(
            likelihood,
            np.concatenate([*parts, [0.0]]),
            jac=True,
            method="L-BFGS-B",
            callback=lambda intermediate_result: history.append(-intermediate_result.fun),
            options={"maxiter": self.max_steps, "ftol": 1e-6},
        ).x
        a, b, u, v, w0 = likelihood.split(theta)

        branches: list[Branch] = []
        weights: list[float] = []
        insights = Insights(
            progress=progress("penalised log likelihood", history), chosen={"linear_weight": mix}
        )
        if mix < 1:
            filters = white @ a
            betas = np.tile(b**2 * len(b), (len(signs), 1))
            branches.append(bins.branch(trials, filters, betas, log=self.readout == "log"))
            weights += list((1 - mix) * signs)
            labels = pair_labels(trials.classes, len(signs))
            insights.patterns = patterns(labels, bins.patterns(filters, betas))
            insights.spectra = spectra(["all filters"], bins.freqs, betas[:1])
        if evoked is not None:
            branches.append(evoked.branch(u, v))
            weights.append(mix)
            insights.patterns += patterns(["evoked"], evoked.pattern(u))
        own = log_odds_head(np.array(weights), w0) if self.readout == "energy" else None
        return Learned(branches, insights, own)

    def _evoked(self, trials: Trials) -> Evoked | None:
        """The linear term's data, if that term is to be used."""
        if self.linear_weight == 0 or (self.linear_weight is None and len(trials.starts) > 1):
            return None
        evoked = Evoked.of(trials, self.evoked_band, self.shrinkage)
        return evoked if self.linear_weight or evoked.is_present(self._rng()) else None

    def fit_head(self, trials: Trials, branches: list[Branch]) -> Head:
        return fit_head(trials.features(branches), trials.y, "logistic")
