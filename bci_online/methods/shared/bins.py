"""The band in a few bins, for methods that learn a weight for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.methods.insights import Iteration, patterns, spectra
from bci_online.methods.shared.spectrum import Spectra, weighted_power
from bci_online.methods.trials import Trials

N_BINS = "about how many frequency bins the band is learned in"
SMOOTHING = "width of the Gaussian that smooths each spectrum, as a share of the band"


@dataclass(frozen=True, eq=False)
class Bins:
    """The band in about `count` bins of equal width, each pooling neighbouring frequencies."""

    spectra: Spectra
    count: int

    @cached_property
    def members(self) -> Floats:
        """Bins × frequencies, of ones and zeros."""
        total = len(self.spectra.freqs)
        size = max(1, round(total / self.count))
        index = np.minimum(np.arange(total) // size, total // size - 1)
        members: Floats = (index == np.unique(index)[:, np.newaxis]).astype(np.float64)
        return members

    @property
    def freqs(self) -> Floats:
        centres: Floats = self.members @ self.spectra.freqs / self.members.sum(axis=1)
        return centres

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def _cross_spectra(self) -> Floats:
        return self.spectra.class_means(self.members).swapaxes(0, 1)

    def covariances(self, weights: Floats) -> Floats:
        """Classes × channels × channels: the class means under one weight for each bin."""
        return np.stack([np.tensordot(weights, means, axes=1) for means in self._cross_spectra])

    def patterns(self, filters: Floats, weights: Floats) -> Floats:
        """Channels × sources, where each source has its own row of weights."""
        pairs = zip(filters.T, weights, strict=True)
        return np.column_stack([self.covariances(row).mean(axis=0) @ w for w, row in pairs])

    def snapshot(
        self, count: int, labels: Sequence[str], filters: Floats, weights: Floats
    ) -> Iteration:
        maps = patterns(labels, self.patterns(filters, weights))
        return Iteration(f"iteration {count}", maps, spectra(labels, self.freqs, weights))

    def energies(self, filters: Floats) -> Floats:
        """Trials × sources × bins."""
        return self.spectra.energies(filters) @ self.members.T

    def smooth(self, weights: Floats, share: float) -> Floats:
        """Under a Gaussian whose standard deviation is `share` of the band."""
        if share * len(self) < 0.1:
            return weights
        smoothed: Floats = gaussian_filter1d(weights, share * len(self), mode="nearest")
        return smoothed

    def branch(self, trials: Trials, filters: Floats, weights: Floats, log: bool = True) -> Branch:
        """The branch that measures each source's weighted energy on the decoder's window."""
        half = self.spectra.step / 2
        edges = np.append(self.spectra.freqs - half, self.spectra.freqs[-1] + half)
        statistic = weighted_power(trials, np.arange(len(weights)), edges, weights @ self.members)
        return Branch(filters, trials.sos, statistic, log=log)


def bin_scales(energies: Floats) -> Floats:
    """Sources × bins: the unit in which a classifier's weight on each energy is penalised.

    A bin's own spread would leave the quietest bins free to take huge weights on mere noise.
    """
    spreads = energies.std(axis=0)
    scales: Floats = np.hypot(spreads, spreads.mean(axis=1, keepdims=True)) + 1e-9 * energies.mean()
    return scales
