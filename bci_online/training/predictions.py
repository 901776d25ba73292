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
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import softmax
from bci_online.scoring.metrics import WITHHELD
from bci_online.training.calibration import held_out_scores, window_scores
from bci_online.training.trials import Cue, Timing, TrialSet

_MARGIN_SECONDS = 1.0
_MOMENTS = 40


@dataclass
class Predictions:
    """Plain values, as the fold cache stores them."""

    answers: list[int] = field(default_factory=list)
    probs: list[list[float]] = field(default_factory=list)
    course: list[list[bool | None]] = field(default_factory=list)
    """For each trial and each of its `moments`: right, wrong, or None where there is no window."""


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


def moments(timing: Timing) -> Ints:
    """Samples from the cue at which windows end, for accuracy against time."""
    margin = round(_MARGIN_SECONDS * timing.sfreq)
    first = min(timing.offset, 0) - margin
    last = timing.end + margin
    step = max(1, (last - first) // _MOMENTS)
    return np.arange(timing.end - (timing.end - first) // step * step, last + 1, step)


def answers_from_scores(scores: Floats) -> tuple[Ints, Floats]:
    """Answers and probabilities for trials × classes. Missing signal withholds the answer."""
    known = np.isfinite(scores.sum(axis=1))
    probs = softmax(np.where(known[:, np.newaxis], scores, 0.0))
    return np.where(known, probs.argmax(axis=1), WITHHELD), probs


def answer_in_batch(model: Model, trials: TrialSet) -> Predictions:
    """Each trial by itself: no adaptation, quality gate or commands."""
    answers, probs = answers_from_scores(held_out_scores(model, trials)[:, -1])
    course = [_course_in_batch(model, trials, cue) for cue in trials.cues]
    return Predictions(answers.tolist(), probs.tolist(), course)


def _course_in_batch(model: Model, trials: TrialSet, cue: Cue) -> list[bool | None]:
    stretch = trials.stretch_of(cue)
    ends = moments(trials.timing)
    assert stretch is not None
    first = int(ends[0]) - model.window - trials.timing.warmup
    signal = trials.read(cue, first, int(ends[-1]))
    scores = window_scores(model, signal, (ends - model.window - first).tolist())
    exists = (cue.sample + ends - model.window >= stretch.start) & (
        cue.sample + ends <= stretch.stop
    )
    right = answers_from_scores(scores)[0] == cue.label
    return [bool(hit) if known else None for hit, known in zip(right, exists, strict=True)]


def accuracy_course(course: list[list[bool | None]], timing: Timing) -> Course:
    """Accuracy against seconds from the cue, wherever at least half the trials have a window."""
    if not course:
        return {"seconds": [], "accuracy": []}
    hits = np.array(course, dtype=np.float64)
    known = np.isfinite(hits).mean(axis=0) >= 0.5
    return {
        "seconds": (moments(timing)[known] / timing.sfreq).tolist(),
        "accuracy": np.nanmean(hits[:, known], axis=0).tolist(),
    }
