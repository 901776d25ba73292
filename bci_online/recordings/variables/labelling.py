"""How a signal is labelled: by onsets, for each trial, or for each sample."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_online.recordings.read_options import Options
from bci_online.recordings.variables.conventions import Convention
from bci_online.recordings.variables.marks import Marks
from bci_online.recordings.variables.search import MarkSearch
from bci_online.recordings.variables.tree import Pickled, Variables, is_within, parent

_PLAIN_LABELS = ("y", "label", "labels", "class", "classlabel", "condition")


def find_marks(
    variables: Variables,
    signal: str,
    sfreq: float,
    convention: Convention,
    names_key: str,
    options: Options,
) -> Marks:
    """`names_key` is the variable of the channels' names, which may be called `label` too."""
    variables = copy.copy(variables)
    for key, value in list(variables.items()):
        if key == names_key or (options.events and isinstance(value, Pickled)):
            del variables[key]
    chosen = None
    if options.label_variable and not options.events:
        variables, chosen = variables.resolve(options.label_variable, "--label-variable")
    elif convention.marks:
        return convention.marks
    # What is plainly meant as the labels must fit, unless an events file takes its place.
    plain = [chosen] if chosen else variables.near(signal, _PLAIN_LABELS)
    plain = [key for key in plain if chosen or is_within(signal, parent(key))]
    sizes = {} if options.events else {key: _length(variables[key]) for key in plain}

    value = variables[signal]
    if isinstance(value, list) or value.ndim > 2:
        search = MarkSearch(variables, signal, sfreq)
        marks = search.listed(chosen) if convention.lists_events else None
        marks = marks or search.counted(
            chosen, _trial_counts(value, options.order or convention.order)
        )
        if marks is None and any(size > 1 for size in sizes.values()):
            raise variables.refusal(
                f"{plain[0]} does not have one label for each trial of {signal}."
            )
        return marks or Marks()
    samples = max(value.shape)
    search = MarkSearch(variables, signal, sfreq, samples)
    if marks := search.listed(chosen):
        return marks
    single = next((key for key, size in sizes.items() if size == 1), None)
    marks = None if chosen and single else search.counted(chosen, {samples})
    if single and (marks is None or marks.warnings):
        marks = search.counted(single, {1})  # the array is one trial
    return marks or Marks()


def _length(value: Any) -> int:
    if isinstance(value, Pickled):
        raise value.refusal("--events")
    return len(value) if isinstance(value, list) else int(np.size(value))


def _trial_counts(value: Any, order: Sequence[str]) -> set[int]:
    """How many trials it may have."""
    if isinstance(value, list):
        return {len(value)}
    if len(order) == value.ndim:
        return {value.shape[order.index("trials")]}
    return set(value.shape) - {1}
