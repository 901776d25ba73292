"""Arrays from what callers pass as X and y: arrays, or `mne.Epochs`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Mask
from bci_online.errors import InputError, require
from bci_online.methods.trials import FitContext

_BRAIN_TYPES = ("eeg", "ecog", "seeg", "dbs")
_MICROVOLTS_PER_VOLT = 1e6
_SAMPLED_TRIALS = 16


def _epochs(X: Any) -> list[Any]:
    """X as a list of Epochs, if it is such. Cross-validation hands them over one by one."""
    parts = list(X) if isinstance(X, list | tuple) else [X]
    return parts if all(hasattr(part, "event_id") for part in parts) else []


def read_trials(X: Any, sfreq: float, channels: Sequence[str] | None = None) -> NDArray[Any]:
    """Trials × channels × samples. `channels` are picked from Epochs by name."""
    if parts := _epochs(X):
        rate = parts[0].info["sfreq"]
        require(np.isclose(rate, sfreq), f"the epochs are at {rate:g} Hz, but sfreq is {sfreq:g}.")
        names = list(channels or _brain_channels(parts[0]))
        missing = [name for name in names if name not in parts[0].ch_names]
        require(not missing, f"the epochs lack the channels {', '.join(missing)}.")
        picks = [parts[0].ch_names.index(name) for name in names]
        X = np.concatenate([part.get_data(picks=picks, verbose="error") for part in parts])
        X *= _MICROVOLTS_PER_VOLT
    try:
        data = np.asarray(X)
    except ValueError:
        raise InputError("X must be trials × channels × samples, all of one length.") from None
    require(
        data.ndim == 3 and data.size and data.dtype.kind in "fiu",
        f"X must be real numbers as trials × channels × samples, not {data.dtype} {data.shape}.",
    )
    return data


def read_labelled(
    X: Any, y: Any, sfreq: float, context: FitContext
) -> tuple[NDArray[Any], NDArray[Any], dict[Any, str], FitContext]:
    """Trials, labels, any names of the labels, and the context filled in."""
    data = read_trials(X, sfreq, context.channels)
    names = dict(enumerate(context.classes or ()))
    if parts := _epochs(X):
        kinds = _brain_channels(parts[0])
        context = replace(
            context,
            channels=context.channels or list(kinds),
            kind=context.kind if "eeg" in kinds.values() else "ecog",
        )
        events = np.concatenate([part.events[:, 2] for part in parts])
        if y is None or np.array_equal(y, events):
            y = events
            names = {code: name for part in parts for name, code in part.event_id.items()}
    require(y is not None, "y is needed: one label for each trial.")
    labels = np.asarray(y)
    require(
        labels.shape == (len(data),),
        f"y needs one label for each of the {len(data)} trials, but has shape {labels.shape}.",
    )
    require((labels == labels).all(), "y holds NaN. Leave out the trials that have no label.")
    return data, labels, names, context


def amplitude(data: NDArray[Any], channels: Mask) -> float:
    """The usual step between samples, which shows the unit whatever the offset and drift."""
    sample = data[:: 1 + len(data) // _SAMPLED_TRIALS][:, channels].astype(np.float64)
    with np.errstate(all="ignore"):
        return float(np.median(np.abs(np.diff(sample)).mean(axis=2)))


def unit_factor(given: float, trained: float) -> float:
    """What brings trials of one `amplitude` to the unit of those that had the other."""
    if not (0 < given < np.inf and trained > 0):
        return 1.0
    decades = np.log10(trained / given)
    if abs(abs(decades) - 6) < 1.5:
        return _MICROVOLTS_PER_VOLT if decades > 0 else 1 / _MICROVOLTS_PER_VOLT
    require(
        abs(decades) < 2.5,
        f"these trials are {given / trained:.2g} times the size of the training trials, so their "
        "unit differs. Give both in µV or in volts, or as mne.Epochs.",
    )
    return 1.0


def _brain_channels(epochs: Any) -> dict[str, str]:
    kinds = {
        name: kind
        for name, kind in zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
        if kind in _BRAIN_TYPES and name not in epochs.info["bads"]
    }
    require(kinds, "the epochs have no good EEG or ECoG channel. Set their channel types.")
    return kinds
