"""The classifiers that `auto` learns from the user's own trials, added up band by band.

Each set of channels is seen in two ways. The tangent space can find any spatial filter, but has
thousands of dimensions. The powers of the whitened channels have few, and so are learned from
few trials. Their errors differ, and the sum beats either.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.decoding.arrays import Floats, Ints
from bci_online.methods.auto_layout import referencing
from bci_online.methods.tangent_parts import Powers, powers
from bci_online.methods.tangent_space import (
    Band,
    TangentMap,
    leading_filters,
    ridge,
    typical,
    whiten,
)

_PENALTY = 1.0
_FRAME_FLOOR, _TANGENT_FLOOR, _SITE_FLOOR = 0.001, 0.03, 1.0
_BAND_AGREEMENT = 0.5  # the correlation expected between a site's weights in two bands
_FILTERS_FOR_TWO, _FILTERS_FOR_MORE = 6, 10


class _Sites:
    """Log powers of the whitened channels, in all the narrow bands at once."""

    def __init__(self) -> None:
        self._filters: list[Floats] = []
        self._logs: list[Floats] = []

    def add_band(self, covariances: Floats, filters: Floats, in_frame: Floats) -> None:
        power = np.array([np.vecdot(each @ filters, filters, axis=0) for each in covariances])
        logs = np.log(power + 1e-12 * power.mean())
        self._logs.append(logs)
        self._filters.append(in_frame / np.exp(logs.mean(axis=0) / 2))

    def classifiers(self, rows: Ints, y: Ints) -> list[Floats]:
        count = len(self._logs)
        mixing = np.linalg.cholesky(_BAND_AGREEMENT + (1 - _BAND_AGREEMENT) * np.eye(count))
        features = mixing.T @ np.stack(self._logs, axis=1)[rows]
        weights = ridge(features.reshape(len(rows), -1), y, _PENALTY)
        by_band = (mixing @ weights.reshape(len(weights), count, -1)).swapaxes(0, 1)
        pairs = zip(self._filters, by_band, strict=True)
        return [(filters * each[:, np.newaxis]) @ filters.T for filters, each in pairs]


class Ensemble:
    """All that needs no labels is done once here, so that a fold costs little.

    Of several `bands`, the first is the whole band. `views` are sets of places in `picks`.
    """

    def __init__(self, bands: Sequence[Band], picks: Ints, views: Sequence[Ints]) -> None:
        self._bands, self._picks = bands, picks
        self._frames: list[Floats] = []
        self._maps: list[list[TangentMap]] = [[] for _ in views]
        self._sites = [_Sites() for _ in views]
        for band in bands:
            covariances = band.covariances(picks)
            mean = typical(covariances)
            frame = whiten(mean, _FRAME_FLOOR)
            self._frames.append(frame.filters)
            for view, maps, sites in zip(views, self._maps, self._sites, strict=True):
                projection = referencing(view, len(picks))
                maps.append(
                    TangentMap(covariances, whiten(mean, _TANGENT_FLOOR, projection), frame)
                )
                if band is not bands[0] or len(bands) == 1:
                    filters = whiten(mean, _SITE_FLOOR, projection).channel_filters[:, view]
                    sites.add_band(covariances, filters, frame.express(filters))

    def learn(self, rows: Ints, y: Ints) -> list[Powers]:
        """One part a band, from the trials `rows`, whose labels are `y`."""
        members = [[each.classifier(rows, y, _PENALTY) for each in maps] for maps in self._maps]
        members += [sites.classifiers(rows, y) for sites in self._sites]
        sums: list[Floats] = [np.zeros_like(matrices) for matrices in members[0]]
        for member in members:
            size = np.sqrt(sum(np.square(matrices).sum() for matrices in member)) or 1.0
            for total, matrices in zip(sums[-len(member) :], member, strict=True):
                total += matrices / size
        count = _FILTERS_FOR_TWO if y.max() == 1 else _FILTERS_FOR_MORE
        parts = []
        for band, frame, total in zip(self._bands, self._frames, sums, strict=True):
            filters, weights = leading_filters(total, count)
            parts.append(powers(band, self._picks, frame @ filters, weights))
        return parts
