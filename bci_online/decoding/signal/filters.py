"""Causal filters as second-order sections.

A filter always starts as if its first sample had been there for ever, so a DC offset causes no
transient. SciPy is imported only where it is called: the daemon starts faster without it.
"""

import numpy as np

from bci_online.arrays import Floats, check_array
from bci_online.errors import InputError, require

_MAX_SECTIONS = 32  # a band-pass takes four and a notch one; it bounds a damaged file


def bandpass(band: tuple[float, float], sfreq: float, order: int = 4) -> Floats:
    """A Butterworth band-pass."""
    from scipy.signal import butter

    low, high = band
    if not 0 < low < high:
        raise InputError(f"the band {low:g}-{high:g} Hz must have 0 < low < high.")
    if high >= sfreq / 2:
        raise InputError(
            f"the band {low:g}-{high:g} Hz reaches the Nyquist frequency, {sfreq / 2:g} Hz at a "
            f"rate of {sfreq:g} Hz. Choose a band that ends below it."
        )
    sos: Floats = butter(order, (low, high), btype="bandpass", fs=sfreq, output="sos")
    return sos


def notch(frequency: float, sfreq: float, width: float = 3.0) -> Floats:
    """One section that removes `frequency`, `width` Hz wide."""
    from scipy.signal import iirnotch

    if not 0 < frequency < sfreq / 2:
        raise InputError(
            f"a notch at {frequency:g} Hz is not between 0 and the Nyquist frequency, "
            f"{sfreq / 2:g} Hz."
        )
    return np.concatenate(iirnotch(frequency, frequency / width, fs=sfreq))[np.newaxis]


def causal_filter(sos: Floats, signal: Floats) -> Floats:
    """Filter along the last axis, as the decoder does from the start of a stream."""
    from scipy.signal import sosfilt

    offset = signal[..., :1].astype(np.float64)
    filtered: Floats = sosfilt(sos, signal - offset)
    if gain := np.prod(sos[:, :3].sum(axis=1) / sos[:, 3:].sum(axis=1)):
        filtered += gain * offset
    return filtered


def check_filter(sos: Floats) -> None:
    check_array("a filter", sos, None, 6)
    require(len(sos) <= _MAX_SECTIONS, f"a filter has over {_MAX_SECTIONS} sections")
    a0, a1, a2 = sos[:, 3:].T
    require((a0 == 1).all(), "a filter's sections are not normalised")
    require((np.abs(a2) < 1).all() and (np.abs(a1) < 1 + a2).all(), "a filter is unstable")


def resting_state(sos: Floats) -> Floats:
    """Sections × 2: the state (transposed direct form II) that a constant input of 1 leaves."""
    state = np.empty((len(sos), 2))
    level = 1.0
    for section, (b0, b1, b2, _, a1, a2) in enumerate(sos):
        output = level * (b0 + b1 + b2) / (1 + a1 + a2)
        state[section] = output - b0 * level, b2 * level - a2 * output
        level = output
    return state


def block_matrix(sos: Floats, length: int) -> Floats:
    """M such that [inputs, state] @ M = [outputs, next state], for `length` samples at once."""
    basis = np.eye(length + 2 * len(sos))
    signal, state = basis[:length], basis[length:].reshape(len(sos), 2, -1)
    # The recursion is linear, so running it on every unit vector at once gives its matrix.
    for (b0, b1, b2, _, a1, a2), memory in zip(sos, state, strict=True):
        for sample in signal:
            output = b0 * sample + memory[0]
            memory[0] = b1 * sample - a1 * output + memory[1]
            memory[1] = b2 * sample - a2 * output
            sample[:] = output
    return np.ascontiguousarray(basis.T)
