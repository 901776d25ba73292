"""What a model answers on test trials.

A trial's answer is one decision: the last whose window ends within the trial.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from bci_online.arrays import Floats, Ints
from bci_online.decoding.decision import Decision
from bci_online.decoding.model.readout import softmax
from bci_online.scoring.metrics import WITHHELD


@dataclass
class Predictions:
    """Plain values, as the fold cache stores them."""

    answers: list[int] = field(default_factory=list)
    probs: list[list[float]] = field(default_factory=list)
    course: list[list[bool | None]] = field(default_factory=list)
    """For each trial and each moment around it: right, wrong, or None where there is no window."""


class Course(TypedDict):
    seconds: list[float]
    accuracy: list[float]


def final_decisions(
    decisions: Sequence[Decision], ends: Iterable[int], hop: int
) -> list[Decision | None]:
    """Each trial's answer, or None. `ends` are just past the trials, at the model's rate."""
    found: list[Decision | None] = []
    for end in ends:
        after = bisect_left(decisions, end, key=lambda decision: decision.sample)
        is_recent = after and decisions[after - 1].sample >= end - hop
        found.append(decisions[after - 1] if is_recent else None)
    return found


def answers_from_scores(scores: Floats) -> tuple[Ints, Floats]:
    """Answers and probabilities for trials × classes. Missing signal withholds the answer."""
    known = np.isfinite(scores.sum(axis=1))
    probs = softmax(np.where(known[:, np.newaxis], scores, 0.0))
    return np.where(known, probs.argmax(axis=1), WITHHELD), probs


def accuracy_course(course: list[list[bool | None]], seconds: Floats) -> Course:
    """Accuracy against seconds from the cue, wherever at least half the trials have a window."""
    if not course:
        return {"seconds": [], "accuracy": []}
    hits = np.array(course, dtype=np.float64)
    known = np.isfinite(hits).mean(axis=0) >= 0.5
    return {
        "seconds": seconds[known].tolist(),
        "accuracy": np.nanmean(hits[:, known], axis=0).tolist(),
    }
