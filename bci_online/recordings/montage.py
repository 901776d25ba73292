"""Where named electrodes lie on a map of the scalp."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bci_online.decoding.channels import canonical_name

Position = tuple[float, float]

_OLDER_ROWS = {"faf": "aff", "cfc": "fcc", "pcp": "cpp", "opo": "poo"}
_OUTER_ROWS = {"ffc": "fft", "fcc": "ftt", "ccp": "ttp", "cpp": "tpp"}


def positions(names: Sequence[str]) -> list[Position | None]:
    """Seen from above: x to the right, y to the nose, Cz at 0 and the ears at radius 1.

    Names outside the 10-05 system get None.
    """
    known = _standard_positions()
    return [known.get(name) or known.get(_modern(name)) for name in map(canonical_name, names)]


def _modern(name: str) -> str:
    """The 10-05 name nearest to one of the older ones that the Berlin data sets use."""
    row, number = _OLDER_ROWS.get(name[:3], name[:3]), name[3:]
    return (_OUTER_ROWS.get(row, row) if number in ("7", "8") else row) + number


@cache
def _standard_positions() -> dict[str, Position]:
    from mne.channels import make_standard_montage

    places = {}
    for name, (x, y, z) in (
        make_standard_montage("spherical_1005").get_positions()["ch_pos"].items()
    ):
        radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)  # azimuthal equidistant
        angle = np.arctan2(y, x)
        places[canonical_name(name)] = (
            float(radius * np.cos(angle)),
            float(radius * np.sin(angle)),
        )
    return places
