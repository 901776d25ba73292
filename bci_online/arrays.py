"""Array types, and the checks that stored arrays must pass."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.errors import require

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def check_array(name: str, array: NDArray[Any], *shape: int | None) -> None:
    """Refuse an array that is empty, not finite, or not of this shape (None is any length)."""
    fits = array.ndim == len(shape) and all(
        wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
    )
    expected = " × ".join("any" if length is None else str(length) for length in shape)
    require(fits and array.size, f"{name} has shape {array.shape}, where {expected} is needed")
    # The bound keeps every square and product that decoding forms finite.
    require((np.abs(array) < 1e30).all(), f"{name} holds values that are not finite, or absurd")


def check_indices(name: str, indices: Ints, count: int, *shape: int | None) -> None:
    check_array(name, indices, *shape)
    require(indices.min() >= 0 and indices.max() < count, f"{name} point outside 0..{count - 1}")
