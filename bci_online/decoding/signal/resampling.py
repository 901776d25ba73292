"""Causal downsampling by any ratio, with a Blackman-windowed sinc.

Output k is due when input floor(k · ratio) arrives, and lags it by ten output samples. The gain
is flat to 0.36 of the output rate, and what would alias into that range is down by over 70 dB.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_online.arrays import Floats

_HALF_WIDTH = 10  # output samples; it sets the lag and the 70 dB stated above
_BATCH_VALUES = 2**20  # 8 MiB at a time, however long the chunk


class Resampler:
    def __init__(self, ratio: float) -> None:
        """`ratio` is the input rate over the output rate."""
        self._ratio = ratio
        self._taps = math.ceil(2 * _HALF_WIDTH * ratio) + 1
        self._past: Floats | None = None
        self._received = self._produced = 0
        self._gap_pending = False

    def needed(self, outputs: int) -> int:
        """How many more inputs give `outputs` more outputs."""
        return int((self._produced + outputs - 1) * self._ratio) + 1 - self._received

    def push(self, chunk: NDArray[Any], gaps: Sequence[int]) -> tuple[Floats, list[int], list[int]]:
        """Return the outputs, the index in `chunk` at which each fell due, and their gaps."""
        outputs = [np.empty((0, chunk.shape[1]))]
        due: list[int] = []
        moved = []
        batch = max(1, int(_BATCH_VALUES * self._ratio) // (self._taps * chunk.shape[1]))
        starts = sorted({*range(0, len(chunk), batch), *gaps})
        for start, stop in zip(starts, [*starts[1:], len(chunk)], strict=False):
            if start in gaps:
                self._past = None
                self._gap_pending = True
            values, indices = self._filter(chunk[start:stop])
            if self._gap_pending and indices:
                moved.append(len(due))
                self._gap_pending = False
            outputs.append(values)
            due += [start + index for index in indices]
        return np.concatenate(outputs), due, moved

    def _filter(self, piece: NDArray[Any]) -> tuple[Floats, list[int]]:
        if self._past is None:
            self._past = np.repeat(piece[:1].astype(np.float64), self._taps - 1, axis=0)
        signal = np.concatenate((self._past, piece))
        first = self._received
        self._received += len(piece)
        positions = np.arange(self._produced, int(self._received / self._ratio) + 2) * self._ratio
        positions = positions[positions < self._received]
        newest = positions.astype(np.int64)
        ages = (positions - newest)[:, np.newaxis] + np.arange(self._taps)[::-1]
        offsets = np.minimum(ages / self._ratio - _HALF_WIDTH, _HALF_WIDTH)
        angles = np.pi * offsets / _HALF_WIDTH
        kernels = np.sinc(offsets) * (0.42 + 0.5 * np.cos(angles) + 0.08 * np.cos(2 * angles))
        kernels /= kernels.sum(axis=1, keepdims=True)  # or a DC offset would turn into ripple
        windows = sliding_window_view(signal, self._taps, axis=0)[newest - first]
        self._past = signal[len(piece) :]
        self._produced += len(newest)
        with np.errstate(invalid="ignore"):  # infinities become NaN, which the gate reports
            return (windows @ kernels[..., np.newaxis])[..., 0], (newest - first).tolist()
