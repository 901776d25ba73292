"""Simulated trials with a known answer.

Each class has a source with two equally strong rhythms on one topography. The informative one is
45% weaker in its own class; the other varies from trial to trial whatever the class. Pink
background sources lie over both, so only a method that learns the spectrum can do well.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfftfreq


def coloured(rng, shape, samples, gains):
    """Gaussian noise of unit variance with this amplitude spectrum."""
    kept = np.flatnonzero(gains)
    spectra = np.zeros((*shape, len(gains)), dtype=np.complex64)
    draws = rng.standard_normal((*shape, 2 * len(kept)), dtype=np.float32).view(np.complex64)
    spectra[..., kept] = draws * (gains[kept] * samples / (2 * np.linalg.norm(gains)))
    return irfft(spectra, samples).astype(np.float64)


@dataclass(frozen=True)
class Planted:
    """One simulated head. Draws with different seeds are fresh trials from the same head."""

    channels: int = 32
    classes: int = 2
    sfreq: float = 100.0
    seconds: float = 3.0
    band: tuple = (7, 30)
    informative: tuple = (20, 23)
    distractor: tuple = (9, 13)
    suppression: float = 0.45
    variation: float = 0.33
    """Standard deviation of the distractor's log amplitude."""
    background: float = 4.0
    """Its amplitude on a channel, where a rhythm's is 1."""
    seed: int = 0

    @property
    def samples(self):
        return round(self.seconds * self.sfreq)

    @cached_property
    def topographies(self):
        """Channels × classes."""
        return np.random.default_rng([self.seed, 0]).standard_normal((self.channels, self.classes))

    @cached_property
    def _mixing(self):
        sources = self.channels + self.channels // 2
        mixing = np.random.default_rng([self.seed, 1]).standard_normal((self.channels, sources))
        return self.background * mixing / np.sqrt(sources)

    def rhythm(self, rng, shape, band):
        freqs = rfftfreq(self.samples, 1 / self.sfreq)
        return coloured(rng, shape, self.samples, 1.0 * ((freqs >= band[0]) & (freqs <= band[1])))

    def noise(self, rng, trials):
        freqs = rfftfreq(self.samples, 1 / self.sfreq)
        pink = (freqs > 0) / np.sqrt(np.maximum(freqs, 1))
        return self._mixing @ coloured(rng, (trials, self._mixing.shape[1]), self.samples, pink)

    def draw(self, trials=200, seed=0):
        """(trials × channels × samples in µV, labels), with the classes in equal numbers."""
        rng = np.random.default_rng([self.seed, 2, seed])
        y = rng.permutation(np.arange(trials) % self.classes)
        shape = trials, self.classes
        own = y[:, None, None] == np.arange(self.classes)[:, None]
        sources = (1 - self.suppression * own) * self.rhythm(rng, shape, self.informative)
        gains = np.exp(self.variation * rng.standard_normal((*shape, 1)))
        sources += gains * self.rhythm(rng, shape, self.distractor)
        return 5 * (self.topographies @ sources + self.noise(rng, trials)), y


EEG = Planted()
DENSE_EEG = Planted(channels=118)
ECOG = Planted(
    channels=48,
    classes=3,
    sfreq=1000.0,
    seconds=1.0,
    band=(40, 200),
    informative=(110, 140),
    distractor=(50, 70),
)
