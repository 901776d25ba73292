"""What a row of right and wrong answers shows. The learner's judgements rest on these tests."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.model import Model

PROBABLY = 1.0  # standard errors: a lead that chance gives about once in 6 times
CLEARLY = 2.0  # about once in 40 times
SURELY = 2.75  # about once in 300 times; eight out of eight reach it

_FALL_EVIDENCE = 5.0  # log odds, 150 to 1: a steady person seems to fall in under 2% of refits
_GUESSING_EVIDENCE = 3.0  # 20 to 1: less than for a fall, as there is one place to look


def lead(pairs: Iterable[tuple[bool, bool]]) -> float:
    """By how many standard errors the first of each pair is right more often (McNemar's z)."""
    differences = [first - second for first, second in pairs if first != second]
    return sum(differences) / math.sqrt(len(differences)) if differences else 0.0


def lead_over_chance(hits: Sequence[bool], chance: float) -> float:
    """In standard errors."""
    spread = math.sqrt(len(hits) * chance * (1 - chance))
    return (sum(hits) - chance * len(hits)) / spread if hits else 0.0


def opposition(trials: Iterable[tuple[str, str | None]], least: float = 0.0) -> float:
    """Of (target, answer): the lead of swapped over right answers, in the worst pair of classes.

    Each of the two must mostly get the other's answer. A model that is stuck on one is no mirror.
    Nor is a pair in which the swapped answers' share is under `least`.
    """
    counts = Counter(trials)
    leads = [0.0]
    for a, b in combinations({target for target, _ in counts}, 2):
        if counts[a, b] > counts[a, a] and counts[b, a] > counts[b, b]:
            swapped, right = counts[a, b] + counts[b, a], counts[a, a] + counts[b, b]
            if swapped >= least * (swapped + right):
                leads.append((swapped - right) / math.sqrt(swapped + right))
    return max(leads)


def assured_accuracy(accuracy: float, trials: int) -> float:
    """What a measured accuracy can be relied on to be: a standard error less, and never 1."""
    shrunk = (accuracy * trials + 1) / (trials + 2)
    return shrunk - math.sqrt(shrunk * (1 - shrunk) / (trials + 2))


def expected_of(model: Model) -> float:
    """Its assured accuracy, or 0 if it has no score."""
    match model.provenance.get("cross_validation"):
        case {"accuracy": float(accuracy), "trials": int(trials)}:
            return assured_accuracy(accuracy, trials)
    return 0.0


def can_judge_cues(model: Model) -> bool:
    """If a model with no trials behind it, or one at chance, answers the opposite, it is wrong."""
    is_at_chance = 0 < expected_of(model) <= 1 / len(model.classes)
    return bool(model.provenance.get("trials")) and not is_at_chance


def fall(hits: Sequence[bool], expected: float, chance: float) -> int | None:
    """Where the hits fell from `expected` to `chance`, if they have and are still there.

    This is Page's test. The evidence for a fall at trial k is the log likelihood ratio of all the
    trials from k on.
    """
    if expected <= chance or not hits:
        return None
    evidence = np.cumsum(_log_ratios(hits, expected, chance)[::-1])[::-1]
    return int(evidence.argmax()) if evidence.max() > _FALL_EVIDENCE else None


def is_guessing(hits: Sequence[bool], expected: float, chance: float) -> bool:
    """Whether they do not beat chance, and are far likelier by chance than at `expected`."""
    return (
        expected > chance
        and lead_over_chance(hits, chance) < PROBABLY
        and _log_ratios(hits, expected, chance).sum() > _GUESSING_EVIDENCE
    )


def _log_ratios(hits: Sequence[bool], expected: float, chance: float) -> Floats:
    return np.where(hits, math.log(chance / expected), math.log((1 - chance) / (1 - expected)))
