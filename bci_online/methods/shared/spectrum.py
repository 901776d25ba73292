"""Trials as Fourier coefficients, in which any filter is a weighting.

Methods search in this form, since trying a band, a delay or a spectrum needs no new pass over the
signal. What they find is compiled to causal filters, and measured as the decoder measures it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft, rfftfreq
from scipy.signal import sosfreqz
from scipy.signal.windows import tukey

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.model.branch import LOG_FLOOR, Branch
from bci_online.decoding.signal.statistics import WeightedPower
from bci_online.methods.trials import Trials

_TAPERED_SHARE = 0.2
_SKIRT_POWER = 1e-3
_CHUNK_VALUES = 2**18


@dataclass(frozen=True, eq=False)
class Spectra:
    coefficients: Floats
    """Frequencies × (real, imaginary) × trials × channels. Their squares sum to the power."""
    freqs: Floats
    step: float
    """Hz from one frequency to the next."""
    y: Ints

    def subset(self, keep: Mask | Ints) -> "Spectra":
        return replace(self, coefficients=self.coefficients[:, :, keep], y=self.y[keep])

    def project(self, filters: Floats) -> Floats:
        """Frequencies × 2 × trials × sources."""
        *shape, channels = self.coefficients.shape
        return (self.coefficients.reshape(-1, channels) @ filters).reshape(*shape, -1)

    def energies(self, filters: Floats) -> Floats:
        """Trials × sources × frequencies."""
        energies: Floats = np.square(self.project(filters)).sum(axis=1).transpose(1, 2, 0)
        return energies

    def log_power(self, filters: Floats, weights: Floats | None = None) -> Floats:
        """Trials × sources, under one weight for each frequency."""
        if weights is None:
            weights = np.ones(len(self.freqs))
        first, last = np.flatnonzero(weights >= _SKIRT_POWER * weights.max())[[0, -1]]
        part = replace(self, coefficients=self.coefficients[first : last + 1])
        power: Floats = part.energies(filters) @ weights[first : last + 1]
        return np.log(power + LOG_FLOOR)

    def scatter(self, weights: NDArray[Any], groups: Ints) -> Floats:
        """Groups × weightings × channels × channels: Re Σ weights · x xᴴ over each group."""
        channels = self.coefficients.shape[-1]
        sums = np.zeros((groups.max() + 1, len(weights), channels, channels))
        size = max(1, _CHUNK_VALUES // (channels * max(channels, len(groups))))
        for group, total in enumerate(sums):
            for first in range(0, len(self.freqs), size):
                part = self.coefficients[first : first + size].compress(groups == group, axis=2)
                chunk = weights[:, first : first + size]
                stacked = part.reshape(len(part), -1, channels)
                total += np.tensordot(chunk.real, stacked.mT @ stacked, axes=1)
                if np.iscomplexobj(chunk):
                    cross = np.tensordot(chunk.imag, part[:, 0].mT @ part[:, 1], axes=1)
                    total += cross - cross.mT
        return sums

    def class_means(self, weights: NDArray[Any]) -> Floats:
        """Weightings × classes × channels × channels."""
        means: Floats = self.scatter(weights, self.y) / np.bincount(self.y).reshape(-1, 1, 1, 1)
        return means.swapaxes(0, 1)


def spectra_of(trials: Trials, *, skirts: bool = False) -> Spectra:
    """Of the band-passed spans: within the band, or with all that the band-pass lets through."""
    freqs, kept = _kept_frequencies(trials, trials.span, skirts)
    key = "spectra", trials.band, skirts
    if key not in trials.cache or not np.isin(trials.rows, trials.cache[key][0]).all():
        trials.cache[key] = trials.rows, fourier_coefficients(trials, kept)
    rows, coefficients = trials.cache[key]
    if not np.array_equal(rows, trials.rows):
        order = rows.argsort()
        coefficients = coefficients.take(order[rows[order].searchsorted(trials.rows)], axis=2)
    return Spectra(coefficients, freqs[kept], trials.sfreq / trials.span, trials.y)


def window_spectra(trials: Trials, part: slice) -> Spectra:
    """Of this part of each of a trial's windows, whose coefficients lie along the second axis."""
    length = part.stop - part.start
    freqs, kept = _kept_frequencies(trials, length, skirts=True)
    firsts = [start - trials.lead + part.start for start in trials.starts]
    pieces = [fourier_coefficients(trials, kept, cut=slice(at, at + length)) for at in firsts]
    coefficients = np.concatenate(pieces, axis=1) / np.sqrt(len(pieces))
    return Spectra(coefficients, freqs[kept], trials.sfreq / length, trials.y)


def _kept_frequencies(trials: Trials, length: int, skirts: bool) -> tuple[Floats, Ints]:
    freqs = rfftfreq(length, 1 / trials.sfreq)
    margin = trials.sfreq / length / 4
    kept = (freqs > trials.band[0] - margin) & (freqs < trials.band[1] + margin)
    if skirts:
        kept |= power_response(trials.sos, freqs, trials.sfreq) > _SKIRT_POWER
    return freqs, np.flatnonzero(kept)


def fourier_coefficients(
    trials: Trials,
    kept: Ints | slice,
    tapered_share: float = _TAPERED_SHARE,
    cut: slice = slice(None),
) -> Floats:
    """Of the band-passed spans: `kept` frequencies × (real, imaginary) × trials × channels."""
    taper = _taper(len(range(trials.span)[cut]), tapered_share)
    count = len(rfftfreq(len(taper))[kept])
    coefficients = np.empty((count, 2, len(trials), len(trials.live)))
    done = 0
    for batch in trials.filtered():
        transformed = rfft(batch[..., cut] * taper)[..., kept].transpose(2, 0, 1)
        where = slice(done, done + len(batch))
        coefficients[:, 0, where] = transformed.real
        coefficients[:, 1, where] = transformed.imag
        done = where.stop
    return coefficients


def _taper(length: int, tapered_share: float = _TAPERED_SHARE) -> Floats:
    """Scaled so that one-sided squared coefficients sum to the signal's power."""
    shape = tukey(length, tapered_share, sym=False)
    taper: Floats = shape * np.sqrt(2 / (length * shape @ shape))
    return taper


def weighted_power(trials: Trials, sources: Ints, edges: Floats, heights: Floats) -> WeightedPower:
    """The statistic whose weights are steps: `heights` (features × steps) between `edges` Hz."""
    step = trials.sfreq / trials.window
    bounds = (np.arange(trials.window // 2 + 2) - 0.5) * step
    overlap = np.array([np.diff(bounds.clip(low, high)) for low, high in pairwise(edges)]) / step
    overlap[overlap < 1e-9] = 0
    return WeightedPower(sources, heights @ overlap, _taper(trials.window))


def response_branch(
    trials: Trials, filters: Floats, gain: Callable[[Floats], Floats], part: slice = slice(None)
) -> Branch:
    """Each source's power in `part` of the window, behind a filter with this power gain."""
    freqs, kept = _kept_frequencies(trials, trials.window, skirts=True)
    weights = np.zeros((filters.shape[1], len(freqs)))
    weights[:, kept] = gain(freqs[kept])
    weights[weights < _SKIRT_POWER * weights.max()] = 0
    taper = np.zeros(trials.window)
    taper[part] = _taper(len(taper[part]))
    return Branch(filters, trials.sos, WeightedPower(np.arange(len(weights)), weights, taper))


def power_response(sos: Floats, freqs: Floats, sfreq: float) -> Floats:
    response: Floats = np.abs(sosfreqz(sos, freqs, fs=sfreq)[1]) ** 2
    return response
