"""Labelled trials as methods see them: live channels only, read in batches, never copied whole."""

import hashlib
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.defaults import HOP
from bci_online.decoding.limits import check_classes, check_signal, check_span
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import Readout
from bci_online.decoding.signal.batch import branch_features
from bci_online.decoding.signal.filters import causal_filter
from bci_online.errors import require
from bci_online.methods.shared.passband import occupied_band, sections

_BATCH_VALUES = 2**17  # small enough to stay in the processor's cache
_PROJECTED_VALUES = 2**20  # where only a few sources are filtered, the calls are what costs
_DEAD_RANGE = 1e-6  # of the typical channel's


class TrialMemo:
    """Give one to every fit that shares trials, as `FitContext(memo=...)`.

    Trials are known by their content, so nothing in it goes stale, and no result depends on it.
    Past `most_bytes`, those that were used longest ago go. A fit whose trials exceed it keeps none.
    """

    def __init__(self, most_bytes: int = 2**27) -> None:
        self.most_bytes = most_bytes
        self._room = most_bytes
        self._spans: OrderedDict[Hashable, Floats] = OrderedDict()

    def get(self, key: Hashable) -> Floats | None:
        if key in self._spans:
            self._spans.move_to_end(key)
        return self._spans.get(key)

    def put(self, key: Hashable, span: Floats) -> None:
        self._spans[key] = span
        self._room -= span.nbytes
        while self._room < 0:
            self._room += self._spans.popitem(last=False)[1].nbytes


@dataclass(frozen=True, kw_only=True, eq=False)
class FitContext:
    """What an estimator's `fit` may be told besides the trials. Lengths are in samples.

    Parameters
    ----------
    lead : int
        Filter warm-up at the start of each trial. The rest is the trial's span.
    window, hop : int, optional
        The model's. By default the whole span, and 40 ms.
    starts : sequence of int, optional
        Where windows begin, counted from the trial's first sample, so none is below `lead`. By
        default they cover the span, overlapping by half or more.
    channels : sequence of str, optional
        Their names. `auto` makes use of those of the 10-05 system.
    kind : "eeg" or "ecog"
        It sets the default band.
    runs : sequence of int, optional
        The recording that each trial comes from.
    prior : Prior, optional
        Learned from other people.
    calibrate : bool
        Whether to calibrate the probabilities by further fits. `train` does so itself.
    explain : bool
        Whether to do the work that only pictures need: `patterns_`, and CSSBP's weights.
    memo : TrialMemo, optional
        Shared by fits that have trials in common, so that each is filtered once.
    classes : sequence of str, optional
        The names of the labels 0, 1, ... The model then has its classes in this order.

    Examples
    --------
    >>> Auto(250).fit(X, y, FitContext(channels=["C3", "Cz", "C4"], window=500))
    """

    lead: int = 0
    window: int | None = None
    starts: Sequence[int] | None = None
    hop: int | None = None
    channels: Sequence[str] | None = None
    kind: Literal["eeg", "ecog"] = "eeg"
    runs: Sequence[int] | Ints | None = None
    prior: Any = None
    calibrate: bool = True
    explain: bool = True
    memo: TrialMemo | None = None
    classes: Sequence[str] | None = None


@dataclass(frozen=True, eq=False)
class Trials:
    data: NDArray[Any] = field(repr=False)
    """All trials × all channels × samples; `rows` and `live` say which count."""
    rows: Ints
    live: Ints
    y: Ints
    """For each of `rows`, an index into `classes`."""
    classes: tuple[str, ...]
    all_channels: tuple[str, ...]
    sfreq: float
    band: tuple[float, float]
    sos: Floats
    lead: int
    window: int
    starts: tuple[int, ...]
    context: FitContext
    cache: dict[Any, Any] = field(default_factory=dict, repr=False)
    """Label-free transforms of single trials, shared with subsets."""
    memo: TrialMemo = field(default_factory=TrialMemo, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.all_channels[index] for index in self.live)

    @property
    def span(self) -> int:
        return int(self.data.shape[2]) - self.lead

    @property
    def runs(self) -> Ints | None:
        return None if self.context.runs is None else np.asarray(self.context.runs)[self.rows]

    def subset(self, keep: Mask | Ints) -> "Trials":
        return replace(self, rows=self.rows[keep], y=self.y[keep])

    def contrast(self, first: int, second: int | None = None) -> "Trials":
        """A two-class problem: `first` is class 0, and `second`, or all the rest, class 1."""
        trials = self if second is None else self.subset(np.isin(self.y, (first, second)))
        names = self.classes[first], "others" if second is None else self.classes[second]
        return replace(trials, y=(trials.y != first).astype(np.int64), classes=names)

    def batches(self) -> Iterator[Floats]:
        """The unfiltered trials in order, a few at a time."""
        for batch in in_batches(self.data, self.rows):
            yield batch if len(self.live) == batch.shape[1] else batch[:, self.live]

    def filtered(
        self, projection: Floats | None = None, sos: Floats | None = None
    ) -> Iterator[Floats]:
        """Batches of the band-passed spans, of channels or of the sources of `projection`."""
        fits_memo = 8 * self.data[..., self.lead :].size <= self.memo.most_bytes
        for rows in _batch_rows(self.data, self.rows):
            if sos is None and fits_memo:
                spans = np.stack([self._band_passed(row) for row in rows])
            else:
                spans = causal_filter(self.sos if sos is None else sos, self.data[rows])[
                    ..., self.lead :
                ]
            spans = spans if len(self.live) == spans.shape[1] else spans[:, self.live]
            yield spans if projection is None else projection.T @ spans

    def _band_passed(self, row: int) -> Floats:
        """All the channels of one trial."""
        trial = np.ascontiguousarray(self.data[row])
        # A memo that other fits share must know a trial by its content, as their rows differ.
        is_shared = self.context.memo is not None
        name = hashlib.sha1(trial.data, usedforsecurity=False).digest() if is_shared else row
        key = name, trial.shape, trial.dtype, self.sos.tobytes(), self.lead
        if (span := self.memo.get(key)) is None:
            span = np.ascontiguousarray(causal_filter(self.sos, trial)[:, self.lead :])
            self.memo.put(key, span)
        return span

    def features(self, branches: Sequence[Branch]) -> Floats:
        """Trials × windows × features, exactly as the decoder computes them."""
        wide = [replace(b, projection=self.widen(b.projection, 1)) for b in branches]
        batches = in_batches(self.data, self.rows, _PROJECTED_VALUES)
        return np.concatenate([branch_features(wide, x, self.window, self.starts) for x in batches])

    def widen(self, values: Floats, axis: int = 0) -> Floats:
        """From the live channels to all of them, with zeros for the dead."""
        shape = list(values.shape)
        shape[axis] = len(self.all_channels)
        wide = np.zeros(shape)
        np.moveaxis(wide, axis, 0)[self.live] = np.moveaxis(values, axis, 0)
        return wide

    def model(self, branches: Sequence[Branch], readout: Readout) -> Model:
        """The model of branches that were learned on the live channels."""
        return Model(
            channels=self.all_channels,
            sfreq=self.sfreq,
            classes=self.classes,
            window=self.window,
            hop=self.context.hop or max(1, round(HOP * self.sfreq)),
            branches=tuple(replace(b, projection=self.widen(b.projection, 1)) for b in branches),
            readout=readout,
            kind=self.context.kind,
        )


def _batch_rows(data: NDArray[Any], rows: Ints, values: int = _BATCH_VALUES) -> list[Ints]:
    size = max(1, values // data[0].size)
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def in_batches(data: NDArray[Any], rows: Ints, values: int = _BATCH_VALUES) -> Iterator[Floats]:
    for batch in _batch_rows(data, rows, values):
        yield data[batch].astype(np.float64, copy=False)


def covering_starts(lead: int, samples: int, window: int) -> tuple[int, ...]:
    count = 1 + int(np.ceil(2 * (samples - lead - window) / window))
    return tuple(np.linspace(lead, samples - window, count).round().astype(int).tolist())


def gather(
    data: NDArray[Any],
    y: Ints,
    classes: Sequence[str],
    sfreq: float,
    band: tuple[float, float] | None,
    context: FitContext,
) -> Trials:
    """Check the input, and set aside dead channels and flat trials. No `band` means no filter."""
    _, width, samples = data.shape
    check_signal(width, sfreq)
    check_classes(len(classes))
    window = context.window or samples - context.lead
    check_span("window", window, sfreq)
    sos = sections(band, sfreq)
    require(
        context.lead >= 0 and window <= samples - context.lead,
        f"a window of {window} samples does not fit trials of {samples - context.lead}.",
    )
    ranges = data.max(axis=2).astype(np.float64) - data.min(axis=2)
    require(np.isfinite(ranges).all(), "the trials hold NaN or infinite values. Leave those out.")
    band = band or occupied_band(data, sfreq, window)
    require(
        window >= sfreq / (band[1] - band[0]) and window >= 8,
        f"a window of {window} samples at {sfreq:g} Hz is too short to measure "
        f"{band[0]:g}-{band[1]:g} Hz. Use longer trials and windows, or a wider band.",
    )
    given = context.starts
    starts = covering_starts(context.lead, samples, window) if given is None else tuple(given)
    require(
        starts and context.lead <= min(starts) and max(starts) + window <= samples,
        "every window must lie in the trial, after its lead.",
    )
    names = [f"ch{n + 1}" for n in range(width)] if context.channels is None else context.channels
    require(len(names) == width, f"{len(names)} channel names were given for {width} channels.")

    rows = np.flatnonzero(ranges.any(axis=1))
    require(len(rows), "every channel is flat in every trial.")
    for name, count in zip(classes, np.bincount(y[rows], minlength=len(classes)), strict=True):
        require(count >= 2, f"class {name!r} has {count} usable trials, and needs at least 2.")
    usual = np.median(ranges[rows], axis=0)
    require(usual.any(), "every channel is flat in most trials.")
    live = np.flatnonzero(usual > _DEAD_RANGE * np.median(usual[usual > 0]))
    return Trials(
        data=data,
        rows=rows,
        live=live,
        y=y[rows],
        classes=tuple(classes),
        all_channels=tuple(names),
        sfreq=sfreq,
        band=band,
        sos=sos,
        lead=context.lead,
        window=window,
        starts=tuple(map(int, starts)),
        context=context,
        memo=context.memo or TrialMemo(),
    )
