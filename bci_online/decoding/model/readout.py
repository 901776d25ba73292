"""From features to class scores, whose softmax is the class probabilities."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from bci_online.arrays import Floats, Ints, check_array, check_indices
from bci_online.errors import require


@dataclass(frozen=True, eq=False)
class LinearHead:
    """outputs = x[features] @ weights + bias."""

    features: Ints
    weights: Floats
    bias: Floats

    def check(self, feature_count: int, outputs: int) -> None:
        check_indices("a head's features", self.features, feature_count, None)
        check_array("a head's weighting", self.weights, len(self.features), outputs)
        check_array("a head's bias", self.bias, outputs)

    def apply(self, features: Floats) -> Floats:
        return features[..., self.features] @ self.weights + self.bias


@dataclass(frozen=True, eq=False)
class RbfHead:
    """outputs = exp(−‖(x[features] − centres) · scale‖²) @ weights + bias."""

    features: Ints
    centres: Floats
    scale: Floats
    weights: Floats
    bias: Floats

    def check(self, feature_count: int, outputs: int) -> None:
        check_indices("a head's features", self.features, feature_count, None)
        check_array("a head's centre list", self.centres, None, len(self.features))
        check_array("a head's scale", self.scale, len(self.features))
        check_array("a head's weighting", self.weights, len(self.centres), outputs)
        check_array("a head's bias", self.bias, outputs)

    def apply(self, features: Floats) -> Floats:
        offsets = (features[..., np.newaxis, self.features] - self.centres) * self.scale
        outputs: Floats = np.exp(-np.vecdot(offsets, offsets)) @ self.weights + self.bias
        return outputs


Head = LinearHead | RbfHead


@dataclass(frozen=True, eq=False)
class Readout:
    """Heads and how they combine.

    `average`: every head gives one score a class, and the scores are averaged.
    `pairwise`: one head for each pair (a, b) of `itertools.combinations`, giving log p(a)/p(b).
    """

    heads: tuple[Head, ...]
    coupling: Literal["average", "pairwise"] = "average"
    gain: float = 1.0
    """Multiplies the combined scores: the inverse temperature that calibration sets."""

    def check(self, feature_count: int, classes: int) -> None:
        require(self.heads, "the readout has no head")
        require(0 < self.gain < 1e30, "the readout's gain is not a positive number")
        if self.coupling == "pairwise":
            pairs = classes * (classes - 1) // 2
            require(len(self.heads) == pairs, f"{classes} classes need {pairs} pairwise heads")
        for head in self.heads:
            head.check(feature_count, 1 if self.coupling == "pairwise" else classes)

    def scores(self, features: Floats, classes: int) -> Floats:
        """(..., features) to (..., classes), summing to zero over the classes."""
        outputs = [head.apply(features) for head in self.heads]
        if self.coupling == "average":
            scores = np.add.reduce(outputs) / len(outputs)
        else:
            # Price et al. 1995: 1 / p(a) = Σ_b p(b) / p(a), exact where the pairs agree.
            against = np.zeros((*features.shape[:-1], classes, classes))
            for (a, b), odds in zip(combinations(range(classes), 2), outputs, strict=True):
                against[..., a, b], against[..., b, a] = -odds[..., 0], odds[..., 0]
            scores = -np.logaddexp.reduce(against, axis=-1)
        centred: Floats = self.gain * (scores - scores.sum(axis=-1, keepdims=True) / classes)
        return centred

    def as_affine(self, feature_count: int, classes: int) -> tuple[Floats, Floats] | None:
        """(weights, bias) that give the same scores, where the readout is linear."""
        if self.coupling == "pairwise" and classes > 2:
            return None
        weights, bias = np.zeros((feature_count, classes)), np.zeros(classes)
        for head in self.heads:
            if not isinstance(head, LinearHead):
                return None
            outputs = slice(len(head.bias))  # a pair's log odds serve as the first class's score
            np.add.at(weights[:, outputs], head.features, head.weights)
            bias[outputs] += head.bias
        share = self.gain / len(self.heads)
        return share * (weights - weights.mean(axis=1, keepdims=True)), share * (bias - bias.mean())


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    probabilities: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return probabilities
