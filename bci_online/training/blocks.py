"""Labels that come in blocks, or in files of their own.

Electrodes, posture and alertness drift, so trials that were recorded together are alike whatever
the task. Where they also share a label, a model can tell the classes apart by the drift alone.
The block, and not the trial, is then what must be held out, and what counts as evidence.

Epochs are often sorted by class after they were recorded in mixed order, and nothing in the file
tells. Sorted epochs are therefore scored as trials, with a warning.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from bci_online.arrays import Ints, Mask
from bci_online.training.trial_set import TrialSet

_UNLIKELY = 0.002  # that a mixed order changes label so seldom
_MOST_CHANGES = 0.6  # of those that a mixed order has
_MOST_LEAKED = 0.25  # of the test trials, in blocks that also train
_IF_IN_BLOCKS = (
    "If each class was recorded in one block, any drift passes for a difference between the "
    "classes, and the accuracy may be far too high."
)


class Blocks(NamedTuple):
    """An index for each trial."""

    whole: Ints
    """Trials in a row with one label."""
    in_files: Ints
    """The same, parted where the recording changes."""


def find_blocks(trials: TrialSet) -> Blocks | None:
    """None where the classes are mixed. Sorted epochs are blocks only as whole files."""
    labels = trials.labels
    if len(set(labels)) < 2:
        return None
    new_label = np.diff(labels) != 0
    new_file = np.diff(trials.runs) != 0
    files = [labels[trials.runs == run] for run in np.unique(trials.runs)]
    by_file = 2 * len(files) <= len(labels) and all(len(set(own)) == 1 for own in files)
    by_order = not _are_sorted_epochs(trials) and (
        _is_sorted(labels) or any(_is_clustered(labels == label) for label in np.unique(labels))
    )
    if not by_file and not by_order:
        return None
    return Blocks(np.r_[0, new_label.cumsum()], np.r_[0, (new_label | new_file).cumsum()])


def _is_sorted(labels: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(labels)) == len(set(labels)) - 1)


def _are_sorted_epochs(trials: TrialSet) -> bool:
    """Whether some file of epochs has several of each class, one class after the other."""
    files = (
        trials.labels[trials.runs == run]
        for run, recording in enumerate(trials.recordings)
        if recording.epoched
    )
    return any(2 < 2 * len(set(own)) <= len(own) and _is_sorted(own) for own in files)


def _are_numbered_by_class(trials: TrialSet) -> bool:
    """Files of one trial are read in the order of their names, so the classes then take turns."""
    for run, recording in enumerate(trials.recordings):
        own = trials.labels[trials.runs == run]
        if recording.epoched and recording.path and recording.path.is_dir() and len(own):
            counts = np.unique(own, return_counts=True)[1]
            turns = own[: len(counts) * counts.min()].reshape(-1, len(counts))
            if len(turns) > 2 and (turns == turns[0]).all():
                return True
    return False


def _is_clustered(member: Mask) -> bool:
    """The runs test of Wald and Wolfowitz, in its binomial approximation."""
    changes = np.count_nonzero(np.diff(member))
    expected = 2 * member.sum() * (~member).sum() / len(member)
    if changes >= _MOST_CHANGES * expected:
        return False
    gaps = len(member) - 1
    return bool(binom.cdf(changes, gaps, expected / gaps) < _UNLIKELY)


def evidence_blocks(trials: TrialSet, tests: Iterable[Sequence[int]]) -> Ints | None:
    """Each trial's block for `score_answers`, given the trials that each fold tests.

    Folds that cut through the blocks prove nothing, so each class then counts as one block.
    """
    blocks = find_blocks(trials)
    if blocks is None:
        return None
    leaked = [
        np.isin(blocks.in_files[list(test)], np.delete(blocks.in_files, test)) for test in tests
    ]
    return trials.labels if np.concatenate(leaked).mean() > _MOST_LEAKED else blocks.whole


def block_warning(trials: TrialSet) -> str | None:
    blocks = find_blocks(trials)
    if blocks is None:
        if _are_sorted_epochs(trials):
            return f"the trials are sorted by class. {_IF_IN_BLOCKS}"
        if _are_numbered_by_class(trials):
            return f"the files' names do not tell the order of the trials. {_IF_IN_BLOCKS}"
        return None
    count = blocks.whole[-1] + 1
    how = f"the labels come in {count} blocks or files"
    if count == len(set(trials.labels)):
        how = "each class was recorded in one block"
    return (
        f"{how}, so any drift passes for a difference between the classes and the accuracy may be "
        "far too high. Record them in mixed order."
    )
