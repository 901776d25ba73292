"""What good signal looks like: the statistics that training stores for the quality gate.

Most are of a hop's swing, each channel's greatest distance from the last sample of the hop before,
which no DC offset affects.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, check_array
from bci_online.errors import require

Quality = Literal["ok", "artifact", "flat", "gap", "settling"]

SETTLING_SECONDS = 0.25  # about as long as the usual 7-30 Hz band-pass rings
_FLAT_SECONDS = 0.1  # a cycle of alpha, for which no live electrode stands still
_FLAT_SAMPLES = 8  # at a low rate, fewer may be equal by coarse rounding
RIDGE = 1e-3  # of each variance, so that an average reference leaves a covariance invertible
NOT_A_VOLTAGE = 1e12  # µV; such a value is as good as missing


@dataclass(frozen=True, eq=False)
class SignalStats:
    """What each channel looked like in training, in µV."""

    typical: Floats
    """The median swing of a hop."""
    ceiling: Floats
    """A swing above this is an artifact."""
    floor: Floats
    """Swings that stay at or below this are flat."""

    def check(self, channels: int) -> None:
        for name in ("typical", "ceiling", "floor"):
            check_array(f"the signal's {name} swing", getattr(self, name), channels)


@dataclass(frozen=True, eq=False)
class ChannelStats:
    """How the channels varied together in training."""

    covariance: Floats
    """Channels × channels, in µV², in the bands that the model passes."""

    def check(self, channels: int) -> None:
        check_array("the channels' covariance", self.covariance, channels, channels)
        require((self.covariance.diagonal() >= 0).all(), "a channel's variance is negative")


@dataclass(frozen=True)
class SpectrumStats:
    """How far from level the spectrum was in training."""

    contrast: float
    """The median, as `no_brain.py` measures it."""


def hop_swings(piece: NDArray[Any], hop: int) -> Floats:
    """Hops × channels, for samples × channels: one sample, and then whole hops."""
    blocks = piece[1:].reshape(-1, hop, piece.shape[1])
    previous = piece[:-1:hop]
    swings: Floats = np.maximum(blocks.max(axis=1) - previous, previous - blocks.min(axis=1))
    return swings


def hops_to_flat(sfreq: float, hop: int) -> int:
    """For how many hops a channel must be still to count as flat."""
    return math.ceil(max(_FLAT_SECONDS * sfreq, _FLAT_SAMPLES) / hop)


def learn_signal_stats(stretches: Iterable[NDArray[Any]], sfreq: float, hop: int) -> SignalStats:
    """From continuous stretches of training signal (samples × channels, some seconds each)."""
    per_second = max(1, round(sfreq / hop))
    typical, peaks = [], []
    for stretch in stretches:
        hops = (len(stretch) - 1) // hop
        for first in range(0, hops, per_second):
            piece = stretch[first * hop : min(first + per_second, hops) * hop + 1]
            swings = hop_swings(piece, hop)
            typical.append(np.median(swings, axis=0))
            peaks.append(swings.max(axis=0))
    require(peaks, "the hop is longer than every continuous stretch of signal. Shorten it.")
    usual = _finite_quantile(typical, 0.5)
    # Blinks and muscle tone belong to an ordinary session, so the ceiling clears them.
    ceiling = np.maximum(10 * _finite_quantile(peaks, 0.5), 3 * _finite_quantile(peaks, 0.9))
    # A hundredth of the usual swing is less than an amplifier's own noise.
    return SignalStats(typical=usual, ceiling=ceiling, floor=0.01 * usual)


def _finite_quantile(rows: list[Floats], quantile: float) -> Floats:
    columns = (column[column < NOT_A_VOLTAGE] for column in np.array(rows, dtype=np.float64).T)
    return np.array([np.quantile(column, quantile) if column.size else 0.0 for column in columns])
