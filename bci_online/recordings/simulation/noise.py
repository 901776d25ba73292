"""What is random in simulated signal: coloured noise, slow drift, and spells that come and go."""

import numpy as np
from scipy import signal

from bci_online.arrays import Floats, Mask

_DRIFT_PERIODS = (300.0, 3600.0)  # seconds
_DRIFT_WAVES = 6


class Filter:
    """Second-order sections that carry their state from chunk to chunk."""

    def __init__(self, sections: Floats, width: int) -> None:
        self.sections = sections
        self.state = np.zeros((len(sections), 2, width))

    def __call__(self, chunk: Floats) -> Floats:
        filtered: Floats
        filtered, self.state = signal.sosfilt(self.sections, chunk, axis=0, zi=self.state)
        return filtered


def colouring(sections: Floats, width: int, sfreq: float) -> Filter:
    """A filter that turns unit white noise into coloured noise of unit variance."""
    impulse_response = signal.sosfilt(sections, signal.unit_impulse(round(10 * sfreq)))
    scaled = sections.copy()
    scaled[0, :3] /= np.linalg.norm(impulse_response)
    return Filter(scaled, width)


def pink_sections(sfreq: float) -> Floats:
    """Poles and zeros that alternate octave by octave give 1/f power, from 0.5 Hz up."""
    corners = 0.5 * 2.0 ** np.arange(np.log2(sfreq) + 1)
    roots = np.exp(-2 * np.pi * corners / sfreq)
    sections: Floats = signal.zpk2sos(roots[1::2], roots[::2], 1)
    return sections


def lag_sections(seconds: float, sfreq: float) -> Floats:
    """Two equal poles: a step goes through as a smooth rise with no overshoot."""
    pole = np.exp(-1 / (seconds * sfreq))
    return np.array([[(1 - pole) ** 2, 0, 0, 1, -2 * pole, pole**2]])


class Drift:
    """Slow curves of unit variance. They do not start at 0, so each session is another day."""

    def __init__(self, rng: np.random.Generator, count: int) -> None:
        self._rates = 2 * np.pi / np.geomspace(*_DRIFT_PERIODS, _DRIFT_WAVES)
        self._weights = rng.normal(0, _DRIFT_WAVES**-0.5, (2 * _DRIFT_WAVES, count))

    def at(self, seconds: Floats) -> Floats:
        """Seconds × curves."""
        angles = np.outer(seconds, self._rates)
        return np.hstack((np.sin(angles), np.cos(angles))) @ self._weights


class Spells:
    """A state that lasts for some seconds at random times, and for `share` of all the time."""

    def __init__(
        self, rng: np.random.Generator, share: float, seconds: tuple[float, float]
    ) -> None:
        self._rng = rng
        self._seconds = seconds
        self._pause_ratio = (1 - share) / share if share else np.inf
        self._edges = [0.0]
        """Of a pause, a spell, a pause and so on."""

    def at(self, seconds: Floats) -> Mask:
        while self._edges[-1] <= seconds[-1]:
            pause, spell = self._rng.uniform(*self._seconds, 2)
            start = self._edges[-1] + self._pause_ratio * pause
            self._edges += [start, start + spell]
        during: Mask = np.searchsorted(self._edges[1:], seconds, side="right") % 2 == 1
        return during
