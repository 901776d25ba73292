"""The band that a method works in: given, usual for the kind of signal, or found in the trials."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import periodogram

from bci_online.arrays import Floats
from bci_online.decoding.signal.filters import bandpass

Band = tuple[float, float]

HIGHEST_EDGE = 0.45  # of the sampling rate, which leaves a filter room to fall before Nyquist
_SKIRT_SHARE = 0.005  # of the power, at each end
_SAMPLED_TRIALS = 32


class DefaultBand(NamedTuple):
    """A pair like any other, whose type tells that the user did not choose it."""

    low: float
    high: float

    def __repr__(self) -> str:
        return repr(tuple(self))


EEG_BAND = DefaultBand(7, 30)
ECOG_BAND = (40.0, 200.0)


def ecog_band(sfreq: float) -> Band:
    """As much of high gamma as the rate allows, or EEG's band if that is under an octave."""
    low, high = ECOG_BAND
    if sfreq / 2 <= 2 * low:
        return EEG_BAND
    return low, high if high < sfreq / 2 else math.floor(HIGHEST_EDGE * sfreq)


@lru_cache(maxsize=256)  # a design takes milliseconds, and every fold asks for the same few
def sections(band: Band | None, sfreq: float, order: int = 4) -> Floats:
    """A Butterworth band-pass; for None, a filter that changes nothing."""
    return np.array([[1.0, 0, 0, 1, 0, 0]]) if band is None else bandpass(band, sfreq, order)


def occupied_band(data: NDArray[Any], sfreq: float, window: int) -> Band:
    """Where 99% of the power of filtered trials lies, widened to what `window` can measure."""
    sample = data[:: math.ceil(len(data) / _SAMPLED_TRIALS)].astype(np.float64)
    freqs, density = periodogram(sample, sfreq, "hann")
    shares = density / np.maximum(density.sum(axis=2, keepdims=True), 1e-300)
    below = shares.sum(axis=(0, 1)).cumsum() / (shares.sum() or 1.0)
    low, high = np.interp([_SKIRT_SHARE, 1 - _SKIRT_SHARE], below, freqs)
    resolution = sfreq / window
    high = min(max(high, low + 2 * resolution, 3 * resolution), HIGHEST_EDGE * sfreq)
    return float(max(min(low, high - 2 * resolution), resolution)), float(high)
