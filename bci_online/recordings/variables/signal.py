"""From a file's variables to its contents: by convention, by names and shapes, or as told."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.channels import list_names, numbered_names
from bci_online.decoding.electrodes import is_on_scalp
from bci_online.recordings.contents import Contents
from bci_online.recordings.joining import as_class, epoch_contents, join
from bci_online.recordings.read_options import Options
from bci_online.recordings.roles import Channel
from bci_online.recordings.tabular.samples import clocked_array_contents
from bci_online.recordings.timeline import Timeline
from bci_online.recordings.timing import settle_timeline
from bci_online.recordings.triggers import label_changes
from bci_online.recordings.variables.axes import Axes
from bci_online.recordings.variables.conventions import Convention, recognise
from bci_online.recordings.variables.described import Described
from bci_online.recordings.variables.labelling import find_marks
from bci_online.recordings.variables.marks import Marks
from bci_online.recordings.variables.search import LABELS
from bci_online.recordings.variables.tree import (
    Pickled,
    Variables,
    is_numeric,
    leaf,
    parent,
)
from bci_online.text import split_names

# In order of preference.
_SIGNALS = ("x", "data", "epochs", "trials", "eeg", "signal", "arr0", "cnt", "s", "array")
_PLAIN_SIGNALS = ("x", "data", "eeg", "signal", "arr_0", "array")


@dataclass(frozen=True)
class VariableFile:
    variables: Variables
    options: Options
    outside_labels: int = 0
    """How many labels an events file has for its trials."""

    def contents(self) -> Contents:
        typed = split_names(self.options.variable)
        if stacked := _stacked(self.variables, typed):
            contents = replace(self, variables=stacked)._run("channels")
        elif typed:
            contents = join(_as_classes([self._part(name) for name in typed], typed), typed)
        else:
            contents = self._runs(self._find_signal())
        has_events = (
            contents.events or contents.cues or self.options.lay_out(contents.channels).triggers
        )
        if not (has_events or self.options.events or self.options.label_from):
            contents.warnings.append(
                "it gives no labels for trials. See --events, --label-variable and --label-from."
            )
        return contents

    def _part(self, typed: str) -> Contents:
        variables, signal = self.variables.resolve(typed, "--variable")
        return replace(self, variables=variables)._runs(signal)

    def _find_signal(self) -> str:
        large = self.variables.large_arrays()
        # The plain names count even for one channel, or beside a larger array.
        plain = [key for key in self.variables if key.casefold() in _PLAIN_SIGNALS]
        plain = [key for key in plain if getattr(self.variables[key], "ndim", 0) > 1]
        for keys, name in product((large, plain), _SIGNALS):
            # The same name in two structs, as in train.x and test.x, is no choice.
            if named := [key for key in keys if leaf(key) == name]:
                large = named
                break
        if len(large) == 1:
            return large[0]
        for value in self.variables.values():
            if not large and isinstance(value, Pickled):
                raise value.refusal()
        if not large:
            raise self.variables.refusal("no variable is a signal of several channels.")
        raise self.variables.refusal(
            f"the signal could be any of {list_names(large)}. Choose one, as in --variable "
            f"{large[0]}, or name one for each class, with commas between."
        )

    def _runs(self, signal: str) -> Contents:
        """An array of structs holds a run, or a trial, in each."""
        struct = parent(signal)
        count = self.variables.struct_count(struct)
        if not count or (leaf(signal) == "trial" and self.variables.at(f"{struct}.time")):
            return self._run(signal)
        # Its marks may be in another array of as many structs.
        others = {key.partition(".")[0] for key in self.variables} - {signal.partition(".")[0]}
        parallel = [
            each
            for each in others - set(self.variables)
            if self.variables.struct_count(each) == count
        ]
        runs = {}
        for index in range(count):
            variables = self.variables
            for each in (struct, *parallel):
                variables = variables.element(each, index)
            if np.size(variables[signal]) > 1:
                runs[f"{struct}({index + 1})"] = replace(self, variables=variables)._run(signal)
        return join(list(runs.values()), list(runs))

    def _run(self, signal: str) -> Contents:
        value = self.variables[signal]
        pieces = value if isinstance(value, list) else [value]
        if not pieces or not all(is_numeric(piece) and piece.size > 1 for piece in pieces):
            raise self.variables.refusal(
                f"{signal} is not an array of samples. Name one with --variable."
            )
        described = Described(self.variables, signal)
        names_key, names = described.channel_names(pieces[0].shape, self.options.channel_names)
        axes = Axes(signal, self.options.order, 0, len(names or self.options.channel_names), np.inf)
        sfreq = described.rate(self.options.sfreq)
        is_bare = not (names or self.options.label_variable or self.variables.near(signal, LABELS))
        if is_bare and np.ndim(pieces[0]) == 2 and not pieces[1:]:
            rows = axes.arrange(pieces[0], []).T
            if table := clocked_array_contents(rows, replace(self.options, sfreq=sfreq)):
                return table
        if sfreq is None:
            raise self.variables.refusal(
                "it does not give its sampling rate. Supply it with --sfreq HZ."
            )

        convention = recognise(self.variables, signal, sfreq, self.options)
        marks = find_marks(self.variables, signal, sfreq, convention, names_key, self.options)
        labels = marks.labels if marks.positions is None else []
        axes = replace(
            axes, order=axes.order or convention.order, trials=len(labels) or self.outside_labels
        )
        if not (self.options.variable or self.options.label_from):
            axes = replace(axes, shortest_trial=sfreq)  # these label whatever is taken for a trial
        pieces = [axes.arrange(each, convention.warnings) for each in pieces]
        unit = convention.unit or described.unit()
        channels = [
            Channel(name, unit=unit) for name in names or numbered_names(pieces[0].shape[-2])
        ]
        if any(piece.shape[-2] != len(channels) for piece in pieces):
            raise self.variables.refusal(
                f"{signal} does not have {len(channels)} channels throughout."
            )

        if isinstance(value, list) or pieces[0].ndim == 3 or len(labels) == 1:
            contents = _epochs(pieces, channels, sfreq, convention, described)
            contents.class_names = marks.class_names
            contents.events = contents.labelled(labels, marks.name) if labels else []
        else:
            contents = _continuous(pieces[0].T, channels, sfreq, marks, convention.gain)
        if convention.stamps is not None and len(convention.stamps) == contents.timeline.samples:
            contents.timeline = settle_timeline(convention.stamps, contents.warnings, sfreq)
        contents.cues = marks.annotations(sfreq)
        contents.warnings += convention.warnings + marks.warnings
        if contents.cues and (withheld := marks.labels.count("")) and not self.options.events:
            contents.warnings.append(
                f"the labels of {withheld} of {len(marks.labels)} trials are withheld, and those "
                "are left out. Give the competition's file of true labels with --events."
            )
        return contents


def _stacked(variables: Variables, typed: Sequence[str]) -> Variables | None:
    """With a signal called `channels`, where each channel has a variable of its own."""
    keys = list(typed) or [key for key in variables if is_on_scalp(leaf(key))]
    vectors = [variables.at(key) for key in keys]
    if len(keys) < 2 or not all(
        is_numeric(each) and np.squeeze(each).ndim == 1 for each in vectors
    ):
        return None
    if len({each.size for each in vectors}) > 1 or (not typed and variables.large_arrays()):
        return None
    stacked = copy.copy(variables)
    stacked["channels"] = np.stack([each.ravel() for each in vectors])
    stacked["ch_names"] = [key.rpartition(".")[2] for key in keys]
    return stacked


def _epochs(
    pieces: list[NDArray[Any]],
    channels: list[Channel],
    sfreq: float,
    convention: Convention,
    described: Described,
) -> Contents:
    parts = {}
    for index, piece in enumerate(pieces):
        tmin = (
            described.tmin(index, piece.shape[-1], sfreq)
            if convention.tmin is None
            else convention.tmin
        )
        trials = piece.reshape(-1, *piece.shape[-2:])
        parts[f"{described.signal}({index + 1})"] = epoch_contents(trials, channels, sfreq, tmin)
    return join(list(parts.values()), list(parts))


def _continuous(
    data: NDArray[Any], channels: list[Channel], sfreq: float, marks: Marks, gain: float
) -> Contents:
    contents = Contents.from_array(data, channels, Timeline.split(sfreq, len(data)), gain)
    if marks.positions is not None:
        contents.trials = np.rint(np.nan_to_num(marks.positions)).astype(int).tolist()
        contents.class_names = marks.class_names
    elif marks.labels:
        name = "y" if marks.name == "arr_1" else marks.name  # as in savez(path, X, y)
        contents.events = label_changes(name, marks.labels, sfreq)
    return contents


def _as_classes(parts: list[Contents], paths: Sequence[str]) -> list[Contents]:
    """Each variable is a class, unless all have the same several labels, as runs do."""
    labels = [{mark.label for mark in part.events} | {c.label for c in part.cues} for part in parts]
    if len(parts) == 1 or len(set.intersection(*labels)) > 1:
        return parts
    steps = [path.split(".") for path in paths]
    shared = set.intersection(*map(set, steps))
    names = [".".join(step for step in each if step not in shared) or each[-1] for each in steps]
    return [as_class(part, name) for part, name in zip(parts, names, strict=True)]
