"""The compiled form that every method reduces to. A `Model` that exists has been validated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any, Literal

import numpy as np

from bci_online.arrays import Mask
from bci_online.decoding.commands.adaptation import ScoreStats
from bci_online.decoding.defaults import usual_trial
from bci_online.decoding.limits import check_classes, check_signal, check_span
from bci_online.decoding.model.archive import Format, content_hash, read_archive, write_archive
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.documents import version_of
from bci_online.decoding.model.provenance import Provenance
from bci_online.decoding.model.readout import Readout
from bci_online.decoding.model.steps import StepStats
from bci_online.decoding.quality.usual import ChannelStats, SignalStats, SpectrumStats
from bci_online.errors import require
from bci_online.files import PathLike

MODEL_FORMAT = Format("model", version=3)

_SINCE_2 = {"since": 2}
_MAX_BRANCHES = 1024  # far more than any method compiles to; it bounds a damaged file
_MAX_BUFFERED_VALUES = 2**27  # 1 GiB of doubles


def used_channels(branches: Iterable[Branch]) -> Mask:
    mask: Mask = np.any([branch.projection.any(axis=(0, 2)) for branch in branches], axis=0)
    return mask


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model, as plain arrays. Get one from `train` or `load_model`; a `Decoder` runs it.

    Attributes
    ----------
    channels : tuple of str
        The channels that it takes, in order, in µV.
    sfreq : float
        Their rate, in Hz.
    classes : tuple of str
        In the order of the scores.
    window, hop : int
        The samples in a decision, and between decisions.
    detector : Detector or None
        What tells a task from rest, where training had rest.
    steps : StepStats or None
        The short steps that the cursor, trials and commands read, and a cued trial's deadline.
    provenance : dict
        How it was made: method, settings, inputs, held-out scores and warnings.

    Examples
    --------
    >>> model = train("calibration.xdf", "left,right")
    >>> model.provenance["cross_validation"]["accuracy"]
    >>> model.save("model.bci")
    """

    channels: tuple[str, ...]
    sfreq: float
    classes: tuple[str, ...]
    window: int
    """Samples."""
    hop: int
    """Samples."""
    branches: tuple[Branch, ...] = field(repr=False)
    readout: Readout = field(repr=False)
    """Reads the branches' features, laid end to end in their order."""
    signal_stats: SignalStats | None = field(default=None, repr=False)
    score_stats: ScoreStats | None = field(default=None, repr=False)
    kind: Literal["eeg", "ecog"] = "eeg"
    unit: Literal["uV"] = "uV"
    provenance: Provenance = field(default_factory=Provenance, repr=False)
    detector: Detector | None = field(default=None, repr=False, metadata=_SINCE_2)
    channel_stats: ChannelStats | None = field(default=None, repr=False, metadata=_SINCE_2)
    given_names: tuple[str, ...] = field(default=(), repr=False, metadata=_SINCE_2)
    """The names that the user gave to an unlabelled source's channels, in its order."""
    spectrum_stats: SpectrumStats | None = field(default=None, repr=False, metadata={"since": 3})
    steps: StepStats | None = field(default=None, repr=False, metadata={"since": 3})

    def __post_init__(self) -> None:
        check_signal(len(self.channels), self.sfreq)
        check_span("window", self.window, self.sfreq)
        check_span("hop", self.hop, self.sfreq)
        check_classes(len(self.classes))
        require(len(set(self.classes)) == len(self.classes), "two classes have the same name")
        require(len(set(self.channels)) == len(self.channels), "two channels have the same name")
        for branch in self.branches:
            branch.check(len(self.channels), self.window)
        self._check_size(self.branches, self.window)
        self.readout.check(self.feature_count, len(self.classes))
        for stats in self.signal_stats, self.channel_stats:
            if stats is not None:
                stats.check(len(self.channels))
        if self.score_stats is not None:
            self.score_stats.check(len(self.classes))
        if self.steps is not None:
            self.steps.check(len(self.classes), self.window, self.branches)
        if self.detector is not None:
            check_span("detector's window", self.detector.window, self.sfreq)
            self.detector.check(len(self.channels), self.classes)
            self._check_size(self.detector.branches, self.detector.window)

    def _check_size(self, branches: tuple[Branch, ...], window: int) -> None:
        require(0 < len(branches) <= _MAX_BRANCHES, f"a model has 1-{_MAX_BRANCHES} branches")
        rows = len(branches) * max(branch.source_count for branch in branches)
        delays = len({delay for branch in branches for delay in branch.delays})
        buffered = max(
            max(rows, sum(branch.feature_count for branch in branches)) * window,
            rows * delays * max(self.hop, len(self.channels)),
            len(self.channels) * self.hop,
        )
        require(buffered <= _MAX_BUFFERED_VALUES, "decoding it would need over 1 GiB of buffers")

    @property
    def feature_count(self) -> int:
        return sum(branch.feature_count for branch in self.branches)

    @property
    def step(self) -> int:
        """The samples in a step of evidence, which is the window unless `steps` has a shorter."""
        return self.steps.length if self.steps else self.window

    @property
    def branch_sets(self) -> list[Sequence[Branch]]:
        """The branches of the classes, and those of the rest detector if there is one."""
        return [self.branches, self.detector.branches] if self.detector else [self.branches]

    @property
    def trial(self) -> tuple[float, float]:
        """The start and end of its training trials, in seconds from the cue."""
        match self.provenance.get("trial"):
            case [int() | float() as start, int() | float() as end] if start < end:
                return start, end
        return usual_trial(self.window / self.sfreq)

    @property
    def cue_classes(self) -> dict[str, str]:
        """The markers that cue a class, which are its name and its labels in training."""
        labels = self.provenance.get("labels")
        trained = labels.items() if isinstance(labels, dict) else ()
        known = {label: name for label, name in trained if name in self.classes}
        return {name: name for name in self.classes} | known

    @property
    def rest_classes(self) -> tuple[str, ...]:
        """The classes that its detector takes for rest."""
        return self.detector.rest_classes if self.detector else ()

    @cached_property
    def used(self) -> Mask:
        """The channels that decisions depend on. The others may be dead, NaN or absent."""
        return used_channels(chain(*self.branch_sets))

    @cached_property
    def id(self) -> str:
        """Identifies what the model computes, whatever its provenance."""
        return content_hash(replace(self, provenance={}))[:12]

    def save(self, path: PathLike) -> None:
        """Write a `.bci` file at `path`, whole or not at all."""
        write_archive(path, MODEL_FORMAT, self)

    def describe(self) -> dict[str, Any]:
        """A summary in plain values; `window` and `hop` are in seconds."""
        return {
            "model": self.id,
            "format_version": version_of(self),
            "method": self.provenance.get("method"),
            "kind": self.kind,
            "classes": list(self.classes),
            "channels": list(self.channels),
            "unused_channels": [self.channels[index] for index in np.flatnonzero(~self.used)],
            "sfreq": self.sfreq,
            "unit": self.unit,
            "window": self.window / self.sfreq,
            "hop": self.hop / self.sfreq,
            "sources": sum(branch.source_count for branch in self.branches),
            "features": self.feature_count,
            "detector": self.detector is not None,
            "provenance": self.provenance,
        }


def load_model(path: PathLike) -> Model:
    """Read and validate a model of any format version. Nothing in the file is executed.

    Parameters
    ----------
    path : str or Path
        A `.bci` file.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If the file is missing, damaged, or of a newer format.

    Examples
    --------
    >>> load_model("models/demo.bci").classes
    ('left', 'right')
    """
    return read_archive(path, MODEL_FORMAT, Model)
