"""Where named electrodes lie on a map of the scalp."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from bci_online.decoding.channels import canonical_name

Position = tuple[float, float]


def positions(names: Sequence[str]) -> list[Position | None]:
    """Seen from above: x to the right, y to the nose, Cz at 0 and the ears at radius 1.

    Names outside the 10-05 system get None.
    """
    known = _standard_positions()
    return [known.get(canonical_name(name)) for name in names]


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
