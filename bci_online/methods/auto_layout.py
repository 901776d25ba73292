"""What is known before any trial: which bands hold separate rhythms, and where motor cortex is."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from bci_online.decoding.arrays import Floats, Ints
from bci_online.decoding.channels import canonical_name

_RHYTHM_EDGES = (13.0, 20.0)  # mu, low beta, high beta
_NARROWEST = 3.0  # Hz
_ROWS = "n|fp|af[pf]?|ff[ct]|f[ct]?|fcc|ftt|[ct]|ccp|ttp|[ct]pp?|p|ppo|poo?|oi?|i"
_ELECTRODE = re.compile(rf"(?P<row>{_ROWS})(?P<column>z|[1-9]|10)(?P<half>h?)")
_CENTRAL_ROWS = ("fc", "fcc", "c", "ccp", "cp", "cpp", "p")
_CENTRAL_COLUMNS = ("z", "1", "2", "3", "4", "5", "6")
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


def _electrodes(names: Sequence[str]) -> list[re.Match[str] | None]:
    """Names are believed only if most are standard: BioSemi's C1 to C32 are not 10-05 sites."""
    found = [_ELECTRODE.fullmatch(canonical_name(name)) for name in names]
    standard = [match for match in found if match]
    rows = {match["row"] for match in standard}
    is_a_cap = 2 * len(standard) > len(names) and (len(rows) > 1 or len(names) <= 7)
    return found if is_a_cap else [None] * len(names)


def sensorimotor(names: Sequence[str], kind: str) -> Ints:
    """The channels from FC to P and from 5 to 6; all of them where the montage is unknown."""
    central = [
        index
        for index, match in enumerate(_electrodes(names))
        if match and match["row"] in _CENTRAL_ROWS and match["column"] in _CENTRAL_COLUMNS
    ]
    is_known = kind == "eeg" and len(central) >= _FEWEST_CENTRAL
    return np.array(central) if is_known else np.arange(len(names))


def mirror_images(names: Sequence[str]) -> Ints:
    """For each channel, its twin over the other hemisphere, or -1 if that is not there."""
    index = {canonical_name(name): place for place, name in enumerate(names)}

    def twin(match: re.Match[str]) -> str:
        if match["column"] == "z":
            return match[0]
        number = int(match["column"])
        return f"{match['row']}{number + 1 if number % 2 else number - 1}{match['half']}"

    return np.array([index.get(twin(m), -1) if m else -1 for m in _electrodes(names)])


def referencing(picks: Ints, channels: int) -> Floats:
    """The projection onto `picks`, less their average where they are enough to spare it."""
    chosen = np.zeros(channels)
    chosen[picks] = 1
    common = np.outer(chosen, chosen) / len(picks) if len(picks) >= _FEWEST_TO_AVERAGE else 0
    return np.diag(chosen) - common
