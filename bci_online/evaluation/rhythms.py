"""Whether a person has a rhythm that the tasks change, and which tasks differ most.

r² is the share of the variance in trials' mean log power that two conditions explain. Its peak is
sought over the sensorimotor channels and the training band, and is tested against the peaks that
shuffled labels give, which allows for that search.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.markers import idle_class
from bci_online.evaluation.trial_power import measure_power
from bci_online.methods.shared.physiology import sensorimotor
from bci_online.scoring.metrics import SIGNIFICANT, unit_columns
from bci_online.training.blocks import find_blocks
from bci_online.training.trial_set import TrialSet

_FEWEST_RESTS = 3
_SHUFFLES = 999


@dataclass(frozen=True, eq=False)
class Contrast:
    first: str
    second: str | None
    """None for rest."""
    r2: Floats
    """Channels × frequencies; negative where `first` has less power."""
    channel: str
    frequency: float
    peak: float
    """The signed r² at `channel` and `frequency`."""
    p_value: float

    @property
    def name(self) -> str:
        return f"{self.first} against {self.second or 'rest'}"


@dataclass(frozen=True, eq=False)
class Screening:
    channels: tuple[str, ...]
    kind: str
    frequencies: Floats
    seconds: Floats
    """From the cue to the middle of each frame."""
    erd: dict[str, Floats]
    """For each task, channels × frequencies × seconds: the change in power from rest, in %.

    Where there is no rest, it is the change from the mean of all trials.
    """
    contrasts: list[Contrast]
    """Each task against rest, then each pair of tasks."""
    in_blocks: bool

    @property
    def against_rest(self) -> list[Contrast]:
        return [contrast for contrast in self.contrasts if contrast.second is None]

    @property
    def pairs(self) -> list[Contrast]:
        return [contrast for contrast in self.contrasts if contrast.second is not None]

    @property
    def best_pair(self) -> Contrast | None:
        """None unless some two tasks differ beyond chance."""
        return _strongest(self.pairs)

    @property
    def lines(self) -> list[str]:
        """The findings, in sentences."""
        lines = []
        if rhythm := _strongest(self.against_rest):
            lines.append(f"A rhythm follows the tasks, most clearly {_describe(rhythm)}.")
        elif self.against_rest:
            lines.append("No rhythm differs clearly between a task and rest.")
        else:
            lines.append("The recordings hold no rest to compare the tasks with.")
        if pair := self.best_pair:
            opening = "The best pair of tasks is" if len(self.pairs) > 1 else "The tasks differ:"
            lines.append(f"{opening} {_describe(pair)}.")
        elif self.pairs:
            lines.append("No two tasks differ clearly at any one channel and frequency.")
        if self.in_blocks:
            lines.append("The labels come in blocks, so drift could give such differences.")
        return lines


def _strongest(contrasts: Sequence[Contrast]) -> Contrast | None:
    clear = [each for each in contrasts if each.p_value * len(contrasts) < SIGNIFICANT]
    return max(clear, key=lambda contrast: abs(contrast.peak), default=None)


def _describe(contrast: Contrast) -> str:
    return (
        f"{contrast.name}, with {'less' if contrast.peak < 0 else 'more'} power at "
        f"{contrast.channel.rstrip('.')}, {contrast.frequency:.0f} Hz "
        f"(r² {abs(contrast.peak):.2f}, p = {contrast.p_value:.2g})"
    )


def screen_rhythms(trials: TrialSet, dead_channels: Sequence[str] = ()) -> Screening:
    live = ~np.isin(trials.channels, dead_channels)
    channels = tuple(name for name in trials.channels if name not in dead_channels)
    kind = trials.recordings[0].kind
    resting = idle_class(trials.classes)
    power = measure_power(trials, live, resting)
    during = {name: power.during[trials.labels == k] for k, name in enumerate(trials.classes)}
    rest = during.pop(resting) if resting else power.before
    low, high = trials.band
    searched = np.ix_(
        sensorimotor(channels, kind),
        np.flatnonzero((power.frequencies >= low - 1) & (power.frequencies <= high + 1)),
    )

    def contrast(first: str, second: str | None) -> Contrast:
        other = rest if second is None else during[second]
        r2, p_value = _compare(during[first], other, searched)
        row, column = np.unravel_index(np.abs(r2[searched]).argmax(), r2[searched].shape)
        channel = searched[0][row, 0]
        frequency = searched[1][0, column]
        hertz = float(power.frequencies[frequency])
        peak = float(r2[channel, frequency])
        return Contrast(first, second, r2, channels[channel], hertz, peak, p_value)

    has_rest = len(rest) >= _FEWEST_RESTS
    contrasts = [contrast(name, None) for name in during if has_rest]
    contrasts += [contrast(*pair) for pair in combinations(during, 2)]
    baseline = (rest if has_rest else power.during).mean(axis=0)[..., np.newaxis]
    erd = {
        name: 100 * np.expm1(power.courses[trials.classes.index(name)] - baseline)
        for name in during
    }
    in_blocks = find_blocks(trials) is not None
    return Screening(channels, kind, power.frequencies, power.seconds, erd, contrasts, in_blocks)


def _compare(first: Floats, second: Floats, searched: tuple[Ints, ...]) -> tuple[Floats, float]:
    """Signed r² for two sets of trials × channels × frequencies, and the p value of its peak."""
    values = unit_columns(np.concatenate([first, second]))
    labels = unit_columns(np.repeat([1.0, 0.0], [len(first), len(second)]))
    r = np.tensordot(labels, values, 1)
    shuffled = np.random.default_rng(0).permuted(np.tile(labels, (_SHUFFLES, 1)), axis=1)
    candidates = values[:, searched[0], searched[1]].reshape(len(labels), -1)
    peaks = np.abs(shuffled @ candidates).max(axis=1)
    as_high = np.count_nonzero(peaks >= np.abs(r[searched]).max() - 1e-9)
    return r * np.abs(r), float(as_high + 1) / (_SHUFFLES + 1)
