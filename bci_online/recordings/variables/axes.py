"""Which axis of an array counts the trials, which the channels and which the samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import InputError
from bci_online.recordings.read_options import AXES

Order = Sequence[str]

_CLEARLY_LONGER = 4  # times: so many more samples than channels leave no doubt
_MOST_LIKELY_CHANNELS = 400


@dataclass(frozen=True)
class Axes:
    """What is known of an array's axes. A count is 0 where it is unknown."""

    name: str
    order: Order
    trials: int
    channels: int
    shortest_trial: float
    """Samples. Where there is doubt, trials this long are taken to come first, with a warning."""

    def arrange(self, data: NDArray[Any], warnings: list[str]) -> NDArray[Any]:
        """As trials × channels × samples, or as channels × samples."""
        if data.ndim != len(self.order):
            while data.ndim > 3 and 1 in data.shape[1:]:  # as networks take their input
                data = data.squeeze(data.shape.index(1, 1))
            data = np.atleast_2d(data)
        shape = " × ".join(map(str, data.shape))
        if data.ndim > 3:
            raise InputError(f"{self.name} is {shape}. Save it as trials × channels × samples.")
        if self.order and len(self.order) != data.ndim:
            raise InputError(f"--order names {len(self.order)} axes, but {self.name} is {shape}.")
        order, *others = [self.order] if self.order else self._orders(data.shape)
        if others:
            flags = " or ".join(f"--order {','.join(each)}" for each in (order, *others))
            doubt = f"the axes of {self.name} ({shape}) are ambiguous. Name them with {flags}."
            if order[0] != "trials" or data.shape[order.index("samples")] < self.shortest_trial:
                raise InputError(doubt)
            warnings.append(f"{doubt} The first is assumed.")
        return data.transpose([order.index(axis) for axis in AXES if axis in order])

    def _orders(self, shape: tuple[int, ...]) -> list[Order]:
        """Those that it may be in, the likeliest first."""
        if len(shape) == 2:
            are_rows = shape[0] == self.channels if self.channels in shape else shape[0] < shape[1]
            return [AXES[1:] if are_rows else AXES[:0:-1]]
        counted = [axis for axis in range(3) if shape[axis] == self.trials]
        if counted in ([0, 2], [1, 2]) and shape[3 - sum(counted)] > self.trials:
            return [_order(*counted), _order(*counted[::-1])]
        if counted:
            return self._with_trials_on(counted[0], shape)
        if self.channels in shape[1:]:
            is_longest = shape[0] > max(shape[1:])
            channel_axis = shape.index(self.channels, 1)
            return [_order(0, channel_axis), _order(3 - channel_axis, channel_axis)][
                : 1 + is_longest
            ]
        if self.channels == shape[0]:
            return [_order(2 if shape[1] > shape[2] else 1, 0)]
        if shape[1] > 2 * shape[2]:
            return [_order(2, 0), _order(0, 2)]
        if shape[0] > shape[2]:
            return [AXES, _order(2, 1)]
        return self._with_trials_on(0, shape)

    def _with_trials_on(self, axis: int, shape: tuple[int, ...]) -> list[Order]:
        earlier, later = (each for each in range(3) if each != axis)
        first, second = shape[earlier], shape[later]
        usual, turned = _order(axis, earlier), _order(axis, later)
        if self.channels in (first, second):
            return [usual if first == self.channels else turned]
        if first <= second:
            return [usual]
        if first >= _CLEARLY_LONGER * second or first > _MOST_LIKELY_CHANNELS:
            return [turned]
        return [usual, turned] if first <= 2 * second else [turned, usual]


def _order(trial_axis: int, channel_axis: int) -> Order:
    names = {trial_axis: "trials", channel_axis: "channels"}
    return [names.get(axis, "samples") for axis in range(3)]
