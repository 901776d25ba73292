"""One person's trials and folds, settled before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bci_online.arrays import Ints
from bci_online.decoding.model.model import Model
from bci_online.errors import InputError, require
from bci_online.evaluation.results import SubjectRecord
from bci_online.text import printable
from bci_online.training.blocks import block_warning, evidence_blocks
from bci_online.training.fit_settings import FitSettings
from bci_online.training.folds import Fold, Split, split_at_run, split_trials
from bci_online.training.prior import inputs_in_prior
from bci_online.training.seen import has_seen
from bci_online.training.subjects import Loaded, Subject, short_names
from bci_online.training.train import describe_settings
from bci_online.training.trial_set import TrialSet


@dataclass(frozen=True, eq=False)
class FoldPlan:
    person: Subject
    key: str
    """Of the trials."""
    trials: TrialSet
    """Without their recordings, which would fill the memory in a large study."""
    split: Split
    blocks: Ints | None
    """For each tested trial, in the order of the folds."""
    days: dict[str, list[int]]
    """Each day's name, and its recordings."""
    warnings: list[str]
    description: SubjectRecord

    @property
    def tested(self) -> Ints:
        """Trials, in the order of the folds."""
        return np.array([trial for fold in self.split.folds for trial in fold.test], np.int64)

    def day_fold(self, day: str) -> Fold:
        """Trains on one day, and tests nothing."""
        return Fold((), tuple(s for s in self.trials.stretches if s.run not in self.days[day]))


def make_plan(
    person: Subject,
    loaded: Loaded,
    settings: FitSettings,
    cv: str | int | None,
    cued: bool,
) -> FoldPlan:
    trials = loaded.trials
    if known := inputs_in_prior(settings.prior, loaded.inputs):
        raise InputError(
            f"the prior was learned from {printable(known[0]['name'])}, so it has seen the trials "
            "that would test it. Use a prior of other people."
        )
    if person.first_test < len(person.sources):
        split = split_at_run(trials, person.first_test)
        require(
            split.folds[0].test or person.model,
            "the --test recordings have no trial of these classes. For the false commands at "
            "rest, train a model and score it with --model.",
        )
    else:
        split = split_trials(trials, cv, settings.seed, in_order=cued)
    if cued:
        require(len(trials), "there is no cue to answer. Score rest without --cued or --learn.")
        require(
            not split.shuffled,
            "cued trials are answered in order, so they cannot be shuffled. "
            "Use --cv runs, --cv chronological or --test.",
        )
        split = replace(split, streamed=True)  # epochs too: each begins with its cue
    tests = [fold.test for fold in split.folds]
    blocks = evidence_blocks(trials, tests)
    warnings = [block_warning(trials), _overlap_warning(person.model, loaded)]
    return FoldPlan(
        person=person,
        key=loaded.key,
        trials=replace(trials, recordings=()),
        split=split,
        blocks=None if blocks is None else blocks[np.concatenate(tests)],
        days=_days(trials),
        warnings=list(filter(None, warnings)),
        description=_describe(person, loaded, settings),
    )


def check_same_folds(plans: Sequence[FoldPlan]) -> None:
    require(
        len({(plan.trials.cues, tuple(plan.tested)) for plan in plans}) == 1,
        "the swept values leave out different trials, so they cannot share their folds. "
        "Sweep only spans that every trial has signal for.",
    )


def _overlap_warning(model: Model | None, loaded: Loaded) -> str | None:
    pairs = zip(loaded.trials.recordings, loaded.inputs, strict=True)
    seen = [each["name"] for recording, each in pairs if model and has_seen(model, recording, each)]
    return (
        f"the model was trained on {', '.join(seen)}, so this score flatters it." if seen else None
    )


def _days(trials: TrialSet) -> dict[str, list[int]]:
    """A day is a folder where the recordings lie in several, and else a recording."""
    runs = sorted(set(trials.runs.tolist()))
    paths = {run: trials.recordings[run].path for run in runs}
    by_folder = len({path.parent for path in paths.values() if path}) > 1
    days: dict[Path, list[int]] = {}
    for run, path in paths.items():
        place = path.parent if path and by_folder else path
        days.setdefault(place or Path(f"recording {run + 1}"), []).append(run)
    return dict(zip(short_names(list(days)), days.values(), strict=True))


def _describe(person: Subject, loaded: Loaded, settings: FitSettings) -> SubjectRecord:
    trials = loaded.trials
    timing = trials.timing
    paces = [b.sample - a.sample for a, b in pairwise(trials.cues) if a.run == b.run]
    described = describe_settings(settings, trials)
    if person.model:
        # The recordings are only cut here. All else is as the model was trained.
        saved = person.model.provenance
        described = {key: saved.get(key) for key in described} | {"trial": described["trial"]}
    del described["parameters"]
    return SubjectRecord(
        person=person.name,
        inputs=[
            {**each, "test": run >= person.first_test} for run, each in enumerate(loaded.inputs)
        ],
        trials=trials.counts,
        trials_cut_short=trials.cut_short,
        seconds_per_trial=max(float(np.median(paces or 0)), timing.length) / timing.sfreq,
        simulated=any(recording.simulated for recording in trials.recordings),
        settings=described,
    )
