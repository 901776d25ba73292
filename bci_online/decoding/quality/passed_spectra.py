"""Short pieces of signal as a model's filters pass them, channel by channel."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model

PIECE_SECONDS = 0.5  # gives bins 2 Hz wide, which tell mains from the bands beside it

_MAINS = np.outer((50, 60), np.arange(1, 9)).ravel()  # Hz, with harmonics
_STOPPED = 0.02  # a gain below this is a notch's, or a stop band's
_LEAK_BINS = 2.5  # on each side of a sine, under a Hann taper


def _gains(branches: Sequence[Branch], cycles: Floats) -> Floats:
    """The most that any branch passes, of its own peak, at these cycles a sample."""
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), np.r_[cycles, np.linspace(0, 0.5, 512)]))
    filters = {branch.sos.tobytes(): branch.sos for branch in branches}.values()
    each = np.abs([np.prod((sos[:, :3] @ delays) / (sos[:, 3:] @ delays), 0) for sos in filters])
    most: Floats = (each / (each.max(axis=1, keepdims=True) + 1e-300)).max(axis=0)
    return most[: len(cycles)]


class Passband:
    def __init__(self, model: Model, samples: int) -> None:
        branches, sfreq = list(chain(*model.branch_sets)), model.sfreq
        self.frequencies = np.arange(samples // 2 + 1, dtype=np.float64) * sfreq / samples
        self.gains = _gains(branches, self.frequencies / sfreq)
        # A notch removes a sine whole, though the taper smears it over the bins on either side.
        mains = _MAINS[sfreq / 2 > _MAINS]
        for hz in mains[_gains(branches, mains / sfreq) < _STOPPED]:
            near = np.abs(self.frequencies - hz) <= _LEAK_BINS * sfreq / samples
            self.gains[near] = np.minimum(self.gains[near], _STOPPED)
        taper = np.hanning(samples + 2)[1:-1, np.newaxis]
        self._taper = taper * np.sqrt(2 / samples / np.square(taper).sum())

    def spectra(self, piece: Floats) -> NDArray[np.complex128]:
        """Bins × channels for samples × channels. Their squared sizes add up to the variance."""
        return np.fft.rfft((piece - piece.mean(axis=0)) * self._taper, axis=0)

    def passed(self, spectra: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """What the filters leave of `spectra`, without the bins that they stop."""
        bins = self.gains > _STOPPED
        return spectra[bins] * self.gains[bins, np.newaxis]
