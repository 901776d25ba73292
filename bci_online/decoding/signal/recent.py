"""The last few seconds of raw signal, in whole hops."""

import math
from collections.abc import Iterator

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.passed_spectra import PIECE_SECONDS
from bci_online.decoding.quality.usual import SETTLING_SECONDS


class RecentSignal:
    """Enough to settle new filters and fill their window. `start` is the first hop's sample."""

    def __init__(self, model: Model, start: int) -> None:
        window = max(model.window, model.detector.window if model.detector else 0)
        samples = window + (SETTLING_SECONDS + PIECE_SECONDS) * model.sfreq
        self.capacity = math.ceil(samples / model.hop) + 1
        self._blocks = np.zeros((self.capacity, model.hop, len(model.channels)))
        self._broken = [False] * self.capacity
        self._hop = model.hop
        self._first = self.hops = start // model.hop
        """How many hops there have been since sample 0."""

    def append(self, block: Floats, broken: bool) -> None:
        slot = self.hops % self.capacity
        self._blocks[slot] = block
        self._broken[slot] = broken
        self.hops += 1

    @property
    def start(self) -> int:
        """The oldest sample that is kept."""
        return max(self._first, self.hops - self.capacity) * self._hop

    def __iter__(self) -> Iterator[tuple[Floats, int, bool]]:
        """Each hop, its last sample, and whether samples were lost within it."""
        for index in range(self.start // self._hop, self.hops):
            slot = index % self.capacity
            yield self._blocks[slot], (index + 1) * self._hop - 1, self._broken[slot]

    def latest(self, hops: int) -> Floats | None:
        """The last `hops` hops and the sample before them, if they are there and unbroken."""
        slots = [index % self.capacity for index in range(self.hops - hops - 1, self.hops)]
        if self.hops - self._first <= hops or any(self._broken[slot] for slot in slots[1:]):
            return None
        return self._blocks.take(slots, axis=0).reshape(-1, self._blocks.shape[2])[self._hop - 1 :]
