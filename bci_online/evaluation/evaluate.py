"""Comparing methods and settings on the same folds, with the figures that a user would get."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from bci_online.decoding.commands.choice import MOST_OPTIONS
from bci_online.decoding.model.model import Model
from bci_online.decoding.settings import DecoderOptions, complete_options
from bci_online.errors import InputError, require
from bci_online.evaluation.cache import FoldCache
from bci_online.evaluation.gathering import Entry, EvaluationResult, gather
from bci_online.evaluation.jobs import FoldJob, latest_load, portable, run_jobs
from bci_online.evaluation.plans import FoldPlan, check_same_folds, make_plan
from bci_online.evaluation.saved_model import model_classes, model_variants
from bci_online.evaluation.variants import Sweep, Variant, list_variants
from bci_online.files import PathLike
from bci_online.text import printable
from bci_online.training.inputs import Inputs, read_inputs, take_reading_options
from bci_online.training.labels import Classes, ask_for_classes, parse_classes
from bci_online.training.pipeline import Progress
from bci_online.training.subjects import Subject, cutting_of, group_people
from bci_online.training.warning_log import collect_warnings

log = logging.getLogger(__name__)

_TRACKED_BY_DAY = ("cssbp",)


def run_evaluation(
    recordings: Inputs | Mapping[str, Inputs],
    classes: Classes | None,
    *,
    methods: str | Sequence[str] | None = None,
    model: Model | None = None,
    sweep: Sweep = (),
    cv: str | int | None = None,
    test: Inputs | None = None,
    learn_every: int | None = None,
    choose: int | None = None,
    for_report: bool = False,
    per_folder: bool | None = None,
    jobs: int = 1,
    dask: str | None = None,
    cache: PathLike | None = None,
    study_cache: PathLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> EvaluationResult:
    """As `bci_online.evaluate`.

    `for_report` adds the work that only a report needs. `study_cache` serves several people or
    Dask, where there is no `cache`.
    """
    require(jobs >= 1 or jobs == -1, "--jobs takes a number of processes, or -1 for all cores.")
    reading = take_reading_options(options)
    decoding = _take_decoding(options)
    if learn_every is not None:
        require(learn_every >= 1, "--learn-every is a number of trials, 1 or more.")
        decoding["cued"] = True
    if choose is not None:
        require(
            choose in range(2, MOST_OPTIONS + 1), f"--choose takes 2 to {MOST_OPTIONS} options."
        )
        require(learn_every is None, "--choose scores a model that does not change: drop --learn.")
        decoding["cued"] = True
    if model:
        require(
            test is None and cv is None, "--model is scored on all the recordings: give no split."
        )
        variants = model_variants(model, methods, sweep, decoding, options)
    else:
        listed = methods.replace(",", " ").split() if isinstance(methods, str) else methods
        variants = list_variants(["auto"] if listed is None else listed, sweep, decoding, options)
    if test is not None and cv is not None:
        log.warning("--test takes the place of --cv %s.", printable(str(cv)))

    try:
        with collect_warnings() as warnings:
            people = group_people(recordings, () if test is None else test, per_folder, reading)
            mapping = _classes(classes, model, people)
            for variant in variants:
                complete_options(list(dict.fromkeys(mapping.values())), variant.decoding)
            if model:
                people = [replace(person, first_test=0, model=model) for person in people]
            if jobs != 1 or dask is not None:
                people = [portable(person) for person in people]
            plans = [_plans(person, mapping, variants, cv) for person in people]
        entries = [
            _entry(plan, variant, mapping, learn_every, for_report, choose)
            for own in plans
            for plan, variant in zip(own, variants, strict=True)
        ]
        if cache is None and (len(people) > 1 or dask):
            cache = study_cache
        store = None if cache is None else FoldCache(cache)
        work = [job for entry in entries for job in (*entry.folds, *entry.days.values())]
        outcomes = run_jobs(work, jobs, dask, store, progress or (lambda *_: None))
    finally:
        latest_load.forget()
    return gather(entries, dict(zip(work, outcomes, strict=True)), decoding, warnings)


def _take_decoding(options: dict[str, Any]) -> DecoderOptions:
    given = {key: options.pop(key) for key in DecoderOptions.__annotations__ if key in options}
    return cast(DecoderOptions, {"adapt": True} | given)


def _classes(
    classes: Classes | None, model: Model | None, people: Sequence[Subject]
) -> dict[str, str]:
    require(people, "there is no recording to evaluate.")
    if len(people) > 1:
        log.info("%d people are evaluated separately. --pool takes them as one.", len(people))
    if model:
        return model_classes(model, classes)
    if classes is None:
        raise ask_for_classes(read_inputs(people[0].sources, **people[0].reading))
    return parse_classes(classes)


def _plans(
    person: Subject, classes: dict[str, str], variants: Sequence[Variant], cv: str | int | None
) -> list[FoldPlan]:
    """One for each variant. Those that cut the trials alike share theirs."""
    by_cutting: dict[str, FoldPlan] = {}
    try:
        for variant in variants:
            if (cutting := cutting_of(variant.settings)) not in by_cutting:
                loaded = latest_load.load(person, classes, variant.settings, quiet=bool(by_cutting))
                cued = variant.decoding.get("cued", False)
                by_cutting[cutting] = make_plan(person, loaded, variants[0].settings, cv, cued)
        check_same_folds(list(by_cutting.values()))
    except InputError as error:
        if person.name is None:
            raise
        raise InputError(f"{printable(person.name)}: {error}") from error
    return [by_cutting[cutting_of(variant.settings)] for variant in variants]


def _entry(
    plan: FoldPlan,
    variant: Variant,
    classes: dict[str, str],
    learn_every: int | None,
    for_report: bool,
    choose: int | None,
) -> Entry:
    first = FoldJob(plan.person, plan.key, classes, variant.settings, plan.split.folds[0])
    days = {}
    if variant.settings.method in _TRACKED_BY_DAY and not plan.person.model:
        days = {day: replace(first, fold=plan.day_fold(day), illustrates=True) for day in plan.days}
    if plan.split.streamed:
        trades = for_report and len(plan.trials) > 0 and not variant.decoding.get("cued")
        first = replace(first, decoding=variant.decoding, learn_every=learn_every, tradeoff=trades)
        first = replace(first, for_choices=choose is not None)
    folds = [
        replace(first, fold=fold, illustrates=for_report and fold is first.fold)
        for fold in plan.split.folds
    ]
    return Entry(plan, variant, folds, days, choose)
