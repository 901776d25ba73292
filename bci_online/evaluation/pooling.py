"""From the outcomes of a person's folds to one result, and from people's results to their mean."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import zip_longest
from statistics import fmean
from typing import Any, cast

import numpy as np
from scipy.stats import t as student

from bci_online.arrays import Floats, Ints
from bci_online.decoding.decision import Trial
from bci_online.decoding.model.documents import plain
from bci_online.evaluation.jobs import FoldOutcome
from bci_online.evaluation.plans import FoldPlan
from bci_online.evaluation.results import (
    CuedScore,
    DayWeights,
    LearningScore,
    Result,
    Summary,
    TradeoffPoint,
)
from bci_online.evaluation.streaming import Streamed
from bci_online.evaluation.variants import Variant
from bci_online.scoring.choices import ChoiceScore, score_choices
from bci_online.scoring.commands import CommandScore, CommandTally
from bci_online.scoring.cursor import CursorTally
from bci_online.scoring.metrics import Score, score_answers
from bci_online.scoring.predictions import Predictions, accuracy_course

_AVERAGED = ("accuracy", "balanced_accuracy", "chance", "auc", "kappa", "bits_per_minute")


def right_answers(plan: FoldPlan, folds: Sequence[FoldOutcome]) -> Floats:
    """1 or 0 for each tested trial, in the order of the folds."""
    answers = np.concatenate([fold.predictions.answers for fold in folds])
    right: Floats = (answers == plan.trials.labels[plan.tested]).astype(np.float64)
    return right


def score_result(
    plan: FoldPlan,
    variant: Variant,
    folds: Sequence[FoldOutcome],
    days: Mapping[str, FoldOutcome],
    choose: int | None,
) -> Result:
    split = plan.split
    parts = [fold.predictions for fold in folds]
    labels = [plan.trials.labels[list(fold.test)] for fold in split.folds]
    streams = [fold.streamed for fold in folds if fold.streamed]
    withheld = sum((Counter(stream.withheld) for stream in streams), Counter[str]())
    decisions = {"total": sum(stream.decisions for stream in streams), "withheld": withheld}
    cued = variant.decoding.get("cued")
    seconds = plan.trials.timing.moments / plan.trials.timing.sfreq
    result = {
        "person": plan.person.name,
        "name": variant.name,
        "method": variant.settings.method,
        "parameters": variant.settings.params,
        "sweep": variant.swept,
        "cv": split.name,
        "streamed": split.streamed,
        "adapted": split.streamed and variant.decoding.get("adapt", True),
        **_trial_figures(plan, parts),
        "fit_seconds": fmean(fold.fit_seconds for fold in folds),
        "fold_accuracies": [
            np.mean(truth == part.answers)
            for truth, part in zip(labels, parts, strict=True)
            if part.answers
        ],
        "decisions": decisions if streams else None,
        "commands": _total([s.commands for s in streams]) if streams and not cued else None,
        "cursor": sum((s.cursor for s in streams), CursorTally()).summary() if streams else None,
        "tradeoff": _tradeoff(folds),
        "cued": _cued(streams, np.concatenate(labels)) if cued else None,
        "choices": _choices(plan, folds, choose) if choose and len(plan.tested) else None,
        "learning": _learning(folds, labels),
        "days": [_day(name, outcome) for name, outcome in days.items()],
        "course": accuracy_course([row for p in parts for row in p.course], seconds),
    }
    return cast(Result, plain(result))


def _trial_figures(plan: FoldPlan, parts: Sequence[Predictions]) -> dict[str, Any]:
    if not len(plan.tested):
        classes = len(plan.trials.classes)
        unknown = dict.fromkeys([*Score.__annotations__, "bits_per_minute"])
        confusion = np.zeros((classes, classes + 1), int)
        return unknown | {"trials": 0, "withheld": 0, "beats_chance": False, "confusion": confusion}
    score = score_answers(
        plan.trials.labels[plan.tested],
        np.concatenate([part.answers for part in parts]),
        np.concatenate([part.probs for part in parts]),
        plan.split.repeats,
        plan.blocks,
    )
    per_minute = 60 * score.bits_per_trial / plan.description["seconds_per_trial"]
    return asdict(score) | {"bits_per_minute": per_minute}


def _total(tallies: Sequence[CommandTally]) -> CommandScore:
    return sum(tallies, CommandTally()).summary()


def _tradeoff(folds: Sequence[FoldOutcome]) -> list[TradeoffPoint]:
    return [
        {"setting": same[0].setting, "value": same[0].value, **_total([p.commands for p in same])}
        for same in zip(*(fold.tradeoff for fold in folds), strict=True)
    ]


def _cued(streams: Sequence[Streamed], labels: Ints) -> CuedScore:
    right = np.concatenate([stream.predictions.answers for stream in streams]) == labels
    single = np.concatenate([stream.single_answers for stream in streams]) == labels
    confident = np.concatenate([stream.confident for stream in streams])
    seconds = [value for stream in streams for value in stream.seconds if value is not None]
    return CuedScore(
        mean_seconds=fmean(seconds) if seconds else None,
        confident=float(confident.mean()),
        confident_accuracy=float(right[confident].mean()) if confident.any() else None,
        single_decision_accuracy=float(single.mean()),
    )


def _choices(plan: FoldPlan, folds: Sequence[FoldOutcome], count: int) -> ChoiceScore:
    pools: dict[str, list[Trial]] = {}
    for fold in folds:
        for name, trials in fold.choice_trials.items():
            pools.setdefault(name, []).extend(trials)
    timing = plan.trials.timing
    pause = max(0.0, plan.description["seconds_per_trial"] - timing.end / timing.sfreq)
    return score_choices(pools, count, pause)


def _learning(folds: Sequence[FoldOutcome], labels: Sequence[Ints]) -> LearningScore | None:
    if folds[0].frozen_answers is None:
        return None
    pairs = list(zip(folds, labels, strict=True))
    frozen = [truth == fold.frozen_answers for fold, truth in pairs]
    return LearningScore(
        frozen_accuracy=float(np.concatenate(frozen).mean()),
        refits=sum(fold.refits for fold in folds),
        by_trial=mean_by_place([truth == fold.predictions.answers for fold, truth in pairs]),
        frozen_by_trial=mean_by_place(frozen),
    )


def mean_by_place(rows: Sequence[Sequence[float] | Floats]) -> list[float]:
    """The mean of rows of unequal lengths."""
    return [fmean(v for v in column if v is not None) for column in zip_longest(*rows)]


def _day(name: str, outcome: FoldOutcome) -> DayWeights:
    learned = outcome.learned
    assert learned is not None
    return DayWeights(
        day=name,
        channels=learned["channels"],
        channel_weights=learned["channel_weights"],
        band_weights=learned["band_weights"],
    )


def student_interval(values: Floats, low: float) -> list[float] | None:
    """The 95% interval of their mean, from `low` to 1 at most."""
    if len(values) < 2:
        return None
    half = student.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values))
    return [max(float(values.mean() - half), low), min(float(values.mean() + half), 1.0)]


def summarise(results: Sequence[Result]) -> list[Summary]:
    """Means over people, with an interval over people: they differ far more than trials do."""
    summary = []
    for name in dict.fromkeys(result["name"] for result in results):
        own = [result for result in results if result["name"] == name]
        accuracies = np.array([result["accuracy"] for result in own if result["trials"]])
        row = {
            "name": name,
            "method": own[0]["method"],
            "sweep": own[0]["sweep"],
            "people": len(own),
            "people_above_chance": sum(result["beats_chance"] for result in own),
            "interval": student_interval(accuracies, 0.0),
        }
        for figure in (*_AVERAGED, "fit_seconds"):
            values = [value for result in own if (value := result.get(figure)) is not None]
            row[figure] = np.array(values).mean() if values else None
        summary.append(cast(Summary, plain(row)))
    return summary
