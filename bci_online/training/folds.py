"""Ways to split trials into those that train a model and those that test it."""

import re
from dataclasses import dataclass

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold, StratifiedKFold

from bci_online.arrays import Ints
from bci_online.errors import InputError, require
from bci_online.text import printable
from bci_online.training.blocks import find_blocks
from bci_online.training.trial_set import Stretch, TrialSet

LEAST_TRIALS = 3
"""Of each class: methods need two, and cross-validation holds one out."""


@dataclass(frozen=True)
class Fold:
    test: tuple[int, ...]
    """Indices of trials."""
    held_out: tuple[Stretch, ...]
    """The signal that training must not see."""


@dataclass(frozen=True)
class Split:
    name: str
    folds: tuple[Fold, ...]
    streamed: bool
    """Whether the held-out signal is continuous, and goes through the decoder."""
    repeats: int = 1
    shuffled: bool = False


def check_counts(
    trials: TrialSet,
    least: int = LEAST_TRIALS,
    where: str = "to train on",
    remedy: str = "Add recordings, or leave a class out.",
) -> None:
    if min(trials.counts.values()) < least:
        counts = ", ".join(f"{name} {count}" for name, count in trials.counts.items())
        raise InputError(
            f"too few trials {where} ({printable(counts)}): each class needs at least {least}. "
            + remedy
        )


def split_trials(
    trials: TrialSet, cv: str | int | None, seed: int, in_order: bool = False
) -> Split:
    """By default, runs if every class has trials enough outside each run; else chronological.

    Ready-cut trials are often sorted by class, so they are shuffled instead, unless `in_order`.
    """
    if cv is None:
        by_run = _by_run(trials) if len(set(trials.runs)) > 1 else None
        if by_run and all(
            min(trials.without(fold.held_out).counts.values()) >= LEAST_TRIALS
            for fold in by_run.folds
        ):
            return by_run
        if in_order or not all(recording.epoched for recording in trials.recordings):
            return _chronological(trials)
        cv = max(2, min(5, *trials.counts.values()))
    name = str(cv).strip().lower().replace("×", "x")
    if name == "runs":
        return _by_run(trials)
    if name == "chronological":
        return _chronological(trials)
    shape = re.fullmatch(r"(?:([1-9]\d{0,2}) ?x ?)?([2-9]|[1-9]\d{1,3})", name)
    if shape is None:
        raise InputError(f"--cv takes runs, chronological or RxK (as in 10x5), not {cv!r}.")
    repeats = int(shape[1] or 1)
    count = int(shape[2])
    check_counts(trials, count, f"for {count} folds", "Add recordings, or use fewer folds.")
    shuffled = RepeatedStratifiedKFold(n_splits=count, n_repeats=repeats, random_state=seed)
    folds = (_of_trials(trials, test) for _, test in shuffled.split(trials.labels, trials.labels))
    return Split(f"{repeats}x{count}", tuple(folds), streamed=False, repeats=repeats, shuffled=True)


def split_at_run(trials: TrialSet, first_test_run: int) -> Split:
    """A fixed test set: the recordings from this one on."""
    fold = _of_runs(trials, range(first_test_run, len(trials.recordings)))
    return Split("test", (fold,), _is_continuous(trials, fold))


def blockwise_folds(trials: TrialSet, count: int) -> list[Fold]:
    """Each class's trials in blocks of time: neighbours are alike, and would flatter a shuffle.

    Where the labels themselves come in blocks or files, whole ones are held out if that can be.
    """
    labels = trials.labels
    if blocks := find_blocks(trials):
        block_labels = labels[np.unique(blocks.in_files, return_index=True)[1]]
        parts = _in_order(block_labels, count)
        tests = [np.flatnonzero(np.isin(blocks.in_files, part)) for part in parts]
        folds = [_of_trials(trials, test) for test in tests]
        if folds and all(min(trials.without(f.held_out).counts.values()) >= 2 for f in folds):
            return folds
    return [_of_trials(trials, test) for test in _in_order(labels, count)]


def _in_order(labels: Ints, count: int) -> list[Ints]:
    """Up to `count` parts, each with a consecutive share of every class; none if one is alone."""
    count = min(count, int(np.bincount(labels).min()))
    return [test for _, test in StratifiedKFold(count).split(labels, labels)] if count > 1 else []


def _by_run(trials: TrialSet) -> Split:
    runs = sorted(set(trials.runs.tolist()))
    require(
        len(runs) > 1,
        "--cv runs needs trials in two recordings or more. Use --cv chronological or --cv 10x5.",
    )
    folds = tuple(_of_runs(trials, range(run, run + 1)) for run in runs)
    return Split("runs", folds, all(_is_continuous(trials, fold) for fold in folds))


def _chronological(trials: TrialSet) -> Split:
    """Train on the first half of the trials, and test on the second."""
    half = (len(trials) + 1) // 2
    check_counts(
        trials.select(range(half)),
        where="in the first half, which trains",
        remedy="Add recordings, or shuffle the trials with --cv 1x5.",
    )
    last, first = trials.cues[half - 1], trials.cues[half]
    later = _of_runs(trials, range(last.run + 1, len(trials.recordings))).held_out
    if first.run == last.run:
        boundary = min(trials.span(last).stop, trials.span(first).start)
        later = (Stretch(last.run, boundary, trials.recordings[last.run].samples), *later)
    fold = Fold(tuple(range(half, len(trials))), later)
    return Split("chronological", (fold,), _is_continuous(trials, fold))


def _of_runs(trials: TrialSet, runs: range) -> Fold:
    return Fold(
        tuple(np.flatnonzero(np.isin(trials.runs, runs)).tolist()),
        tuple(Stretch(run, 0, trials.recordings[run].samples) for run in runs),
    )


def _of_trials(trials: TrialSet, indices: Ints) -> Fold:
    test = tuple(indices.tolist())
    return Fold(test, tuple(trials.span(trials.cues[index]) for index in test))


def _is_continuous(trials: TrialSet, fold: Fold) -> bool:
    return not any(trials.recordings[stretch.run].epoched for stretch in fold.held_out)
