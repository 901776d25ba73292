"""The three ways in which `auto` sees a band, and the spatial filters that it compiles from them.

The tangent space, of all channels or of the sensorimotor ones, can find any spatial filter but has
thousands of dimensions. The powers of the whitened channels have few, and so are learned from few
trials. Their errors differ.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.methods.auto.beliefs import Design, averaged_ridge
from bci_online.methods.shared.band_spectra import BandSpectra
from bci_online.methods.shared.blending import Part, power_part
from bci_online.methods.shared.covariance import whiten
from bci_online.methods.shared.physiology import (
    has_layout,
    mirror_images,
    referencing,
    sensorimotor,
    smoothing,
)
from bci_online.methods.shared.tangent_space import (
    leading_filters,
    power_features,
    tangent_features,
)

_FRAME_FLOOR = 0.001
_TANGENT_FLOOR = 0.01
_POWER_FLOOR = 0.1
_FILTERS_FOR_TWO = 8  # a band
_FILTERS_FOR_MORE = 12


class View:
    """One kind of features of `channels`, in every band."""

    def __init__(
        self, bands: list[BandSpectra], names: list[str], kind: str, channels: Ints, tangent: bool
    ) -> None:
        own_names = [names[index] for index in channels]
        is_cap = has_layout(names, kind)
        blur = smoothing(own_names, kind) if is_cap else None
        # Away from a known cap, the channels' average may well be signal.
        reference = referencing(channels, len(names)) if is_cap else np.eye(len(names))
        self.bands = []
        values = []
        for band in bands:
            covariance = reference @ band.mean_covariance @ reference
            whitening = whiten(covariance, floor=_TANGENT_FLOOR if tangent else _POWER_FLOOR)
            white = whitening.channel_filters[:, channels]
            seen = tangent_features(band, white, blur) if tangent else power_features(band, white)
            values.append(np.asarray(seen.values - seen.values.mean(axis=0), np.float32))
            self.bands.append(replace(seen, values=np.empty(0)))  # the design holds them
        twins = self.bands[0].mirror_images(mirror_images(own_names, kind))
        self.design = Design(np.stack(values, axis=1), twins)

    def matrices(self, band: int, weights: Floats) -> Floats:
        """Classes × bands × features, as one band's classifiers over the channels."""
        return self.bands[band].matrices(weights[:, band])


class Views:
    """All that needs no labels is done once here, so that a fold costs little."""

    def __init__(
        self, bands: list[BandSpectra], picks: Ints, channels: Sequence[str], kind: str
    ) -> None:
        """`picks` are those to use, of the bands' `channels`."""
        self._bands = bands
        self._picks = picks
        picked = [band.pick(picks) for band in bands]
        names = [channels[index] for index in picks]
        everywhere = np.arange(len(picks))
        self._views = [View(picked, names, kind, everywhere, tangent=True)]
        if len(central := sensorimotor(names, kind)) < len(picks):
            self._views.append(View(picked, names, kind, central, tangent=True))
        self._views.append(View(picked, names, kind, everywhere, tangent=False))
        self._frames = [whiten(band.mean_covariance, floor=_FRAME_FLOOR) for band in picked]

    def learn(self, rows: Ints, y: Ints) -> list[Part]:
        """One part a band, from the trials `rows`, whose labels are `y`."""
        weights = averaged_ridge([view.design for view in self._views], rows, y)
        count = _FILTERS_FOR_TWO if y.max() == 1 else _FILTERS_FOR_MORE
        parts = []
        for index, (band, frame) in enumerate(zip(self._bands, self._frames, strict=True)):
            # The views' classifiers add up as matrices, whose main axes are the filters.
            pairs = zip(self._views, weights, strict=True)
            total = np.sum([view.matrices(index, own) for view, own in pairs], axis=0)
            leading, sizes = leading_filters(frame.express(total), count)
            parts.append(power_part(band, self._picks, frame.filters @ leading, sizes))
        return parts
