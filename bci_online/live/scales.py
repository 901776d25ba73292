"""From a stream's values to microvolts, whether or not it declares its unit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.recordings.stream_header import StreamHeader
from bci_online.recordings.units import microvolt_factors, microvolts_per, typical_amplitude

_CONTRADICTIONS = 4  # weighings, at two a second: longer than a blink or a knock on the cap
_CONFIRMATIONS = 40  # 20 s, by which an amplifier has settled


def microvolt_scales(
    header: StreamHeader, columns: Sequence[int], recent: NDArray[Any] | None
) -> tuple[Floats, list[str]]:
    """The µV in one step of each of `columns`, and warnings. `recent` is raw samples × channels."""
    picks = list(columns)
    gains = np.array(header.gains)[picks]
    preview = np.empty((0, len(picks))) if recent is None else recent[:, picks] * gains
    units = [header.channels[index].unit for index in picks]
    factors, warnings = microvolt_factors(units, lambda: preview)
    return gains * factors, warnings


def declares_unit(header: StreamHeader, columns: Sequence[int]) -> bool:
    return all(microvolts_per(header.channels[index].unit) for index in columns)


class UnitGuess:
    """Chooses the samples from which an undeclared unit is inferred.

    An amplifier's first seconds can mislead, so the guess yields to samples that contradict it
    several times running. Once it has long held it is final: the faint noise of an amplifier
    that is unplugged later must not be scaled up to look like signal.
    """

    def __init__(self, header: StreamHeader) -> None:
        self.evidence: NDArray[Any] | None = None
        """Raw samples × channels, for `microvolt_scales`."""
        self._header = header
        self._agreeing = self._contradicting = 0

    @property
    def is_final(self) -> bool:
        return self._agreeing >= _CONFIRMATIONS

    def weigh(self, recent: NDArray[Any], columns: Sequence[int]) -> bool:
        """Returns whether these samples have become the evidence."""
        signal = recent[:, list(columns)]
        if not (typical_amplitude(signal[: len(signal) // 4]) and typical_amplitude(signal)):
            return False  # not yet live from end to end
        if self.evidence is not None:
            guessed, _ = microvolt_scales(self._header, columns, self.evidence)
            if np.array_equal(guessed, microvolt_scales(self._header, columns, recent)[0]):
                self._agreeing += 1
                self._contradicting = 0
                return False
            self._contradicting += 1
            if self._contradicting < _CONTRADICTIONS:
                return False
        self.evidence = recent
        self._agreeing = self._contradicting = 0
        return True
