"""Compiled classifiers as members of one score, weighed and calibrated on trials they never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.model_selection import StratifiedKFold

from bci_online.arrays import Floats, Ints
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.readout import LinearHead, Readout
from bci_online.methods.insights import Pattern, patterns
from bci_online.methods.shared.band_spectra import BandSpectra
from bci_online.methods.shared.classifiers import balanced_weights
from bci_online.methods.shared.gain import platt_targets
from bci_online.methods.trials import Trials

_MANY_TRIALS = 150
# How far trials may move a factor from its default, as standard deviations of its logarithm.
_GAIN_FREEDOM = 1.0
_FAMILY_FREEDOM = 0.6
_MEMBER_FREEDOM = 0.3


@dataclass(frozen=True, eq=False)
class Part:
    """A linear classifier on the features of some branches."""

    branches: list[Branch]
    features: Floats
    """Trials × features, for every trial, whether or not it was learned from."""
    weights: Floats
    """Features × classes."""


@dataclass(frozen=True)
class Family:
    """Members whose scores are on one scale, and by default are added as they are."""

    name: str
    share: float = 1.0
    """Of the whole score by default, against the other families' shares."""


@dataclass(frozen=True, eq=False)
class Member:
    name: str
    family: Family
    learn: Callable[[Ints], Part]
    """From the trials with these indices."""


@dataclass(frozen=True, eq=False)
class Vote:
    """What a member learned from all the trials, and how much it counts."""

    part: Part
    factor: float
    size: float
    """The spread of its held-out scores, times `factor`."""


def power_part(band: BandSpectra, picks: Ints, filters: Floats, weights: Floats) -> Part:
    """From filters over the channels `picks`, whose weights are on their power."""
    wide = np.zeros((band.coefficients.shape[-1], filters.shape[1]))
    wide[picks] = filters
    features = band.log_powers(wide)
    level = np.exp(features.mean(axis=0))  # d(power) = power · d(log power)
    return Part([Branch(wide, band.sos)], features, weights * level[:, np.newaxis])


def strongest_patterns(
    band: BandSpectra, part: Part, classes: Sequence[str], count: int
) -> list[Pattern]:
    """How the weightiest sources show on the channels, each named for the class it favours."""
    order = np.argsort(-np.ptp(part.weights, axis=1), kind="stable")[:count]
    filters = part.branches[0].projection[0][:, order]
    flat = band.coefficients.reshape(-1, len(filters))
    favoured = (classes[index] for index in part.weights[order].argmax(axis=1))
    labels = [f"{name} {rank}" for rank, name in enumerate(favoured, start=1)]
    return patterns(labels, flat.T @ (flat @ filters))


def weigh(members: Sequence[Member], y: Ints) -> dict[str, Vote]:
    """Each member's vote, under its name."""
    scores = np.array([_held_out_scores(member, y) for member in members])
    factors = blend(scores, y, [member.family for member in members])
    return {
        member.name: Vote(member.learn(np.arange(len(y))), factor, factor * spread_of(own))
        for member, own, factor in zip(members, scores, factors, strict=True)
    }


def _held_out_scores(member: Member, y: Ints) -> Floats:
    """Trials × classes. Folds are blocks of time, as neighbouring trials are alike."""
    count = min(5 if len(y) < _MANY_TRIALS else 3, np.bincount(y).min())
    scores = np.empty((len(y), y.max() + 1))
    for train, test in StratifiedKFold(count).split(y, y):
        part = member.learn(train)
        centre = balanced_weights(y[train]) @ part.features[train]
        scores[test] = (part.features[test] - centre) @ part.weights
    scores -= scores.mean(axis=1, keepdims=True)
    return scores


def spread_of(scores: Floats) -> float:
    """Of (..., classes): for two classes, the root mean square of the log odds."""
    return 2 * float(np.sqrt(np.square(scores).mean())) or 1.0


def blend(scores: Floats, y: Ints, families: Sequence[Family]) -> Floats:
    """For members × trials × classes, factors that make the sum calibrated log probabilities.

    Log-normal priors hold them at their defaults: a few trials barely move them, and many decide.
    """
    kin = np.array([[first == second for second in families] for first in families])
    shares = np.array([family.share for family in families])
    defaults = shares / [spread_of(scores[relatives].sum(axis=0)) for relatives in kin]
    defaults /= spread_of(np.tensordot(defaults, scores, axes=1))
    scaled = defaults[:, np.newaxis, np.newaxis] * scores
    freedom = _GAIN_FREEDOM**2 + _FAMILY_FREEDOM**2 * kin + _MEMBER_FREEDOM**2 * np.eye(len(kin))
    precision = np.linalg.inv(freedom)
    targets = platt_targets(y, scores.shape[2])
    weights = len(y) * balanced_weights(y)[:, np.newaxis]

    def cost(logs: Floats) -> tuple[float, Floats]:
        log_probs = log_softmax(np.tensordot(np.exp(logs), scaled, axes=1), axis=1)
        slope = np.exp(logs) * np.tensordot(scaled, weights * (np.exp(log_probs) - targets), axes=2)
        misfit = -(weights * targets * log_probs).sum()
        return misfit + logs @ precision @ logs / 2, slope + precision @ logs

    best = minimize(cost, np.zeros(len(kin)), jac=True, bounds=[(-6, 6)] * len(kin), tol=1e-12)
    factors: Floats = defaults * np.exp(best.x)
    return factors


def assemble(trials: Trials, votes: dict[str, Vote]) -> tuple[list[Branch], Readout]:
    """One linear head over all the parts, its bias refitted on the decoder's own windows."""
    branches = [branch for vote in votes.values() for branch in vote.part.branches]
    weights = np.vstack([vote.factor * vote.part.weights for vote in votes.values()])
    centre = balanced_weights(trials.y) @ trials.features(branches).mean(axis=1)
    return branches, Readout((LinearHead(np.arange(len(weights)), weights, -centre @ weights),))
