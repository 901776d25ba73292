"""Channels with their delayed copies, as the CSSP family filters them.

A filter here is `taps`, delays × channels: an FIR filter for each channel, summed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import LOG_FLOOR
from bci_online.methods.insights import Curve, peak_one
from bci_online.methods.shared.spectrum import Spectra, power_response
from bci_online.methods.trials import Trials

_PLOTTED_POINTS = 200
_TAPS_PER_CYCLE = 10 / 3  # of the band's top; CSSSP's paper has 100 Hz and 30 Hz


def fir_delays(trials: Trials, count: int) -> range:
    """Up to `count` taps, spaced by the band, so that their reach does not depend on the rate."""
    step = max(1, round(trials.sfreq / (_TAPS_PER_CYCLE * trials.band[1])))
    return range(0, max(trials.window // 2, 2 * step), step)[:count]


def phases(delays: Sequence[int], freqs: Floats, sfreq: float) -> NDArray[np.complex128]:
    """Delays × frequencies: as weights they give the lagged covariances E[x(t) x(t − τ)ᵀ]."""
    turns: NDArray[np.complex128] = np.exp(2j * np.pi * np.outer(delays, freqs) / sfreq)
    return turns


def filtered(lagged: Floats, b: Floats) -> Floats:
    """The class covariances behind the filter b, from the symmetric lagged ones."""
    autocorrelation = np.correlate(b, b, "full")[len(b) - 1 :]
    autocorrelation[1:] *= 2
    return np.tensordot(autocorrelation, lagged, axes=1)


def stack_lags(lagged: Floats) -> Floats:
    """Covariances of the stacked copies, from lags × classes × channels × channels.

    The lags are 0, τ, 2τ, ..., and the result is block Toeplitz.
    """
    lags = range(len(lagged))
    return np.block([[lagged[e - d] if e >= d else lagged[d - e].mT for e in lags] for d in lags])


def delayed_log_power(
    spectra: Spectra, taps: Floats, delays: Sequence[int], sfreq: float
) -> Floats:
    """Trials × sources, for taps of delays × channels × sources."""
    turns = phases(delays, spectra.freqs, sfreq).conj()
    responses = np.tensordot(turns.T, taps, axes=1)  # frequencies × channels × sources
    parts = spectra.coefficients @ responses.view(np.float64)[:, np.newaxis]
    real = parts[:, 0, :, ::2] - parts[:, 1, :, 1::2]
    imaginary = parts[:, 0, :, 1::2] + parts[:, 1, :, ::2]
    power: Floats = np.log((real**2 + imaginary**2).sum(axis=0) + LOG_FLOOR)
    return power


def delayed_patterns(stacked: Floats, taps: Floats) -> Floats:
    """Channels × sources: the main topography of each source, over all its delays."""
    spread = (stacked @ taps.reshape(len(stacked), -1)).reshape(taps.shape)
    topographies: Floats = np.linalg.svd(spread.transpose(2, 0, 1), full_matrices=False)[2][:, 0].T
    return topographies


def response(label: str, trials: Trials, fir: Floats, delays: Sequence[int]) -> Curve:
    """The power response of an FIR filter followed by the band-pass."""
    low, high = trials.band
    freqs = np.linspace(low / 2, min(1.25 * high, trials.sfreq / 2), _PLOTTED_POINTS)
    gain = np.abs(fir @ phases(delays, freqs, trials.sfreq)) ** 2
    return Curve(label, freqs, gain * power_response(trials.sos, freqs, trials.sfreq))


def source_responses(
    labels: Sequence[str], trials: Trials, taps: Floats, delays: Sequence[int], patterns: Floats
) -> list[Curve]:
    """How each filter weights the frequencies of a source that has its pattern."""
    # firs[s, d] = Σ_c taps[d, c, s] · patterns[c, s], for source s, delay d and channel c.
    firs = np.einsum("dcs,cs->sd", taps, patterns)
    curves = (response(label, trials, fir, delays) for label, fir in zip(labels, firs, strict=True))
    return [Curve(curve.label, curve.x, peak_one(curve.y)) for curve in curves]
