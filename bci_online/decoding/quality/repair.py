"""Standing in for lost electrodes.

Neighbouring electrodes see much the same sources. With C the channels' covariance in the model's
bands, the least-squares estimate of the lost channels L from the others K is x_K · C_KK⁻¹ · C_KL.
That is linear, so it folds into each projection W, and costs nothing while decoding:

    W'_K = W_K + C_KK⁻¹ · C_KL · W_L        W'_L = 0

What the lost channels alone saw is gone, and the drop in power would read as an intention. So each
source is scaled back to its variance in training. The share of that variance which the estimate
misses, averaged over the sources, is the loss. Too great a loss is not repaired.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Mask
from bci_online.decoding.channels import canonical_name, list_names
from bci_online.decoding.electrodes import site
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.electrode_faults import ElectrodeWatch, Fault
from bci_online.decoding.quality.no_brain import BrainWatch
from bci_online.decoding.quality.passed_spectra import PIECE_SECONDS, Passband
from bci_online.decoding.quality.usual import NOT_A_VOLTAGE, RIDGE, ChannelStats
from bci_online.decoding.signal.engine import Engine
from bci_online.decoding.signal.recent import RecentSignal
from bci_online.errors import InputError

_MOST_LOSS = 0.35  # a judgement; `benchmark_faults.py` shows what repair costs in accuracy
_MOST_ASSUMED_LOSS = 0.1  # where the covariance is only a guess
_FEWEST_TO_ASSUME = 16  # channels; in a sparser cap, neighbours are too far apart to guess from
_MOST_LOST = 0.25  # of the channels; more than that is the cap's fault, not an electrode's
_MOST_PIECES = 512  # about four minutes, which bounds the memory that long recordings take
_LOUDEST = 5.0  # times a channel's median power; a louder piece counts for less
_REACH = 3.0  # 10-10 steps, over which channels are assumed to be alike
_ALIKE = 0.5  # the correlation assumed of a channel whose place is unknown
_CAUSES = {
    "gap": "samples are lost or not numbers",
    "flat": "the signal is flat",
    "artifact": "the signal is far too large or noisy",
}
_NO_BRAIN = (
    "there is no brain in the signal, only noise, hum or a test tone. "
    "Check that the cap is on, and that the amplifier is not in a test mode"
)


def learn_channel_stats(model: Model, stretches: Iterable[NDArray[Any]]) -> ChannelStats | None:
    """From continuous stretches of training signal (samples × channels), if any is long enough."""
    length = max(8, round(PIECE_SECONDS * model.sfreq))
    band = Passband(model, length)
    pieces = (
        x[at : at + length] for x in stretches for at in range(0, len(x) - length + 1, length)
    )
    kept: list[NDArray[np.complex128]] = []
    stride = 1
    for index, piece in enumerate(pieces):
        if index % stride == 0:
            finite = np.where((np.abs(piece) < NOT_A_VOLTAGE).all(axis=0), piece, 0).astype(float)
            kept.append(band.passed(band.spectra(finite)))
        if len(kept) > _MOST_PIECES:
            del kept[1::2]
            stride *= 2
    if not kept:
        return None
    spectra = np.array(kept)
    powers = np.square(np.abs(spectra)).sum(axis=1)
    usual = np.median(powers, axis=0)
    live = usual > 1e-12 * usual.max()
    loudness = (powers[:, live] / usual[live]).max(axis=1, initial=_LOUDEST)
    weights = _LOUDEST / loudness
    rows = (spectra * live * np.sqrt(weights)[:, np.newaxis, np.newaxis]).reshape(-1, len(live))
    return ChannelStats((rows.real.T @ rows.real + rows.imag.T @ rows.imag) / weights.sum())


def _assumed_covariance(model: Model) -> Floats:
    """For a model that stores none: channels are the more alike, the nearer they lie."""
    sites = [site(name) for name in model.channels]
    places = np.array([found.place if found else (np.nan, np.nan) for found in sites])
    distances = np.linalg.norm(places[:, np.newaxis] - places, axis=2) / _REACH
    alike = np.nan_to_num((np.exp(-(distances**2) / 2) + np.exp(-distances / 2)) / 2, nan=_ALIKE)
    np.fill_diagonal(alike, 1.01)
    covariance: Floats = alike * np.outer(model.used, model.used)
    return covariance


def _variances(projection: Floats, covariance: Floats) -> Floats:
    """Each source's. Delayed copies of the signal are taken to be uncorrelated."""
    variances: Floats = np.maximum((projection * (covariance @ projection)).sum(axis=(0, 1)), 0)
    return variances


def repair(model: Model, lost: Mask) -> list[Sequence[Branch]] | None:
    """The model's `branch_sets`, made to do without the `lost` channels. None if they cannot."""
    if not (lost & model.used).any():
        return model.branch_sets
    stats = model.channel_stats
    covariance = stats.covariance if stats else _assumed_covariance(model)
    live = covariance.diagonal() > 0
    if not stats and live.sum() < _FEWEST_TO_ASSUME:
        return None
    kept = live & ~lost
    if not kept.any() or (lost & model.used).sum() > max(1, _MOST_LOST * live.sum()):
        return None
    among = covariance[np.ix_(kept, kept)]
    among = among + RIDGE * np.diag(among.diagonal())
    substitution = np.diag(~lost).astype(np.float64)
    try:
        substitution[np.ix_(kept, lost)] = np.linalg.solve(among, covariance[np.ix_(kept, lost)])
    except np.linalg.LinAlgError:
        return None

    repaired: list[Sequence[Branch]] = []
    for branches in model.branch_sets:
        mended, losses = [], []
        for branch in branches:
            projection = substitution @ branch.projection
            before = _variances(branch.projection, covariance) + 1e-300
            after = np.maximum(_variances(projection, covariance), 1e-4 * before)
            losses.append(_variances(projection - branch.projection, covariance) / before)
            mended.append(replace(branch, projection=projection * np.sqrt(before / after)))
        if not np.concatenate(losses).mean() <= (_MOST_LOSS if stats else _MOST_ASSUMED_LOSS):
            return None
        repaired.append(mended)
    return repaired


def _indices(model: Model, names: Iterable[str]) -> list[int]:
    places = {canonical_name(name): index for index, name in enumerate(model.channels)}
    indices = []
    for name in names:
        if canonical_name(name) not in places:
            raise InputError(f"the model has no channel {name!r}: {list_names(model.channels)}.")
        exact = name in model.channels
        indices.append(model.channels.index(name) if exact else places[canonical_name(name)])
    return indices


def _repair(model: Model, lost: Iterable[int]) -> list[Sequence[Branch]] | None:
    return repair(model, np.isin(np.arange(len(model.channels)), list(lost)))


class Upkeep:
    """Keeps an engine working as electrodes are lost and come back, and says how it stands."""

    def __init__(self, model: Model, start: int, missing: Sequence[str]) -> None:
        self._recent = RecentSignal(model, start)
        self._watch = ElectrodeWatch(model, self._recent)
        self._brain = BrainWatch(model, self._watch.period * model.hop)
        self._missing: dict[int, Fault] = dict.fromkeys(_indices(model, missing), "missing")
        self._absent: dict[int, Fault] = {}
        self.lost: dict[int, Fault] = {}
        """The channels that the engine does without, whether or not the model uses them."""
        self._engine: Engine

    def use(self, engine: Engine, exclude: Sequence[str]) -> None:
        """Bring an engine up to date. If it cannot do without those channels, nothing changes."""
        model = engine.model
        absent: dict[int, Fault] = dict.fromkeys(_indices(model, exclude), "excluded")
        absent |= self._missing
        if _repair(model, absent) is None:
            names = [model.channels[index] for index in absent if model.used[index]]
            raise InputError(
                f"the model relies too much on {list_names(names)} to do without. "
                "Leave out fewer channels, or train without these."
            )
        self._engine = engine
        self._absent = absent
        self._watch.use(model)
        self._brain.use(model)
        self._rewire(anew=True)
        self._withhold_without_brain()

    def hear(self, block: Floats, broken: bool) -> None:
        """Take a raw hop, once the engine has prepared it."""
        recent, watch = self._recent, self._watch
        recent.append(block, broken)
        if (recent.hops - 1) % watch.period:
            return
        bad, allowance = dict(watch.bad), watch.allowance
        watch.look()
        hum_began = ((watch.allowance > 0) & (allowance <= 0)).any()
        if hum_began and self._engine.gate.ok_from >= recent.hops * len(block):
            self._rewire(anew=True)
        elif watch.bad != bad:
            self._rewire(anew=False)
        if allowance.any() or watch.allowance.any():
            self._engine.gate.allow(watch.allowance)
        piece = recent.latest(watch.period)
        self._brain.look(None if piece is None else piece[1:], recent.hops * len(block) - 1)
        self._withhold_without_brain()

    def _withhold_without_brain(self) -> None:
        """Called after any rewiring too, as that makes a new gate."""
        gate = self._engine.gate
        if until := self._brain.absent_until:
            gate.withhold("artifact", until, gate.used)

    def _rewire(self, *, anew: bool) -> None:
        """Replace all the bad channels, or else no further ones: the gate then withholds."""
        model = self._engine.model
        bad = self._watch.bad | self._absent
        already = {index: fault for index, fault in bad.items() if index in self.lost}
        for lost in bad, already | self._absent, self._absent:
            if branch_sets := _repair(model, lost):
                matters = model.used[[*lost, *self.lost]].any()
                if anew or (matters and lost.keys() != self.lost.keys()):
                    self._engine.rewire(branch_sets, self._watch.allowance, self._recent)
                self.lost = lost
                return

    def replaced(self) -> dict[str, str]:
        model = self._engine.model
        return {model.channels[i]: fault for i, fault in sorted(self.lost.items()) if model.used[i]}

    def unread(self) -> list[str]:
        """Like `replaced`, with the channels that the model does not use."""
        return [self._engine.model.channels[index] for index in sorted(self.lost)]

    def cause(self, last: int) -> str | None:
        gate, channels = self._engine.gate, self._engine.model.channels
        if last >= gate.ok_from:
            return None
        if (reason := gate.reason(last)) == "settling":
            return "the filters are settling"
        if reason == "artifact" and last < self._brain.absent_until:
            return _NO_BRAIN
        faulty = np.flatnonzero(np.array(gate.channel_quality(last)) == reason)
        if len(faulty) == gate.used.sum():
            return f"{_CAUSES[reason]} on every channel"
        cause = f"{_CAUSES[reason]} on {list_names([channels[index] for index in faulty])}"
        if 2 * len(faulty) > gate.used.sum() or self._watch.bad.keys() & set(faulty.tolist()):
            return f"{cause}, and the model cannot do without so much"
        return cause

    def warnings(self) -> dict[str, str]:
        found = {}
        if replaced := self.replaced():
            listed = list_names([f"{name} ({fault})" for name, fault in replaced.items()], 24)
            found[f"replaced {', '.join(replaced)}"] = f"replaced from other channels: {listed}"
        if humming := np.count_nonzero((self._watch.allowance > 0) & self._engine.gate.used):
            found["hum"] = (
                f"strong hum near {self._watch.hum_hz:.0f} Hz on {humming} of the channels; the "
                "model's filters remove it, but check the ground and the electrodes' contact"
            )
        return found
