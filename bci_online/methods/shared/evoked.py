"""Windows as a few whitened cosine waves, in which SOBDA looks for an evoked response."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.signal.filters import bandpass
from bci_online.decoding.signal.statistics import Template
from bci_online.methods.shared.covariance import whiten
from bci_online.methods.shared.validation import Folds, separation
from bci_online.methods.trials import Trials

_FILTER_ORDER = 2  # a steeper high-pass would ring for seconds
_LEAST_Z = 3.5


@dataclass(frozen=True, eq=False)
class Evoked:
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
        high = min(band[1], 0.45 * trials.sfreq)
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
