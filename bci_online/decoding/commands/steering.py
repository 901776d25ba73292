"""From class probabilities to a cursor's velocity."""

import math
from collections.abc import Mapping, Sequence

from bci_online.errors import InputError

Axes = str | Mapping[str, Sequence[str | None]]
Ends = tuple[int | None, int | None]
"""An axis's negative and positive class. With one None, it moves only the other way."""
NamedEnds = tuple[str | None, str | None]


def class_index(name: str, classes: Sequence[str], option: str) -> int:
    if name not in classes:
        raise InputError(f"{option} names {name!r}, but the classes are {', '.join(classes)}.")
    return classes.index(name)


def smoothing_rate(seconds: float, hop_seconds: float) -> float:
    """The share of the way that an average with this time constant moves in one hop."""
    return -math.expm1(-hop_seconds / seconds) if seconds else 1.0


def _parse_axes(text: str) -> dict[str, list[str]]:
    axes = {}
    for part in text.split(","):
        axis, _, ends = (word.strip() for word in part.partition("="))
        if axis.lower() in axes:
            raise InputError(f"axes maps {axis} twice.")
        axes[axis.lower()] = [name.strip() for name in ends.split(":")]
    return axes


def axis_classes(axes: Axes | None, classes: Sequence[str], idle: int | None) -> list[Ends | None]:
    """For x and for y, the (negative, positive) classes, or None where the axis is unmapped."""
    if axes is None:
        active = [name for index, name in enumerate(classes) if index != idle]
        axes = dict(zip("xy", zip(active[::2], active[1::2], strict=False), strict=False))
    mapping = _parse_axes(axes) if isinstance(axes, str) else axes
    pairs = {}
    for axis, ends in mapping.items():
        if axis not in ("x", "y") or len(ends) != 2 or ends[0] == ends[1] or not any(ends):
            raise InputError("axes takes two different classes an axis: x=left:right,y=feet:hands.")
        negative, positive = (class_index(end, classes, "axes") if end else None for end in ends)
        pairs[axis] = negative, positive
    return [pairs.get("x"), pairs.get("y")]


def axis_names(ends: Ends | None, classes: Sequence[str]) -> NamedEnds | None:
    if ends is None:
        return None
    negative, positive = (None if end is None else classes[end] for end in ends)
    return negative, positive


def _one_way(probs: list[float], index: int) -> float:
    """How far a class leads the strongest other one, if it does."""
    return max(probs[index] - max(probs[:index] + probs[index + 1 :]), 0.0)


class Steering:
    """Each axis follows the difference of two probabilities, smoothed, past a dead zone."""

    def __init__(
        self,
        axes: Sequence[Ends | None],
        hop_seconds: float,
        smoothing: float,
        dead_zone: float,
    ) -> None:
        self._axes = [(axis, *ends) for axis, ends in enumerate(axes) if ends]
        self._rate = smoothing_rate(smoothing, hop_seconds)
        self._dead_zone = dead_zone
        self.stop()

    def stop(self) -> None:
        self._levels = [0.0, 0.0]

    def carry_on(self, previous: "Steering") -> None:
        if previous._axes == self._axes:
            self._levels = list(previous._levels)

    def update(self, probs: list[float]) -> tuple[float, float]:
        velocity = [0.0, 0.0]
        for axis, negative, positive in self._axes:
            if negative is not None and positive is not None:
                push = probs[positive] - probs[negative]
            elif positive is not None:
                push = _one_way(probs, positive)
            else:
                push = -_one_way(probs, negative or 0)
            level = self._levels[axis]
            level += self._rate * (push - level)
            self._levels[axis] = level
            if level > self._dead_zone:
                velocity[axis] = (level - self._dead_zone) / (1 - self._dead_zone)
            elif level < -self._dead_zone:
                velocity[axis] = (level + self._dead_zone) / (1 - self._dead_zone)
        return velocity[0], velocity[1]
