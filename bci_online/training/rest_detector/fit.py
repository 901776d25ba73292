"""Fitting the rest detector: one ridge classifier in the tangent space of each band's covariance.

It is the same for every method, and learns from all the classes' trials at once. As in
`tangent_space.py`, it is compiled to the log powers of a few spatial filters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.detector import Detector
from bci_online.decoding.model.model import Model
from bci_online.decoding.model.readout import LinearHead, Readout
from bci_online.decoding.quality.usual import NOT_A_VOLTAGE
from bci_online.decoding.signal.filters import bandpass, causal_filter, notch
from bci_online.methods.shared import physiology
from bci_online.methods.shared.classifiers import fisher_scores
from bci_online.methods.shared.covariance import whiten
from bci_online.methods.shared.tangent_space import tangent_map
from bci_online.recordings.recording import Samples
from bci_online.training.alignment import named_channels
from bci_online.training.fit_settings import FitSettings
from bci_online.training.rest_detector.spells import Spell
from bci_online.training.trial_set import TrialSet

_MOST_CHANNELS = 48
_CHOSEN_CHANNELS = 24
_FLOOR = 0.01
_PENALTY = 0.5  # in units of a spell's squared distance from the mean
_SHARED = 0.5  # the correlation expected between a feature's weights in different bands
_FILTERS = 8  # a band
_LOUD = 8.0  # standard deviations between spells; a short step scatters about twice as much
_LEAST_LOUD = 0.95  # in log power; both are tuned, so that ordinary signal is seldom loud


def _robust_spread(values: Floats) -> Floats:
    """The standard deviation along axis 0, from steps between neighbours: no drift enters it."""
    spread: Floats = 1.4826 * np.median(np.abs(np.diff(values, axis=0)), axis=0) / np.sqrt(2)
    return spread


@dataclass(frozen=True, eq=False)
class _Space:
    """The spells as points of the tangent space."""

    picks: Ints
    covariances: Floats
    """Spells × bands × picks × picks, as are the points."""
    whiteners: Floats
    """Bands × picks × picks."""
    blur: Floats
    points: Floats


class DetectorFitter:
    """All that needs no labels is done once, so that a fold costs little."""

    def __init__(
        self, model: Model, trials: TrialSet, spells: Sequence[Spell], settings: FitSettings
    ) -> None:
        self._model = model
        self._channels = _detector_channels(model, settings)
        notches = [notch(hz, model.sfreq) for hz in settings.notch]
        bands = physiology.sub_bands(trials.band, model.kind)
        self._filters = [np.vstack([*notches, bandpass(band, model.sfreq)]) for band in bands]
        self._trials = trials
        self.spells = [spell for spell in spells if self._is_usable(spell)]
        """Those without flat or missing signal."""
        self.is_task: Mask = np.array([spell.is_task for spell in self.spells], dtype=bool)
        self._space: _Space | None = None

    def _read(self, spell: Spell, channels: Ints) -> Samples:
        """Channels × samples, from the filters' warm-up on."""
        start = spell.start - self._trials.timing.warmup
        return self._trials.recordings[spell.run].read(start, spell.stop).T[channels]

    def _is_usable(self, spell: Spell) -> bool:
        signal = self._read(spell, self._channels)
        during = signal[:, self._trials.timing.warmup :]
        return bool((np.abs(signal) < NOT_A_VOLTAGE).all() and np.ptp(during, axis=1).all())

    def _filtered(self, channels: Ints) -> Iterator[Floats]:
        """Bands × channels × samples, for each spell."""
        warmup = self._trials.timing.warmup
        for spell in self.spells:
            signal = self._read(spell, channels).astype(np.float64)
            yield np.array([causal_filter(sos, signal)[:, warmup:] for sos in self._filters])

    @cached_property
    def _log_powers(self) -> Floats:
        """Bands × spells × channels."""
        powers = [np.square(bands).mean(axis=2) for bands in self._filtered(self._channels)]
        logs: Floats = np.log(np.stack(powers, axis=1))
        return logs

    def _space_for(self, rows: Ints) -> _Space:
        """Of too many channels, those that best tell rest from task in the spells `rows`."""
        picks = self._channels
        if len(picks) > _MOST_CHANNELS:
            labels = self.is_task[rows].astype(np.int64)
            scores = np.max([fisher_scores(band[rows], labels) for band in self._log_powers], 0)
            picks = np.sort(picks[np.argsort(-scores, kind="stable")[:_CHOSEN_CHANNELS]])
        if self._space is None or not np.array_equal(picks, self._space.picks):
            self._space = self._tangent_space(picks)
        return self._space

    def _tangent_space(self, picks: Ints) -> _Space:
        names = [self._model.channels[index] for index in picks]
        reference = np.eye(len(picks))
        if physiology.has_layout(names, self._model.kind):
            reference = physiology.referencing(np.arange(len(picks)), len(picks))
        blur = physiology.smoothing(names, self._model.kind)
        covariances = np.array([each @ each.mT / each.shape[2] for each in self._filtered(picks)])
        whiteners = np.empty(covariances.shape[1:])
        points = np.empty_like(covariances)
        for index, band in enumerate(covariances.swapaxes(0, 1)):
            # Their mean shape at their median size, so that no loud spell dominates.
            sizes = np.trace(band, axis1=1, axis2=2)
            mean = np.tensordot(np.median(sizes) / sizes, band, axes=1) / len(band)
            white = whiten(reference @ mean @ reference, floor=_FLOOR).channel_filters
            whiteners[index] = white
            centre = white @ mean @ white
            points[:, index] = [tangent_map(each, centre) for each in white @ band @ white]
        return _Space(picks, covariances, whiteners, blur, blur @ points @ blur.T)

    def fit(self, rows: Ints, window: int) -> Detector:
        """From the spells `rows`. Its task score is 0 in their rest, and 1 in their tasks."""
        space = self._space_for(rows)
        is_task = self.is_task[rows]
        matrices = space.blur.T @ _ridge(space.points[rows], is_task) @ space.blur
        values, vectors = np.linalg.eigh(matrices)
        order = np.argsort(-np.abs(values), kind="stable")[:, :_FILTERS]
        # Bands × picks × filters. Referencing leaves a direction with no signal and no weight.
        filters = space.whiteners @ np.take_along_axis(vectors, order[:, np.newaxis], axis=2)
        powers = ((space.covariances[rows] @ filters) * filters).sum(axis=2)
        logs = np.log(powers + 1e-12 * powers.mean())
        # d(power) = power · d(log power)
        weights = np.take_along_axis(values, order, axis=1) * np.exp(logs.mean(axis=0))
        head = _head(logs.reshape(len(rows), -1), weights, is_task)

        projections = np.zeros((len(filters), len(self._model.channels), filters.shape[2]))
        projections[:, space.picks] = filters
        branches = tuple(map(Branch, projections, self._filters))
        return Detector(branches, window, Readout((head,)), len(head.bias))


def _detector_channels(model: Model, settings: FitSettings) -> Ints:
    """The sensorimotor ones among those that the classes need, if their names tell."""
    wanted = model.used.copy()
    if settings.channels:
        chosen = named_channels(settings.channels, model.channels, "--channels")
        wanted &= np.isin(model.channels, chosen)
    used = np.flatnonzero(wanted if wanted.any() else model.used)
    central = np.intersect1d(used, physiology.sensorimotor(model.channels, model.kind, fewest=1))
    return central if len(central) else used


def _ridge(points: Floats, is_task: Mask) -> Floats:
    """The weights, shaped like one point. Rest and task weigh the same."""
    balance = np.where(is_task, 0.5 / is_task.mean(), 0.5 / (1 - is_task.mean()))
    centred = points - np.tensordot(balance, points, axes=1) / len(points)
    # The weights' prior covariance, applied to each point.
    coupled = (1 - _SHARED) * centred + _SHARED * centred.sum(axis=1, keepdims=True)
    kernel = centred.reshape(len(points), -1) @ coupled.reshape(len(points), -1).T
    penalties = _PENALTY * (np.trace(kernel) / len(points) or 1.0) / balance
    dual = np.linalg.solve(kernel + np.diag(penalties), is_task - 0.5)
    return np.tensordot(dual, coupled, axes=1)


def _head(logs: Floats, weights: Floats, is_task: Mask) -> LinearHead:
    """Over spells × features, from the task's weights (bands × filters): the detector's scores."""
    task = logs @ weights.ravel()
    rest = task[~is_task].mean()
    lead = task[is_task].mean() - rest
    scale = 1 / lead if lead > 0 else 1.0

    # Loudness is the mean log power of each band, and of the sources that louder signal would
    # move towards a task.
    sizes = np.abs(weights).ravel()
    groups = [*np.eye(len(weights)).repeat(weights.shape[1], axis=1), weights.ravel() > 0]
    means = np.array([group * sizes / (group @ sizes or 1.0) for group in groups]).T
    kinds = [logs[is_task == kind] @ means for kind in (False, True)]
    usual = np.min([np.median(kind, axis=0) for kind in kinds], axis=0)
    loud = np.max(
        [np.median(kind, axis=0) + _LOUD * _robust_spread(kind) for kind in kinds], axis=0
    )
    margin = np.maximum(loud - usual, _LEAST_LOUD)
    return LinearHead(
        np.arange(len(sizes)),
        np.column_stack((np.zeros(len(sizes)), scale * weights.ravel(), means / margin)),
        np.r_[0, -scale * rest, -usual / margin],
    )
