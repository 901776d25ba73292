"""How good a set of answers is.

Methods weigh the classes equally, so it is the balanced accuracy that is tested. Whatever is
answered without regard to the signal, it is 1/K for K classes. With n_k trials of class k, it is as
uncertain as a share of K² / Σ(1/n_k) trials: all of them, where the classes are equally common.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc
from sklearn.metrics import cohen_kappa_score, mutual_info_score, roc_auc_score

from bci_online.arrays import Floats, Ints

WITHHELD = -1
"""The answer of a decoder that would not say."""
LEAST_BLOCKS = 3
"""Of each class, for a test against chance."""

Z95 = 1.959964
SIGNIFICANT = 0.05
_NEARLY_EQUAL = 1.25  # the commonest class over the rarest


@dataclass(frozen=True)
class Score:
    """A withheld answer counts as wrong."""

    trials: int
    accuracy: float
    interval: tuple[float, float]
    """Wilson's, at 95%."""
    chance: float
    """The accuracy of always answering the commonest class."""
    p_value: float
    """One-sided, of the balanced accuracy. 1 where there are too few blocks to tell."""
    beats_chance: bool
    balanced_accuracy: float
    balanced_interval: tuple[float, float]
    blocks: int | None
    """Where labels come in blocks, how many the class with the fewest has."""
    auc: float | None
    kappa: float
    bits_per_trial: float
    withheld: int
    confusion: list[list[int]]
    """A row for each true class; a column for each answer, and a last one for withheld."""

    @property
    def unequal_classes(self) -> bool:
        return _are_unequal(np.sum(self.confusion, axis=1))


def score_answers(
    labels: Ints, answers: Ints, probs: Floats, repeats: int = 1, blocks: Ints | None = None
) -> Score:
    """`repeats` says how often each trial was answered, and `blocks` which trials lie together.

    Neither a repeat nor a further trial of a block adds evidence.
    """
    classes = probs.shape[1]
    confusion = np.zeros((classes, classes + 1), dtype=np.int64)
    np.add.at(confusion, (labels, answers), 1)
    truths = confusion.sum(axis=1)
    present = np.flatnonzero(truths)
    accuracy = float(confusion.trace() / len(labels))
    balanced = float(np.mean(confusion.diagonal()[present] / truths[present]))

    evidence = truths[present] / repeats
    fewest_blocks = None
    if blocks is not None:
        sizes = [np.unique(blocks[labels == label], return_counts=True)[1] for label in present]
        evidence = np.array([size.sum() ** 2 / (size @ size) for size in sizes])  # Kish's count
        fewest_blocks = min(map(len, sizes))
    count = float(len(present) ** 2 / (1 / evidence).sum())
    p_value = 1.0
    if balanced and (fewest_blocks is None or fewest_blocks >= LEAST_BLOCKS):
        # The binomial tail P(X ≥ right), for counts that need not be whole.
        right = balanced * count
        p_value = float(betainc(right, count - right + 1, 1 / len(present)))

    bits = 0.0
    if balanced > 1 / len(present) and _are_unequal(truths):
        bits = float(mutual_info_score(labels, answers)) / math.log(2)
    elif accuracy > truths.max() / len(labels):
        bits = wolpaw_bits(accuracy, classes)
    varied = len(present) > 1
    areas = [roc_auc_score(labels == label, probs[:, label]) for label in present if varied]
    return Score(
        trials=len(labels) // repeats,
        accuracy=accuracy,
        interval=wilson_interval(accuracy, float(evidence.sum())),
        chance=float(truths.max() / len(labels)),
        p_value=p_value,
        beats_chance=p_value < SIGNIFICANT,
        balanced_accuracy=balanced,
        balanced_interval=wilson_interval(balanced, count),
        blocks=fewest_blocks,
        auc=float(np.mean(areas)) if varied else None,
        kappa=float(cohen_kappa_score(labels, answers)) if varied else 0.0,
        bits_per_trial=bits,
        withheld=int(confusion[:, WITHHELD].sum()),
        confusion=confusion.tolist(),
    )


def _are_unequal(counts: Ints) -> bool:
    return bool(counts.max() > _NEARLY_EQUAL * counts.min())


def wilson_interval(share: float, count: float) -> tuple[float, float]:
    pull = Z95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * (share * (1 - share) + pull / 4)) / (1 + pull)
    return max(centre - half, 0.0), min(centre + half, 1.0)


def wolpaw_bits(accuracy: float, classes: int) -> float:
    """The information in one answer, if errors spread evenly over equally likely classes."""
    bits = math.log2(classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1))
    return bits


def unit_columns(values: Floats) -> Floats:
    """Centred and of unit length along the first axis, so that products are correlations."""
    centred = values - values.mean(axis=0)
    scaled: Floats = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)
    return scaled
