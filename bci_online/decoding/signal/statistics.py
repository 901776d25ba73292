"""What is measured on each window of a branch's filtered sources.

`measure` maps (..., sources, window) to (..., features). It is the definition of each statistic:
training calls it, and the streaming shortcuts must agree with it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Ints, check_array, check_indices
from bci_online.errors import require


@dataclass(frozen=True, eq=False)
class Power:
    """The mean square of each source."""

    def count(self, sources: int) -> int:
        return sources

    def check(self, sources: int, window: int) -> None:
        """Power has no settings to be wrong."""

    def measure(self, windows: Floats) -> Floats:
        power: Floats = np.vecdot(windows, windows) / windows.shape[-1]
        return power


@dataclass(frozen=True, eq=False)
class WeightedPower:
    """Feature f is Σₖ weights[f, k] · |rfft(taper · source[sources[f]])ₖ|²."""

    sources: Ints
    weights: Floats
    taper: Floats

    def count(self, sources: int) -> int:
        return len(self.sources)

    def check(self, sources: int, window: int) -> None:
        check_indices("the spectral sources", self.sources, sources, None)
        check_array("the spectral weighting", self.weights, len(self.sources), window // 2 + 1)
        check_array("the taper", self.taper, window)

    def measure(self, windows: Floats) -> Floats:
        bins = np.flatnonzero(self.weights.any(axis=0))
        spectra = np.fft.rfft(windows * self.taper)[..., bins]
        energies = spectra.real**2 + spectra.imag**2
        power: Floats = np.vecdot(energies[..., self.sources, :], self.weights[:, bins])
        return power

    def shortened(self, length: int) -> "WeightedPower":
        """For fewer samples. Where the spectrum is smooth, it measures the same on average."""
        window = len(self.taper)
        if length == window:
            return self
        places = (np.arange(length) + 0.5) * window / length - 0.5
        taper = np.interp(places, np.arange(window), self.taper)
        # Each fine bin is shared between the two coarse ones on either side of it.
        fine = np.arange(window // 2 + 1)[:, np.newaxis] * length / window
        shares = np.maximum(0, 1 - np.abs(fine - np.arange(length // 2 + 1)))
        scale = (self.taper @ self.taper) / (taper @ taper or 1.0)
        return WeightedPower(self.sources, scale * self.weights @ shares, taper)


@dataclass(frozen=True, eq=False)
class Template:
    """The inner product of each source with its own waveform (sources × window)."""

    waveforms: Floats

    def count(self, sources: int) -> int:
        return sources

    def check(self, sources: int, window: int) -> None:
        check_array("the template", self.waveforms, sources, window)

    def measure(self, windows: Floats) -> Floats:
        match: Floats = np.vecdot(windows, self.waveforms)
        return match


@dataclass(frozen=True, eq=False)
class PhaseLocking:
    """For each pair of sources, the share of sub-windows whose phase locking passes `threshold`.

    Sub-windows of `span` samples tile the window back from its end.
    """

    pairs: Ints
    span: int
    threshold: float
    step: int = 1
    """Phases are compared at every `step`-th sample, as in a narrow band they change slowly."""

    def count(self, sources: int) -> int:
        return len(self.pairs)

    def check(self, sources: int, window: int) -> None:
        check_indices("the phase-locking pairs", self.pairs, sources, None, 2)
        require(2 <= self.span <= window, "the phase-locking span does not fit the window")
        require(0 <= self.threshold <= 1, "the phase-locking threshold is outside 0..1")
        require(
            self.step > 0 and self.span % self.step == 0 == window % self.step,
            "the phase-locking step does not divide its span and the window",
        )

    def measure(self, windows: Floats) -> Floats:
        return self._compare(self._analytic(windows))

    def _analytic(self, windows: Floats) -> NDArray[np.complex128]:
        """Every `step`-th sample of the sub-windows, as complex numbers: the angle is the phase."""
        *outer, window = windows.shape
        length = window // self.step
        # Without its negative frequencies a signal is analytic.
        spectra = np.zeros((*outer, self.step // 2 + 1, length), np.complex128)
        np.fft.rfft(windows, out=spectra.reshape(*outer, -1)[..., : window // 2 + 1])
        spectra[..., 0, 0] = 0
        # Folding the spectrum leaves exactly every step-th sample.
        folded = spectra.sum(axis=-2) if self.step > 1 else spectra[..., 0, :]
        return np.fft.ifft(folded, out=folded)[..., length % (self.span // self.step) :]

    def _compare(self, analytic: NDArray[np.complex128]) -> Floats:
        span = self.span // self.step
        phasors = analytic * (1 / (np.abs(analytic) + 1e-150))  # complex division is twice as slow
        sides = phasors.reshape(*analytic.shape[:-1], -1, span).take(self.pairs, axis=-3)
        sums = np.vecdot(sides[..., 0, :, :], sides[..., 1, :, :])
        locked = np.abs(sums) > self.threshold * span
        share: Floats = np.add.reduce(locked, axis=-1) / locked.shape[-1]
        return share


Statistic = Power | WeightedPower | Template | PhaseLocking
