"""Fits a source's channels, unit and rate to a model, the same way for streams and files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, is_unlabelled, match_channels
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.repair import repair
from bci_online.decoding.signal.resampling import Resampler
from bci_online.errors import InputError

SAME_RATE = 0.005
"""Nominal rates that differ by less than this share count as equal."""

Times = Sequence[float] | Floats


def _spared(model: Model, channels: Sequence[str]) -> list[str]:
    """The channels that a labelled source lacks, if the model can do without them."""
    present = set(map(canonical_name, channels))
    absent = np.array([canonical_name(name) not in present for name in model.channels])
    if is_unlabelled(channels) or is_unlabelled(model.channels) or not repair(model, absent):
        return []
    return [model.channels[index] for index in np.flatnonzero(absent)]


class Feed:
    """`decoder.push(*feed.convert(chunk, times, gaps))` decodes a source's raw chunk.

    `channels` names the source's brain channels. `columns` says where they are in a chunk, if it
    holds others too, and `scales` gives the µV in one unit of each. Give `missing` to the decoder.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str],
        sfreq: float,
        *,
        columns: Sequence[int] | None = None,
        scales: Sequence[float] | None = None,
    ) -> None:
        ratio = sfreq / model.sfreq
        if not ratio > 1 - SAME_RATE:
            raise InputError(
                f"its rate, {sfreq:g} Hz, is lower than the model's {model.sfreq:g} Hz. "
                "Raise the rate, or train on recordings made at this one."
            )
        renamed = is_unlabelled(channels) and len(channels) == len(model.given_names)
        if renamed:
            channels = model.given_names
        unused = [name for name, used in zip(model.channels, model.used, strict=True) if not used]
        match = match_channels(model.channels, channels, optional=unused + _spared(model, channels))
        self.missing = [n for n, pick in zip(model.channels, match.picks, strict=True) if pick < 0]
        """The model's channels that the source lacks. They are fed as zeros."""
        self.warnings: list[str] = []
        self.by_position = match.by_position or renamed
        if match.by_position:
            self.warnings.append("channels are unlabelled, so they are matched by position")
        self._ratio = ratio
        self._resampler = Resampler(ratio) if ratio > 1 + SAME_RATE else None
        if self._resampler:
            self.warnings.append(f"resampling from {sfreq:g} Hz to the model's {model.sfreq:g} Hz")

        picks = np.maximum(match.picks, 0)
        self._columns = picks if columns is None else np.asarray(columns)[picks]
        self._in_order = np.array_equal(self._columns, np.arange(len(picks)))
        self._width = len(picks)
        factors = np.ones(len(picks)) if scales is None else np.array(scales, np.float64)[picks]
        factors[np.array(match.picks) < 0] = 0
        self._scales = None if (factors == 1).all() else factors

    def model_index(self, index: int) -> int:
        """A source sample's index, counted at the model's rate."""
        return round(index / self._ratio) if self._resampler else index

    def needed(self, samples: int) -> int:
        """How many source samples give this many at the model's rate."""
        return self._resampler.needed(samples) if self._resampler else samples

    def convert(
        self, chunk: NDArray[Any], times: Times, gaps: Sequence[int] = ()
    ) -> tuple[NDArray[Any], Times, Sequence[int]]:
        if not self._in_order or chunk.shape[1] != self._width:
            chunk = chunk.take(self._columns, axis=1)
        if self._scales is not None:
            chunk = chunk * self._scales
        if self._resampler is None:
            return chunk, times, gaps
        chunk, due, gaps = self._resampler.push(chunk, gaps)
        return chunk, [times[index] for index in due], gaps
