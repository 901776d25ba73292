"""What is known before any trial: which bands hold separate rhythms, and where motor cortex is."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.channels import canonical_name
from bci_online.decoding.electrodes import Site, site

_RHYTHM_EDGES = (14.0, 22.0)  # mu, low beta, high beta
_NARROWEST = 3.0  # Hz
_site = lru_cache(maxsize=1024)(site)  # every view of every fold asks for the same names
_SMOOTHING = 0.5  # 10-10 steps
_FEWEST_CENTRAL = 3
_FEWEST_TO_AVERAGE = 8


def sub_bands(band: tuple[float, float], kind: str) -> list[tuple[float, float]]:
    """EEG splits between its rhythms; anything else in three, evenly on a log scale."""
    low, high = band
    natural = [hz for hz in _RHYTHM_EDGES if low + _NARROWEST <= hz <= high - _NARROWEST]
    if kind == "eeg" and natural:
        return list(pairwise([low, *natural, high]))
    edges = [low, *np.geomspace(low, high, 4)[1:3].round(1).tolist(), high]
    return list(pairwise(edges)) if edges[1] - low >= _NARROWEST else [band]


def _sites(names: Sequence[str], kind: str) -> list[Site | None]:
    """Names are believed only if most are standard: BioSemi's C1 to C32 are not 10-05 sites."""
    sites = [_site(name) for name in names]
    rows = [known.row for known in sites if known]
    is_a_cap = 2 * len(rows) > len(names) and (len(set(rows)) > 1 or len(names) <= 7)
    return sites if is_a_cap and kind == "eeg" else [None] * len(names)


def has_layout(names: Sequence[str], kind: str) -> bool:
    return any(_sites(names, kind))


def _places(names: Sequence[str], kind: str) -> Floats:
    """Channels × (right, back) of Cz in 10-10 steps; NaN where unknown."""
    return np.array([known.place if known else (np.nan, np.nan) for known in _sites(names, kind)])


def sensorimotor(names: Sequence[str], kind: str, fewest: int = _FEWEST_CENTRAL) -> Ints:
    """The channels from FC to P and from 5 to 6; all of them if under `fewest` are known there."""
    right, back = _places(names, kind).T
    central = np.flatnonzero((np.abs(right) <= 3) & (back >= -1) & (back <= 2))
    return central if len(central) >= fewest else np.arange(len(names))


def smoothing(names: Sequence[str], kind: str) -> Floats:
    """Channels × channels, with unit rows: each channel blurred with its neighbours, if known."""
    places = _places(names, kind)
    squares = np.square(places[:, np.newaxis] - places).sum(axis=2)
    weights = np.maximum(np.nan_to_num(np.exp(-squares / (2 * _SMOOTHING**2))), np.eye(len(names)))
    blur: Floats = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return blur


def mirror_images(names: Sequence[str], kind: str) -> Ints:
    """For each channel, its twin over the other hemisphere, or -1 if that is not there."""
    index = {canonical_name(name): place for place, name in enumerate(names)}
    return np.array([index.get(known.mirror, -1) if known else -1 for known in _sites(names, kind)])


def referencing(picks: Ints, channels: int) -> Floats:
    """The projection onto `picks`, less their average where they are enough to spare it."""
    chosen = np.zeros(channels)
    chosen[picks] = 1
    common = np.outer(chosen, chosen) / len(picks) if len(picks) >= _FEWEST_TO_AVERAGE else 0
    return np.diag(chosen) - common
