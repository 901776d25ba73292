"""Looking for the variables that say when the cues came, and what they were."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.channels import list_names
from bci_online.errors import InputError
from bci_online.recordings.roles import role_named, words_of
from bci_online.recordings.tabular.time_column import seconds_per
from bci_online.recordings.variables.marks import Marks
from bci_online.recordings.variables.matrices import are_classes, column_of_labels, event_columns
from bci_online.recordings.variables.tree import (
    Variables,
    as_labels,
    as_numbers,
    is_numeric,
    is_within,
    leaf,
    parent,
)

# Each in order of preference.
RATES = (
    *("sfreq", "fs", "srate", "fsample", "samplingrate", "samplerate", "samplingfrequency"),
    *("samplefrequency", "samplingfreq", "sampfreq", "samprate", "rate", "sr"),
)
LABELS = (
    *("truey", "y", "ydec", "labels", "label", "classlabel", "trialinfo", "typ", "etyp", "type"),
    *("classes", "arr1"),
)
_TIMES = ("t", "onset", "onsets", "time", "times", "timestamp", "timestamps")
_POSITIONS = (
    *("pos", "epos", "position", "positions", "latency", "latencies", "sample", "samples"),
    *("trial", *_TIMES),
)
_DURATIONS = ("dur", "edur", "duration", "durations")
_CLASS_NAMES = ("classname", "classnames", "classes", "labelnames")


@dataclass(frozen=True)
class MarkSearch:
    """Looks for marks around one signal, or in a file of their own if `signal` is blank."""

    variables: Variables
    signal: str
    sfreq: float
    samples: float = np.inf
    """The signal's length."""

    def listed(self, chosen: str | None) -> Marks | None:
        """Labels with positions: a table of events, as a variable for each column or as one."""
        for key in [chosen] if chosen else self._label_keys():
            value = self.variables[key]
            if table := event_columns(value):
                onsets, codes = table
                positions = self._samples("", onsets.astype(float))
                return Marks(as_labels(codes), positions, is_mne_array=value.shape[1] == 3)
            for source in self._siblings(key, _POSITIONS) or self._unnamed_positions(key):
                positions = as_numbers(self.variables[source])
                is_sparse = 0 < len(positions) < self.samples / 4  # unlike a time axis
                if is_sparse and (marks := self._labels(key, {len(positions)})):
                    marks.class_names = self._class_names(key, marks.labels)
                    marks.positions = self._samples(source, positions)
                    marks.durations = self._durations(source, len(positions))
                    if source not in self._siblings(key, _POSITIONS):
                        marks.warnings.append(f"{source} is taken for the onsets of {key}.")
                    return marks
        return None

    def counted(self, chosen: str | None, counts: set[int] | None) -> Marks | None:
        """Labels without positions, as many as one of `counts`, or any number for None."""
        if chosen:
            if getattr(self.variables[chosen], "size", 1) == 0:
                return None  # a run without trials
            if marks := self._labels(chosen, counts):
                return marks
            raise InputError(
                f"--label-variable {chosen} has no label for each trial, sample or onset. "
                f"It holds {self.variables.listing()}."
            )
        for key in self.variables.near(self.signal, LABELS):
            # Another struct's `y` may be a coordinate.
            is_likely = is_within(self.signal, parent(key)) or _is_whole(self.variables[key])
            if is_likely and (marks := self._labels(key, counts)):
                return marks
        others = (key for key in self.variables.near(self.signal) if _is_whole(self.variables[key]))
        found = [self._labels(key, counts) for key in others]
        classes = [marks for marks in found if marks and are_classes(marks.labels)]
        classes = [marks for marks in classes if _says_labels(marks.name)] or classes
        if len({tuple(marks.labels) for marks in classes}) > 1:
            raise InputError(
                f"the labels could be any of {list_names([marks.name for marks in classes])}. "
                f"Choose with --label-variable, as in --label-variable {classes[0].name}."
            )
        if classes and not _says_labels(classes[0].name):
            classes[0].warnings.append(
                f"{classes[0].name} is taken for the labels. Set them with --label-variable."
            )
        return classes[0] if classes else None

    def _label_keys(self) -> list[str]:
        others = [key for key in self.variables.near(self.signal) if _says_labels(key)]
        return [*self.variables.near(self.signal, LABELS), *others]

    def _siblings(self, key: str, names: tuple[str, ...]) -> list[str]:
        """In the same struct, and named so in whole or by their last word, as `cue_onsets` is."""
        within = [
            other
            for other in self.variables.near(self.signal)
            if other != key and parent(other) == parent(key)
        ]
        exact = [other for name in names for other in within if leaf(other) == name]
        return exact + [other for other in within if _last_word(other) in names]

    def _unnamed_positions(self, key: str) -> list[str]:
        """The one variable beside these labels that rises through the signal, if there is one."""
        found = []
        for other in self.variables.near(self.signal):
            value = self.variables[other]
            if (
                parent(other) == parent(key)
                and is_numeric(value)
                and 2 < value.size < self.samples / 4
            ):
                values = as_numbers(value)
                spans = self.samples / 10 < values[-1] <= self.samples
                if spans and np.all(np.diff(values) > 1) and not np.any(values % 1):
                    found.append(other)
        return found if len(found) == 1 else []

    def _labels(self, key: str, counts: set[int] | None) -> Marks | None:
        value = self.variables[key]
        is_matrix = isinstance(value, np.ndarray) and value.size != max(value.shape, default=1)
        if is_matrix:
            value = column_of_labels(key, value, counts, self.variables.first_sample)
        elif isinstance(value, list) and any(np.size(item) > 1 for item in value[:1]):
            return None
        count = len(value) if isinstance(value, list) else np.size(value)
        if value is None or (count < 2 if counts is None else count not in counts):
            return None
        marks = Marks(as_labels(value), name=key)
        if is_matrix:
            marks.class_names = self._class_names(key, marks.labels)
        if is_matrix and leaf(key) == "trialinfo":
            marks.warnings.append(
                f"the labels are column 1 of {key}. For another, give --label-variable '{key}(2)'."
            )
        return marks

    def _class_names(self, key: str, labels: list[str]) -> dict[str, str]:
        for source in self.variables.near(self.signal, _CLASS_NAMES):
            value = self.variables[source]
            if source != key and not len(as_numbers(value)):
                names = as_labels(value)
                first = 0 if "0" in labels else 1
                numbers = ["-1", "1"] if "-1" in labels else range(first, first + len(names))
                named = dict(zip(map(str, numbers), names, strict=False))
                if named.keys() >= set(labels) - {""}:
                    return named
        return {}

    def _samples(self, key: str, positions: Floats) -> Floats:
        if key.casefold() == "mrk.time":  # the Berlin toolbox counts ms
            return positions * self.sfreq / 1000 - 1
        is_time = _last_word(key) in _TIMES
        if unit := seconds_per(key.rpartition(".")[2]):
            return positions * unit * self.sfreq
        if is_time and (clock := self._clock(positions)) is not None:
            return np.interp(positions, clock, np.arange(len(clock)))
        if len(np.unique(positions)) > 1:
            # As samples, they would all lie at the very start, or come faster than any cues do.
            is_early = np.nanmedian(positions) <= self.samples / self.sfreq < np.inf
            is_crowded = np.nanmedian(np.diff(np.unique(positions))) < self.sfreq / 8
            if is_early and (is_time or is_crowded):
                return positions * self.sfreq
        if is_time and np.any(positions % 1 > 0):
            return positions * self.sfreq
        return (positions - self.variables.first_sample) * self._resampled(key)

    def _clock(self, onsets: Floats) -> Floats | None:
        """The signal's own timestamps, if it has them in seconds and the onsets lie among them."""
        for key in self.variables.near(self.signal):
            if (
                _last_word(key) in _TIMES
                and len(clock := as_numbers(self.variables[key])) == self.samples
            ):
                is_seconds = 0.5 < (clock[-1] - clock[0]) * self.sfreq / len(clock) < 2
                if is_seconds and np.mean((onsets >= clock[0]) & (onsets <= clock[-1])) > 0.9:
                    return clock
        return None

    def _resampled(self, key: str) -> float:
        """A table of events may state a rate of its own."""
        rates = (as_numbers(self.variables[each]) for each in self._siblings(key, RATES))
        own = next((float(rate[0]) for rate in rates if len(rate) == 1 and rate[0] > 0), self.sfreq)
        return self.sfreq / own

    def _durations(self, key: str, count: int) -> Floats | None:
        for source in self._siblings(key, _DURATIONS):
            if len(lengths := as_numbers(self.variables[source])) == count:
                is_seconds = "onset" in key.casefold() and np.nanmax(lengths) < self.sfreq / 4
                unit = seconds_per(source.rpartition(".")[2]) or float(is_seconds)
                scale = unit * self.sfreq or self._resampled(key)
                return np.nan_to_num(lengths, posinf=0).clip(0) * scale
        return None


def _last_word(key: str) -> str:
    """Of a variable's name, less its unit: `onset` for `cue_onset_ms`."""
    return next((word for word in words_of(key)[::-1] if seconds_per(word) is None), "")


def _says_labels(key: str) -> bool:
    name = key.rpartition(".")[2]
    return role_named(name) == "trigger" or bool(
        {"y", "type", "types", "codes"} & set(words_of(name))
    )


def _is_whole(value: Any) -> bool:
    return not is_numeric(value) or not np.any(value.flat[:: max(value.size // 10_000, 1)] % 1 > 0)
