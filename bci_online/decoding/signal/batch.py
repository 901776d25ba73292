"""A model's features for many windows at once, as training needs them.

The results equal the decoder's, unadapted, on a clean stream that starts with the same sample.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import LOG_FLOOR, Branch
from bci_online.decoding.signal.filters import causal_filter


def delayed(signal: Floats, delay: int) -> Floats:
    """Shift along the last axis; before its start, a signal holds its first sample."""
    if delay == 0:
        return signal
    return signal[..., np.maximum(np.arange(signal.shape[-1]) - delay, 0)]


def branch_sources(branch: Branch, trials: Floats) -> Floats:
    """(..., channels, samples) to the filtered (..., sources, samples)."""
    projected = np.zeros((*trials.shape[:-2], branch.source_count, trials.shape[-1]))
    for delay, weights in zip(branch.delays, branch.projection, strict=True):
        projected += delayed(weights.T @ trials, delay)
    return causal_filter(branch.sos, projected)


def branch_features(
    branches: Sequence[Branch], trials: Floats, window: int, starts: Sequence[int]
) -> Floats:
    """Trials × channels × samples to trials × windows × features, logged where a branch says so."""
    features = []
    for branch in branches:
        sources = branch_sources(branch, trials)
        windows = [sources[..., start : start + window] for start in starts]
        if sources.ndim == 2:  # one signal's windows are small enough to be measured at once
            values = branch.statistic.measure(np.array(windows))
        else:
            values = np.stack([branch.statistic.measure(cut) for cut in windows], axis=-2)
        features.append(np.log(values + LOG_FLOOR) if branch.log else values)
    return np.concatenate(features, axis=-1)
