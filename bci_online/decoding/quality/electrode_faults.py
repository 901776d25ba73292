"""Telling an electrode that has gone bad from a passing artifact, and from harmless hum.

Twice a second, the latest half second of each channel is looked over. A channel is bad once 4 of
the last 10 looks have found a fault, and good again when the decoder remembers none of it. A fault
of most channels at once is the amplifier's or the person's, and counts against none.

Hum is a sine that is strong enough to push a channel past its ceiling, but weak behind the model's
filters. While it lasts, the ceiling is raised by its swing.
"""

import math
from collections import deque
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_online.arrays import Floats, Mask
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.passed_spectra import PIECE_SECONDS, Passband
from bci_online.decoding.quality.usual import (
    NOT_A_VOLTAGE,
    RIDGE,
    SignalStats,
    hop_swings,
    hops_to_flat,
)
from bci_online.decoding.signal.recent import RecentSignal

Fault = Literal["nan", "flat", "noisy", "missing", "excluded"]

_STRIKES = 4  # two seconds of fault: longer than a blink or a swallow
_LOOKS = 10  # five seconds, so that a contact that comes and goes is caught too
_SUSPECT = 2.0  # times the typical swing; below it, no spectrum is needed
_LOUD = 6.0  # times training's amplitude behind the filters; a judgement
_MOST_NOISY = 24  # channels that one look tells apart; each costs an update of a matrix
_FAINT = 0.05  # of the typical swing: an amplifier's own noise, with no electrode on it
_LOWEST_HUM = 15.0  # Hz; railway mains is at 16.7
_LEAST_HUM = 1 / 8  # of the ceiling, in amplitude; weaker hum does not trip the gate
_HUM_SHARE = 0.65  # of all the amplitude at such frequencies; muscle has no such peak


class ElectrodeWatch:
    def __init__(self, model: Model, recent: RecentSignal) -> None:
        count = len(model.channels)
        self._recent = recent
        self._hop = model.hop
        self.period = max(1, round(PIECE_SECONDS * model.sfreq / model.hop))
        """Hops from one look to the next."""
        self._flat_after = min(hops_to_flat(model.sfreq, model.hop), self.period)
        self._forgotten_after = math.ceil(recent.capacity / self.period)
        self._strikes: deque[Mask] = deque(maxlen=max(_LOOKS, self._forgotten_after))
        self.bad: dict[int, Fault] = {}
        """The channels that are lastingly bad."""
        self.allowance = np.zeros(count)
        """µV to add to each ceiling: more for hum, and −∞ for a fault that the gate would miss."""
        self.hum_hz = 0.0
        self._tripped = np.zeros(count, dtype=bool)
        self.use(model)

    def use(self, model: Model) -> None:
        zeros = np.zeros(len(model.channels))
        self._stats = model.signal_stats or SignalStats(zeros, zeros + NOT_A_VOLTAGE, zeros)
        self._known = self._stats.typical > 0
        self._watched = self._known | model.used
        self._band = Passband(model, self.period * model.hop)
        stats = model.channel_stats
        self._covariance = stats.covariance if stats else None
        self._precision: Floats | None = None
        levels = np.sqrt(stats.covariance.diagonal()) if stats else self._stats.typical / 2
        self._levels = np.where(self._known & (levels > 0), levels, np.inf)
        # A channel that had bursts in training, of eye or muscle, may have them now.
        peaks = self._stats.ceiling / np.where(self._known, self._stats.typical, np.inf)
        self._leeway = np.maximum(1.0, peaks / (_middle(peaks) or 1.0))

    def look(self) -> None:
        if (piece := self._recent.latest(self.period)) is None:
            return
        with np.errstate(all="ignore"):  # infinities and NaN are among the things looked for
            swings = hop_swings(piece, self._hop)
            steady = np.add.reduce(swings) / len(swings)
            if not self.bad and self._is_ordinary(swings, steady):
                self.allowance = np.zeros(len(steady))
                self._strikes.append(np.zeros(len(steady), dtype=bool))
                return
            faults, hidden = self._find_faults(piece, swings, steady)
        faulty = (faults["nan"] | faults["flat"] | faults["noisy"]) & self._watched
        if 2 * faulty.sum() > self._watched.sum():
            return
        self._strikes.append(faulty)
        if not (self.bad or faulty.any()):
            return
        strikes = np.array(self._strikes)
        lately = strikes[-self._forgotten_after :].sum(axis=0)
        self.bad = {channel: fault for channel, fault in self.bad.items() if lately[channel]}
        for channel in np.flatnonzero(faulty & (strikes[-_LOOKS:].sum(axis=0) >= _STRIKES)):
            self.bad[int(channel)] = next(name for name, found in faults.items() if found[channel])
            if hidden[channel]:
                self.allowance[channel] = -np.inf

    def _is_ordinary(self, swings: Floats, steady: Floats) -> bool:
        """The usual case, which needs no closer look."""
        stats = self._stats
        within = np.logical_and.reduce((stats.floor < swings) & (swings <= stats.ceiling))
        usual = (_FAINT * stats.typical <= steady) & (steady <= _SUSPECT * stats.typical)
        return bool((within & usual)[self._watched].all())

    def _find_faults(
        self, piece: Floats, swings: Floats, steady: Floats
    ) -> tuple[dict[Fault, Mask], Mask]:
        """Each fault's channels, and those whose fault lies within the gate's bounds."""
        stats = self._stats
        peak = swings.max(axis=0)
        nan = ~(peak < NOT_A_VOLTAGE) | ~(np.abs(piece[-1]) < NOT_A_VOLTAGE)
        flat = (swings <= stats.floor).any(axis=0)
        if flat.any():
            runs = sliding_window_view(swings <= stats.floor, self._flat_after, axis=0)
            flat = runs.all(axis=2).any(axis=0)
        steady = np.where(nan, 0, steady)
        ratios = np.where(self._known, steady / stats.typical, 1)
        faint = ratios < _FAINT * min(1.0, _middle(ratios))
        loud = np.zeros(len(peak), dtype=bool)
        self.allowance = np.zeros(len(peak))
        if (ratios > _SUSPECT).any():
            spectra = self._band.spectra(np.where(nan, 0, piece[1:]))
            self.allowance = 2 * steady * self._find_hum(np.abs(spectra))
            passed = self._band.passed(spectra)
            self._tripped |= peak > stats.ceiling + self.allowance
            loud = (ratios > _SUSPECT) & self._find_noise(passed.T)
        over = peak > stats.ceiling + self.allowance
        faults: dict[Fault, Mask] = {"nan": nan, "flat": flat | faint, "noisy": loud | over}
        return faults, (loud | faint) & ~(nan | flat | over)

    def _find_noise(self, seen: NDArray[np.complex128]) -> Mask:
        """The channels that are loud, or less so with what no other shares. Channels × bins."""
        loudness = np.linalg.norm(seen, axis=1) / self._levels
        loudness /= max(1.0, _middle(loudness))
        loud: Mask = loudness > _LOUD * self._leeway
        if self._covariance is None:  # its levels are a guess, so the gate must have seen it too
            return loud & self._tripped
        if self._precision is None:
            self._precision = _precision_of(self._covariance)
        return loud | (_unpredictability(self._precision, seen) > _LOUD * self._leeway)

    def _find_hum(self, amplitudes: Floats) -> Mask:
        """The channels that carry it, from bins × channels of root-mean-square µV."""
        band = self._band
        fast = amplitudes.T * (band.frequencies >= _LOWEST_HUM)
        strongest = fast.argmax(axis=1)
        size = 1.3 * amplitudes[strongest, np.arange(len(strongest))]  # a bin holds 1 / 1.3 of it
        hum: Mask = math.sqrt(2) * size > _LEAST_HUM * self._stats.ceiling
        hum &= self._known & (size * band.gains[strongest] < _LOUD * self._levels)
        hum &= size > _HUM_SHARE * np.linalg.norm(fast, axis=1)
        if hum.any():
            self.hum_hz = _middle(band.frequencies[strongest[hum]])
        return hum


def _precision_of(covariance: Floats) -> Floats:
    """The inverse, among the channels that varied."""
    ridge = np.diag(RIDGE * covariance.diagonal())
    return np.linalg.pinv(covariance + ridge, hermitian=True).astype(np.float64)


def _unpredictability(precision: Floats, seen: NDArray[np.complex128]) -> Floats:
    """How many times worse than in training the others predict a channel; 0 unless far worse.

    With P the inverse covariance, (P · x)_c / √P_cc is channel c's error in standard deviations.
    One bad channel spoils its neighbours' predictions, so the worst is taken out each time.
    """
    errors = precision @ seen
    taken_out = np.zeros(len(seen))
    for _ in range(min(_MOST_NOISY, len(seen) // 2) + 1):
        spreads = np.sqrt(np.where(taken_out, np.inf, np.abs(precision.diagonal()) + 1e-300))
        sizes = np.linalg.norm(errors, axis=1) / spreads
        worst = sizes.argmax()
        if not sizes[worst] > _LOUD:
            break
        taken_out[worst] = sizes[worst]
        shares = precision[:, worst] / precision[worst, worst]
        errors = errors - np.outer(shares, errors[worst])
        precision = precision - np.outer(shares, precision[worst])
    # On another day, all channels are predicted less well.
    return taken_out / max(1.0, _middle(np.where(taken_out, taken_out, sizes)))


def _middle(values: Floats) -> float:
    """The median, without the cost of `np.median`."""
    return float(np.sort(values)[len(values) // 2])
