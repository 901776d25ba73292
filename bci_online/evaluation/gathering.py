"""From finished jobs to the document that `evaluate` returns."""

import logging
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.documents import plain
from bci_online.decoding.settings import DecoderOptions
from bci_online.errors import InputError
from bci_online.evaluation.comparisons import compare
from bci_online.evaluation.jobs import FoldJob, FoldOutcome
from bci_online.evaluation.plans import FoldPlan
from bci_online.evaluation.pooling import right_answers, score_result, summarise
from bci_online.evaluation.results import Comparison, Evaluation, Failure, Result
from bci_online.evaluation.variants import Variant
from bci_online.text import printable
from bci_online.training.confounds import CUE_LOCKED
from bci_online.training.inputs import versions

log = logging.getLogger(__name__)


class TrialAnswer(NamedTuple):
    run: int
    recording: str
    trial: int
    """Counted from 1 in its recording, as `fold` is in the result."""
    fold: int
    target: str
    answer: str | None


@dataclass(frozen=True, eq=False)
class EvaluationResult:
    document: Evaluation
    learned: list[dict[str, Any] | None]
    """For each of its results, what the first fold's fit learned."""
    answers: list[list[TrialAnswer]]
    """For each of its results."""
    paths: list[Path]
    """Of the recordings that are files."""


@dataclass(frozen=True, eq=False)
class Entry:
    """The jobs behind one result."""

    plan: FoldPlan
    variant: Variant
    folds: list[FoldJob]
    days: dict[str, FoldJob]
    choose: int | None
    """The number of options, where choices are scored."""


def gather(
    entries: Sequence[Entry],
    outcomes: Mapping[FoldJob, FoldOutcome | InputError],
    decoding: DecoderOptions,
    logged: Sequence[str],
) -> EvaluationResult:
    """`logged` are the warnings that have been given so far."""
    finished = {
        job: outcome for job, outcome in outcomes.items() if isinstance(outcome, FoldOutcome)
    }
    results: list[Result] = []
    failures: list[Failure] = []
    learned = []
    answers = []
    right = {}
    for entry in entries:
        name = entry.variant.name
        if errors := [str(outcomes[job]) for job in entry.folds if job not in finished]:
            method = entry.variant.settings.method
            person = entry.plan.person.name
            failures.append(Failure(person=person, name=name, method=method, error=errors[0]))
            continue
        folds = [finished[job] for job in entry.folds]
        days = {day: finished[job] for day, job in entry.days.items() if job in finished}
        results.append(score_result(entry.plan, entry.variant, folds, days, entry.choose))
        learned.append(folds[0].learned)
        answers.append(_answers(entry.plan, folds))
        right[name] = right_answers(entry.plan, folds)
    if not results:
        raise InputError(failures[0]["error"])

    found = (warning for entry in entries for warning in _warnings(entry, outcomes))
    warnings = [warning for warning in dict.fromkeys(found) if warning not in logged]
    for warning in warnings:
        log.warning("%s", printable(warning))
    decoded = [warning for outcome in finished.values() for warning in outcome.warnings]
    plans = [entry.plan for entry in entries if entry.variant is entries[0].variant]
    document = Evaluation(
        classes=list(plans[0].trials.classes),
        results=results,
        summary=summarise(results) if len(plans) > 1 else [],
        comparisons=_by_person(results, plans) if len(plans) > 1 else _by_trial(right, plans[0]),
        failures=failures,
        warnings=list(dict.fromkeys([*logged, *warnings, *decoded])),
        people=[plan.description for plan in plans],
        model=plans[0].person.model.id if plans[0].person.model else None,
        decoder=dict(decoding),
        simulated=any(plan.description["simulated"] for plan in plans),
        versions=versions(),
    )
    sources = (source for plan in plans for source in plan.person.sources)
    places = (each if isinstance(each, Path) else getattr(each, "path", None) for each in sources)
    return EvaluationResult(plain(document), learned, answers, list(filter(None, places)))


def _answers(plan: FoldPlan, folds: Sequence[FoldOutcome]) -> list[TrialAnswer]:
    trials = plan.trials
    names = dict(enumerate(trials.classes))
    answers = []
    for fold, (split, outcome) in enumerate(zip(plan.split.folds, folds, strict=True), 1):
        for index, answer in zip(split.test, outcome.predictions.answers, strict=True):
            cue = trials.cues[index]
            recording = plan.description["inputs"][cue.run]["name"]
            place = 1 + index - bisect_left(trials.cues, cue.run, key=lambda each: each.run)
            answers.append(
                TrialAnswer(cue.run, recording, place, fold, names[cue.label], names.get(answer))
            )
    return sorted(answers)


def _warnings(entry: Entry, outcomes: Mapping[FoldJob, FoldOutcome | InputError]) -> list[str]:
    warnings = list(entry.plan.warnings)
    folds = [outcomes[job] for job in entry.folds]
    if any(isinstance(fold, FoldOutcome) and fold.cue_locked for fold in folds):
        warnings.append(f"{entry.variant.name}: {CUE_LOCKED}")
    for day, job in entry.days.items():
        if isinstance(outcomes[job], InputError):
            warnings.append(f"{day} gets no weights of its own: {outcomes[job]}")
    return warnings


def _by_person(results: Sequence[Result], plans: Sequence[FoldPlan]) -> list[Comparison]:
    people = [plan.person.name for plan in plans]
    accuracies: dict[str, Floats] = {}
    for result in results:
        row = accuracies.setdefault(result["name"], np.full(len(people), np.nan))
        row[people.index(result["person"])] = result["accuracy"]
    return compare(accuracies, "person")


def _by_trial(right: Mapping[str, Floats], plan: FoldPlan) -> list[Comparison]:
    units = plan.tested if plan.blocks is None else plan.blocks
    pair = np.unique(units, return_inverse=True)[1]
    means = {name: np.bincount(pair, hits) / np.bincount(pair) for name, hits in right.items()}
    return compare(means, "trial" if plan.blocks is None else "block")
