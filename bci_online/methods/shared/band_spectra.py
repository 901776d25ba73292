"""Trials as Fourier coefficients, weighted as one of the decoder's band-passes weighs them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import rfftfreq

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import LOG_FLOOR
from bci_online.methods.shared.classifiers import fisher_scores
from bci_online.methods.shared.passband import sections
from bci_online.methods.shared.spectrum import fourier_coefficients, power_response
from bci_online.methods.trials import Trials

MOST_CHANNELS = 128
"""Past this, covariances are too costly, and only the most discriminative channels are used."""

_CHOSEN_CHANNELS = 64
_STOP_BAND = 0.03  # of the power that a band-pass lets through


@dataclass(frozen=True, eq=False)
class BandSpectra:
    edges: tuple[float, float]
    sos: Floats
    coefficients: Floats
    """Trials × real and imaginary parts × channels. With Z a trial's, its covariance is ZᵀZ."""

    @property
    def name(self) -> str:
        return f"{self.edges[0]:g}-{self.edges[1]:g} Hz"

    def pick(self, channels: Ints) -> "BandSpectra":
        """With only these channels, which are in rising order."""
        if len(channels) == self.coefficients.shape[2]:
            return self
        return replace(self, coefficients=self.coefficients.take(channels, axis=2))

    @cached_property
    def mean_covariance(self) -> Floats:
        return robust_mean_covariance(self.coefficients, self.powers().sum(axis=1))

    def powers(self, filters: Floats | None = None) -> Floats:
        """Trials × sources, or trials × channels without `filters`."""
        sources = self.coefficients if filters is None else self.coefficients @ filters
        # power[t, s] = Σ_f sources[t, f, s]², for trial t, coefficient f and source s.
        power: Floats = np.einsum("tfs,tfs->ts", sources, sources)
        return power

    def log_powers(self, filters: Floats | None = None) -> Floats:
        return np.log(self.powers(filters) + LOG_FLOOR)


def robust_mean_covariance(coefficients: Floats, sizes: Floats) -> Floats:
    """The covariances' mean shape at their geometric mean size, so that no loud trial dominates."""
    sizes = np.maximum(sizes, 1e-10 * sizes.max())
    shares = np.exp(np.log(sizes).mean()) / sizes / len(sizes)
    mean = np.zeros((coefficients.shape[2], coefficients.shape[2]))
    for share, trial in zip(shares, coefficients, strict=True):
        mean += share * (trial.T @ trial)
    return mean


def bands_of(trials: Trials, edges: Iterable[tuple[float, float]]) -> list[BandSpectra]:
    """For `edges` within the trials' band. All share one transform of the band-passed spans.

    It has no taper and keeps the filter's skirts, so that it weighs the signal as the decoder will.
    """
    freqs = rfftfreq(trials.span, 1 / trials.sfreq)
    applied = power_response(trials.sos, freqs, trials.sfreq)
    kept = _passed(applied)
    coefficients = fourier_coefficients(trials, kept, tapered_share=0)
    bands = []
    for band in edges:
        sos = trials.sos if band == trials.band else sections(band, trials.sfreq)
        response = power_response(sos, freqs[kept], trials.sfreq)
        own = _passed(response)
        gains = np.sqrt(response[own] / applied[kept][own]).reshape(-1, 1, 1)
        weighted = np.multiply(coefficients[own].transpose(2, 0, 1, 3), gains, order="C")
        bands.append(BandSpectra(band, sos, weighted.reshape(len(trials), -1, len(trials.live))))
    return bands


def _passed(response: Floats) -> slice:
    passed = np.flatnonzero(response >= _STOP_BAND * response.max())
    return slice(passed[0], passed[-1] + 1)


def most_discriminative_channels(bands: Sequence[BandSpectra], rows: Ints, y: Ints) -> Ints:
    """Those whose own power best separates the trials `rows`; all, unless they are too many."""
    if (count := bands[0].coefficients.shape[2]) <= MOST_CHANNELS:
        return np.arange(count)
    scores = np.max([fisher_scores(band.log_powers()[rows], y) for band in bands], axis=0)
    return np.sort(np.argsort(-scores, kind="stable")[:_CHOSEN_CHANNELS])
