"""Making a prior from people's trials, and a first model from a prior alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.channels import canonical_name
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import LinearHead, Readout
from bci_online.errors import require
from bci_online.methods.priors.prior import MOST_PRIOR_CHANNELS, Prior
from bci_online.methods.priors.transfer import transfer
from bci_online.methods.shared.band_spectra import BandSpectra, bands_of, robust_mean_covariance
from bci_online.methods.shared.blending import Family, blend, spread_of
from bci_online.methods.shared.covariance import whiten
from bci_online.methods.shared.outliers import without_artifacts
from bci_online.methods.shared.physiology import sub_bands
from bci_online.methods.trials import Trials

_FLOOR = 0.1
_UNTESTED_GAIN = 0.5  # about what a decoder that is right 60% of the time deserves


@dataclass(frozen=True, eq=False)
class Participant:
    """What is kept of a person while a prior is learned: spectra, and no signal."""

    channels: tuple[str, ...]
    bands: list[BandSpectra]
    y: Ints


def summarise(trials: Trials) -> Participant:
    require(
        len(trials.live) <= MOST_PRIOR_CHANNELS,
        f"a prior holds at most {MOST_PRIOR_CHANNELS} channels. Choose some with --channels.",
    )
    clean = without_artifacts(trials)
    return Participant(clean.channels, _narrow_bands(clean), clean.y)


def _narrow_bands(trials: Trials) -> list[BandSpectra]:
    return bands_of(trials, sub_bands(trials.band, trials.context.kind))


def pool_people(
    people: Sequence[Participant], classes: tuple[str, ...], kind: Literal["eeg", "ecog"]
) -> tuple[Prior, list[float]]:
    """The prior, and each person's accuracy from the others alone, if there are others."""
    names: dict[str, str] = {}
    for person in people:
        for name in person.channels:
            names.setdefault(canonical_name(name), name)
    require(
        len(names) <= MOST_PRIOR_CHANNELS,
        f"a prior holds at most {MOST_PRIOR_CHANNELS} channels, and these people have "
        f"{len(names)} among them. Choose some with --channels.",
    )
    place = {name: index for index, name in enumerate(names)}
    edges = np.array([band.edges for band in people[0].bands], dtype=np.float64)
    covariances = np.zeros((len(people), len(edges), len(classes), len(names), len(names)))
    for stored, person in zip(covariances, people, strict=True):
        at = np.array([place[canonical_name(name)] for name in person.channels])
        stored[..., at[:, np.newaxis], at] = [_class_means(band, person.y) for band in person.bands]
    prior = Prior(tuple(names.values()), classes, edges, covariances, _UNTESTED_GAIN, kind)
    if len(people) == 1:
        return prior, []

    scores = []
    for index, person in enumerate(people):
        part = transfer(prior, person.bands, person.channels, classes, without=index)
        raw = part.features @ part.weights
        scores.append((raw - raw.mean(axis=0)) / spread_of(raw - raw.mean(axis=0)))
    labels = np.concatenate([person.y for person in people])
    [gain] = blend(np.concatenate(scores)[np.newaxis], labels, [Family("prior")])
    hits = (own.argmax(axis=1) == person.y for own, person in zip(scores, people, strict=True))
    return replace(prior, gain=float(gain)), [float(right.mean()) for right in hits]


def _class_means(band: BandSpectra, y: Ints) -> Floats:
    """Trials are sized in the whitened space, where no one strong source sets their size."""
    sizes = band.powers(whiten(band.mean_covariance, floor=_FLOOR).filters).sum(axis=1)
    classes = (y == label for label in np.unique(y))
    means = np.array(
        [robust_mean_covariance(band.coefficients[own], sizes[own]) for own in classes]
    )
    symmetric: Floats = (means + means.swapaxes(1, 2)) / 2
    return symmetric


def first_model(prior: Prior, pieces: Trials) -> tuple[Model, Trials]:
    """From pieces of a new person's signal, whose labels are ignored; and the pieces it kept."""
    clean = without_artifacts(replace(pieces, y=np.zeros_like(pieces.y)))
    part = transfer(prior, _narrow_bands(clean), clean.channels, prior.classes)
    features = clean.features(part.branches).reshape(-1, len(part.weights))
    centre = features.mean(axis=0)
    weights = part.weights * prior.gain / spread_of((features - centre) @ part.weights)
    readout = Readout((LinearHead(np.arange(len(weights)), weights, -centre @ weights),))
    return replace(clean, classes=prior.classes).model(part.branches, readout), clean
