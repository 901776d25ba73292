"""A classifier for a new person, from other people's covariances and none of their own labels.

Whitening each person by their own mean covariance takes away most of what differs between heads
and amplifiers. What is left of the classes' differences can be averaged.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.stats import ttest_ind

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.channels import list_names
from bci_online.errors import require
from bci_online.methods.priors.prior import Prior
from bci_online.methods.shared.band_spectra import BandSpectra
from bci_online.methods.shared.blending import Part, power_part
from bci_online.methods.shared.covariance import whiten
from bci_online.methods.shared.physiology import mirror_images, referencing, sensorimotor, smoothing
from bci_online.methods.shared.tangent_space import leading_filters, tangent_map

_FLOOR = 0.01
_LEAST_TRUST = 0.05
_CONTRADICTION_LEVEL = 0.01  # how often it is told of a person whom the prior cannot decode at all
_FILTERS_FOR_TWO = 4
_FILTERS_FOR_MORE = 6


def transfer(
    prior: Prior,
    bands: Sequence[BandSpectra],
    channels: Sequence[str],
    classes: Sequence[str],
    without: int | None = None,
) -> Part:
    """For the person whose signal `bands` hold. `without` leaves one of the prior's people out."""
    found = prior.locate(channels)
    picks = np.flatnonzero(found >= 0)
    picks = picks[sensorimotor([channels[index] for index in picks.tolist()], prior.kind)]
    shared = _shared_classes(prior, classes)
    effects, present = _effects(prior, found[picks], shared[shared >= 0], without)
    pooled = np.zeros((len(prior.bands), len(classes), len(picks), len(picks)))
    names = [channels[index] for index in picks.tolist()]
    blur = smoothing(names, prior.kind)
    blurred = _pool(blur @ effects @ blur.T, present, mirror_images(names, prior.kind))
    pooled[:, shared >= 0] = blur.T @ blurred @ blur

    count = _FILTERS_FOR_TWO if len(classes) == 2 else _FILTERS_FOR_MORE
    parts = []
    for band in bands:
        overlap = np.diff(prior.bands.clip(*band.edges)).ravel()
        if overlap.any():
            filters, weights = leading_filters(
                np.tensordot(overlap / overlap.sum(), pooled, 1), count
            )
            white = _whitener(band.pick(picks).mean_covariance)
            parts.append(power_part(band, picks, white @ filters, weights))
    require(
        parts,
        f"the prior was learned at {prior.bands.min():g}-{prior.bands.max():g} Hz, outside this "
        "band. Use the same --band for both.",
    )
    return Part(
        [part.branches[0] for part in parts],
        np.hstack([part.features for part in parts]),
        np.vstack([part.weights for part in parts]),
    )


def is_contradicted(part: Part, y: Ints) -> bool:
    """Whether it reliably takes two of this person's classes for each other (Welch's test)."""
    scores = part.features @ part.weights
    known = np.flatnonzero(part.weights.any(axis=0))
    p_values = []
    for a, b in combinations(known, 2):
        leaning = scores[:, a] - scores[:, b]
        p_values.append(
            ttest_ind(leaning[y == a], leaning[y == b], equal_var=False, alternative="less").pvalue
        )
    return any(p * len(p_values) < _CONTRADICTION_LEVEL for p in p_values)


def _shared_classes(prior: Prior, classes: Sequence[str]) -> Ints:
    known = {name.casefold(): index for index, name in enumerate(prior.classes)}
    known |= {name: index for index, name in enumerate(prior.classes)}
    shared = np.array([known.get(name, known.get(name.casefold(), -1)) for name in classes])
    require(
        len(set(shared[shared >= 0])) >= 2,
        f"the prior's classes are {list_names(prior.classes)}, and these are "
        f"{list_names(classes)}. Give at least two the same names, with --classes.",
    )
    return shared


def _whitener(covariance: Floats) -> Floats:
    reference = referencing(np.arange(len(covariance)), len(covariance))
    return whiten(reference @ covariance @ reference, floor=_FLOOR).channel_filters


def _effects(
    prior: Prior, channels: Ints, classes: Ints, without: int | None
) -> tuple[Floats, Mask]:
    """People × bands × classes × channels × channels in the tangent space, and who has which."""
    present = prior.present[:, channels]
    people = [i for i in np.flatnonzero(present.sum(axis=1) >= 2) if i != without]
    require(people, "nobody in the prior has these channels. Use a prior from a like montage.")
    effects = np.zeros((len(people), len(prior.bands), len(classes), len(channels), len(channels)))
    for person, index in zip(effects, people, strict=True):
        has = np.flatnonzero(present[index])
        for effect, stored in zip(person, prior.covariances[index], strict=True):
            covariances = stored[np.ix_(classes, channels[has], channels[has])]
            white = _whitener(covariances.mean(axis=0))
            whitened = white @ covariances @ white
            logs = np.array([tangent_map(own, whitened.mean(axis=0), 1e-6) for own in whitened])
            effect[:, has[:, np.newaxis], has] = logs - logs.mean(axis=0)
    return effects, present[people]


def _pool(effects: Floats, present: Mask, twins: Ints) -> Floats:
    """The mean over people, each component shrunk by how little they agree on it.

    The components are what the bands share or do not, and what the hemispheres share or have
    opposite. Left against right hand is mostly one of the four, so most of the noise goes.
    """
    paired = np.outer(twins >= 0, twins >= 0)
    mirrored = np.where(paired, effects[..., twins[:, np.newaxis], twins], 0)
    sides = [(effects + sign * mirrored) * paired / 2 for sign in (1, -1)] + [effects * ~paired]
    people = len(effects)
    pooled = np.zeros(effects.shape[1:])
    for side in sides:
        common = np.broadcast_to(side.mean(axis=1, keepdims=True), side.shape)
        for component in common, side - common:
            mean = component.mean(axis=0)
            size = np.square(mean).sum(axis=(0, 2, 3))
            noise = np.square(component - mean).sum(axis=(0, 1, 3, 4)) / (
                people * max(people - 1, 1)
            )
            trust = np.maximum(1 - noise / np.maximum(size, 1e-300), _LEAST_TRUST)
            pooled += trust[:, np.newaxis, np.newaxis] * mean
    # Absent channels were counted as zeros. Half of that is undone: fewer people, less trust.
    share = present.T.astype(float) @ present / people
    rescaled: Floats = pooled / np.sqrt(np.maximum(share, 1 / people))
    return rescaled
