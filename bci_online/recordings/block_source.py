"""Brain signal in µV, fetched from a file a block at a time."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.arrays import Floats
from bci_online.errors import InputError
from bci_online.recordings.contents import Reader
from bci_online.recordings.recording import Samples

BLOCK_VALUES = 2**19

_SHORT_BLOCKS = 4
_SHARED_BLOCKS = 16  # 32 MB at the most


@lru_cache(_SHARED_BLOCKS)
def _shared_slot(source: object, first: int) -> dict[int, Samples]:
    """Room for a block of a short recording. Training returns to those again and again."""
    return {}


class BlockSource:
    """Keeps few blocks, so small reads are fast and memory is bounded."""

    def __init__(
        self, path: Path | None, read: Reader, samples: int, picks: Sequence[int], factors: Floats
    ) -> None:
        self._path = path
        self._read = read
        self._samples = samples
        self._picks = picks
        self._factors = factors
        self._length = BLOCK_VALUES // max(len(picks), 16)
        self._latest: dict[int, Samples] = {}
        self._key = object()  # unlike `self`, it keeps no file alive

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._path, self._read, self._samples, self._picks, self._factors)

    def __call__(self, start: int, stop: int) -> Samples:
        signal = np.empty((stop - start, len(self._picks)), dtype=np.float32)
        for first in range(start - start % self._length, stop, self._length):
            low, high = max(start, first), min(stop, first + self._length)
            signal[low - start : high - start] = self._block(first)[low - first : high - first]
        return signal

    def _block(self, first: int) -> Samples:
        is_short = self._samples <= _SHORT_BLOCKS * self._length
        slot = _shared_slot(self._key, first) if is_short else self._latest
        if (block := slot.get(first)) is None:
            try:
                values = self._read(first, min(first + self._length, self._samples), self._picks)
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(
                    f"cannot read {self._path or 'the recording'}: "
                    f"it is damaged, or changed while in use ({error})."
                ) from error
            with np.errstate(over="ignore", invalid="ignore"):
                block = (values * self._factors).astype(np.float32)
            block[np.isinf(block)] = np.nan
            slot.clear()
            slot[first] = block
        return block
