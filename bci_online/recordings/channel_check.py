"""Channels that pass for brain signal by their names, checked against what they hold.

A channel is set aside only on evidence that no electrode could give. Small size is none: beside
loose electrodes, sound ones are small too. A dead electrode stays, as another day it may work.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import canonical_name, is_unlabelled, list_names
from bci_online.decoding.electrodes import is_on_scalp
from bci_online.recordings.contents import Reader
from bci_online.recordings.counters import is_counter
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel, Layout, lay_out, words_of

_PREVIEWS = 8
_PREVIEW_SAMPLES = 512
_BLOCK = 128  # samples in one spectrum; fewer show nothing of a channel
_RARE_CHANGES = 0.05  # of samples: codes change with cues, and signal at almost every sample
_FEW_CODES = 32
_GRAVITY = (1.0, 9.81)  # in g and in m/s²
_ALIKE = 4.0  # a factor in level, within which electrodes of one cap mostly lie
_UNLIKE = 10.0
_NARROWBAND = 1 / 30  # of the usual broadband share: all the rest is drift, or one sine
_REMEDY = "Decide with --as-other, --as-brain or --marker-channel."


@dataclass(frozen=True)
class CheckedChannels:
    layout: Layout
    by_name: Layout
    """With those that were set aside, as a live stream of the same channels offers them."""
    warnings: list[str]


def preview(read: Reader, samples: int, picks: Sequence[int]) -> Floats:
    """Stretches from all over the file, as its start is often flat or wild."""
    if not picks:
        return np.empty((0, 0))
    if samples <= _PREVIEWS * _PREVIEW_SAMPLES:
        return read(0, samples, picks)
    starts = np.linspace(0, samples - _PREVIEW_SAMPLES, _PREVIEWS).astype(int).tolist()
    return np.concatenate([read(at, at + _PREVIEW_SAMPLES, picks) for at in starts])


def check_channels(
    channels: Sequence[Channel], read: Reader, samples: int, options: Options
) -> CheckedChannels:
    own = lay_out(channels)
    is_open = [
        channels[index].role is None and not is_on_scalp(own.names[index]) for index in own.brain
    ]
    settled: dict[int, str] = {}
    doubted: dict[int, str] = {}
    if any(is_open):
        findings = _judge(own, preview(read, samples, own.brain), is_open)
        settled, doubted = ({own.brain[at]: why for at, why in each.items()} for each in findings)

    by_name = options.lay_out(channels, [own.names[index] for index in settled])
    names = by_name.names
    vouched = set(map(canonical_name, options.as_brain))
    undecided = [
        index
        for index in by_name.brain
        if not is_on_scalp(names[index]) and canonical_name(names[index]) not in vouched
    ]
    aside = [index for index in undecided if index in settled]
    if len(aside) == len(by_name.brain):
        aside = []  # with no brain signal to tell them from, they may be a test of the set-up
    doubted = settled | _odd_names(by_name, channels, aside) | doubted
    warnings = []
    if aside:
        listed = _listed({names[index]: settled[index] for index in aside})
        warnings.append(f"left out, as no brain signal: {listed}. {_REMEDY}")
    if kept := [index for index in undecided if index in doubted and index not in aside]:
        listed = _listed({names[index]: doubted[index] for index in kept})
        warnings.append(f"read as brain signal, but may be none: {listed}. {_REMEDY}")
    brain = tuple(index for index in by_name.brain if index not in aside)
    return CheckedChannels(replace(by_name, brain=brain), by_name, warnings)


def holds_codes(values: Floats) -> bool:
    """A few small whole numbers that seldom change."""
    known = values[np.isfinite(values)]
    return bool(
        _changes_rarely(known)
        and not np.any(known % 1)
        and len(np.unique(known)) <= _FEW_CODES
        and np.abs(known).max() < 2**16
    )


def _judge(
    layout: Layout, signal: Floats, is_open: Sequence[bool]
) -> tuple[dict[int, str], dict[int, str]]:
    """By column of `signal`: why it is no brain signal, and why it may be none."""
    settled: dict[int, str] = {}
    doubted: dict[int, str] = {}
    if len(signal) < _BLOCK:
        return settled, doubted
    names = layout.brain_names
    levels, spreads = _levels(signal)
    judged = np.flatnonzero(is_open).tolist()
    are_most_usual = 2 * sum(is_on_scalp(n) or is_unlabelled([n]) for n in names) > len(names)
    telltales = []
    for at in judged:
        values = signal[:, at]
        is_word = not (is_unlabelled([names[at]]) or any(map(str.isdigit, names[at])))
        steps = np.diff(values)
        if is_counter(values) or (np.all(steps >= 0) and np.mean(steps > 0) > _RARE_CHANGES):
            settled[at] = "it counts up"
            telltales.append(at)
        elif holds_codes(values) and not _flickers(values):
            settled[at] = "it holds codes"
        elif is_word and are_most_usual and np.ptp(values) == 0:
            settled[at] = "it never changes"
        elif np.mean(steps > 0) > 1 - _RARE_CHANGES:
            doubted[at] = "it counts up"
        elif _changes_rarely(values):
            doubted[at] = "it holds codes"

    def live(columns: range) -> list[int]:
        return [at for at in columns if levels[at] > 0 and at not in settled and at not in doubted]

    def usual_level(columns: range) -> float:
        return float(np.median(levels[found])) if (found := live(columns)) else np.nan

    for at in judged:
        axes = range(at, at + 3)
        is_free = all(axis in judged and axis not in settled for axis in axes)
        if is_free and _is_gravity(signal[:, axes]):
            others = range(at) if len(live(range(at))) > 1 else range(at + 3, len(names))
            ratio = levels[axes].max() / usual_level(others)
            if ratio < 1 / _UNLIKE or ratio > _UNLIKE:  # electrodes' offsets could add up to 1 too
                settled |= dict.fromkeys(axes, "an accelerometer")
                telltales.append(at)

    # Most amplifiers send their electrodes first, and then a few others: gyroscope, battery, flags.
    if first := min((at for at in telltales if live(range(at))), default=0):
        before = sum(at not in settled and at not in doubted for at in range(first))
        are_few = len(live(range(first, len(names)))) < before
        usual = usual_level(range(first))
        for at in (at for at in judged if at > first and at not in settled):
            if are_few and not usual / _ALIKE < levels[at] < usual * _ALIKE:
                settled[at] = f"unlike the signal before {names[first]}"
            else:
                doubted[at] = f"it comes after {names[first]}"

    if len(rest := live(range(len(names)))) > 2:
        shares = levels[rest] / spreads[rest]
        for at, share in zip(rest, shares / np.median(shares), strict=True):
            if levels[at] < np.median(levels[rest]) / _UNLIKE and is_open[at]:
                doubted[at] = "far fainter than the others"
            elif share < _NARROWBAND and is_open[at]:
                doubted[at] = "its spectrum is no brain's"
    return settled, doubted


def _changes_rarely(values: Floats) -> bool:
    return len(values) > 1 and bool(0 < np.mean(np.diff(values) != 0) < _RARE_CHANGES)


def _flickers(values: Floats) -> bool:
    """As the last bit of a dead, railed or coarsely stored electrode does. Pulses rise from 0."""
    is_brief = np.any(np.diff(np.flatnonzero(np.diff(values))) == 1)
    return bool(is_brief and (np.nanmedian(values) != 0 or np.nanmin(values) < 0))


def _levels(signal: Floats) -> tuple[Floats, Floats]:
    """Each channel's broadband amplitude, which neither drift nor mains sways, and its spread."""
    blocks = signal[: len(signal) // _BLOCK * _BLOCK].reshape(-1, _BLOCK, signal.shape[1])
    blocks = np.nan_to_num(blocks - blocks[:, :1], posinf=0, neginf=0)
    blocks -= blocks.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(blocks * np.hanning(_BLOCK)[:, np.newaxis], axis=1))
    levels = np.percentile(spectra[:, 2 : _BLOCK // 4], 75, axis=1)
    return np.median(levels, axis=0), np.median(blocks.std(axis=1), axis=0)


def _is_gravity(axes: Floats) -> bool:
    """Whether three axes add up to it. Some boards send zeros between their readings."""
    lengths = np.linalg.norm(axes, axis=1)
    lengths = lengths[lengths > 0]
    return len(lengths) > 0 and any(np.mean(np.abs(lengths / g - 1) < 0.2) > 0.8 for g in _GRAVITY)


def _odd_names(layout: Layout, channels: Sequence[Channel], aside: Sequence[int]) -> dict[int, str]:
    """Among electrodes' names. `A3` is not odd beside `A1`, although only that is an ear."""
    names = {index: layout.names[index] for index in layout.brain if index not in aside}
    known = [words_of(name) for name in names.values() if is_on_scalp(name)]
    if layout.kind != "eeg" or 2 * len(known) < len(names):
        return {}
    return {
        index: "no electrode's name"
        for index, name in names.items()
        if channels[index].role is None and words_of(name) not in known
    }


def _listed(reasons: dict[str, str]) -> str:
    """Channels with the same reason are named together."""
    return ", ".join(
        f"{list_names([name for name in reasons if reasons[name] == reason])} ({reason})"
        for reason in dict.fromkeys(reasons.values())
    )
