"""Class scores of the sliding window, with as little as possible left to do when a hop arrives.

Power and Fourier coefficients are sums over the window. `prepare` adds up the samples that the
next window keeps, ahead of time, so that `scores` only adds the newest hop.

All that is measured lies in one vector: the energy of each of the bank's rows, then the features
that are not plain power, then a 1. A linear readout is then one product with that vector.
"""

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import LOG_FLOOR
from bci_online.decoding.model.readout import Readout
from bci_online.decoding.model.steps import step_branches
from bci_online.decoding.signal.sources import SourceBank
from bci_online.decoding.signal.statistics import Power, Statistic, WeightedPower

_LARGEST_BASIS = 2**16  # values; past this, one FFT of the whole window is cheaper


class _Whole:
    """Any statistic, measured on the whole window."""

    def __init__(self, statistic: Statistic, fresh: Floats, out: Floats) -> None:
        self._statistic = statistic
        self._fresh = fresh
        self._out = out

    def prepare(self, kept: Floats) -> None:
        self._kept = kept

    def measure(self) -> None:
        self._out[:] = self._statistic.measure(np.concatenate((self._kept, self._fresh), axis=1))


class _Spectral:
    """Weighted power, from Fourier coefficients that lack only the newest hop."""

    def __init__(self, statistic: WeightedPower, fresh: Floats, out: Floats) -> None:
        self._fresh = fresh
        self._out = out
        window = len(statistic.taper)
        keep = window - fresh.shape[1]
        self._taper = statistic.taper[:keep]
        self._padded = np.zeros((len(fresh), window))
        self._bins = np.flatnonzero(statistic.weights.any(axis=0))
        # X[k] = Σₜ taper[t] · x[t] · exp(−2πi · t · k / window), here for the newest hop's t.
        turns = np.outer(np.arange(keep, window), self._bins) / window
        basis = statistic.taper[keep:, np.newaxis] * np.exp(-2j * np.pi * turns)
        # Real and imaginary parts lie side by side, so that every product is a real one.
        self._basis = basis.view(np.float64)
        self._weights = statistic.weights.take(self._bins.repeat(2), axis=1)
        one_each = np.array_equal(statistic.sources, np.arange(len(fresh)))
        self._sources = None if one_each else statistic.sources
        self._known = np.zeros((len(fresh), self._basis.shape[1]))
        self._parts = np.zeros_like(self._known)
        self._ones = np.ones(self._basis.shape[1])

    def prepare(self, kept: Floats) -> None:
        np.multiply(kept, self._taper, self._padded[:, : len(self._taper)])
        np.fft.rfft(self._padded).take(self._bins, 1, self._known.view(np.complex128), "clip")

    def measure(self) -> None:
        parts = self._fresh.dot(self._basis, self._parts)
        np.add(parts, self._known, parts)
        np.multiply(parts, parts, parts)
        if self._sources is not None:
            parts = parts[self._sources]
        np.multiply(parts, self._weights, parts).dot(self._ones, self._out)


def _meter(statistic: Statistic, fresh: Floats, out: Floats) -> _Whole | _Spectral:
    if isinstance(statistic, WeightedPower):
        bins = np.count_nonzero(statistic.weights.any(axis=0))
        if 0 < bins * fresh.shape[1] <= _LARGEST_BASIS:
            return _Spectral(statistic, fresh, out)
    return _Whole(statistic, fresh, out)


class _Layout:
    """Where a readout's features are in the vector: values[order] · scale + shift."""

    def __init__(self, bank: SourceBank, window: int) -> None:
        branches = bank.branches
        is_power = [isinstance(branch.statistic, Power) for branch in branches]
        self.size = self.energies = len(bank.output) if any(is_power) else 0
        self.places: list[slice] = []
        for branch, rows, power in zip(branches, bank.rows, is_power, strict=True):
            self.places.append(
                rows if power else slice(self.size, self.size + branch.feature_count)
            )
            self.size = max(self.size, self.places[-1].stop)
        self.order = np.r_[tuple(self.places)]
        counts = [branch.feature_count for branch in branches]
        self.logged = np.ones(self.size, dtype=bool)
        logged = self.logged[self.order] = np.repeat([branch.log for branch in branches], counts)
        divisors = np.repeat(np.where(is_power, window, 1), counts)  # energy becomes power
        self.scale = np.where(logged, 1.0, 1 / divisors)
        self.shift = np.where(logged, -np.log(divisors), 0.0)

    def fold(self, readout: Readout, classes: int) -> Floats | None:
        """Classes × values, where the readout is linear."""
        if not (affine := readout.as_affine(len(self.order), classes)):
            return None
        weights, bias = affine
        folded = np.zeros((classes, self.size + 1))
        folded[:, self.order] = weights.T * self.scale
        folded[:, -1] = bias + self.shift @ weights
        return folded


class WindowScorer:
    def __init__(self, bank: SourceBank, readout: Readout, classes: int, window: int) -> None:
        self._readout = readout
        self._classes = classes
        self._fresh = bank.output[:, -window:]
        self._frame = bank.frame
        self._squares = np.zeros_like(bank.frame)
        self._is_fresh = np.zeros(bank.frame.shape[1])
        self._is_fresh[: bank.output.shape[1]][-window:] = 1
        # Twice the room needed, so that old samples are moved once a window, not once a hop.
        self._history = np.zeros((len(self._fresh), 2 * window))
        self._end = self._keep = window - self._fresh.shape[1]
        layout = self._layout = _Layout(bank, window)
        self._values = np.ones(layout.size + 1)
        self._raw = self._values[:-1]
        self._energy = self._values[: layout.energies] if layout.energies else None
        self._known = np.full(layout.size, LOG_FLOOR)
        self._logged = None if layout.logged.all() else layout.logged
        self._logs_any = bool(layout.logged.any())
        self._affine = layout.fold(readout, classes)
        branches = step_branches(tuple(bank.branches), window)
        self._meters = [
            (_meter(branch.statistic, self._fresh[rows], self._values[place]), rows)
            for branch, rows, place in zip(branches, bank.rows, layout.places, strict=True)
            if not isinstance(branch.statistic, Power)
        ]
        self.prepare()

    def scores(self) -> list[float]:
        """Of the window that ends with the bank's output."""
        raw = self._raw
        if self._energy is not None:
            np.multiply(self._frame, self._frame, self._squares).dot(self._is_fresh, self._energy)
        for meter, _ in self._meters:
            meter.measure()
        np.add(raw, self._known, raw)
        if self._logged is None:
            np.log(raw, raw)
        elif self._logs_any:
            np.log(raw, out=raw, where=self._logged)
        scores: list[float]
        if self._affine is not None:
            scores = self._affine.dot(self._values).tolist()
        else:
            features = raw[self._layout.order] * self._layout.scale + self._layout.shift
            scores = self._readout.scores(features, self._classes).tolist()
        return scores

    def prepare(self) -> None:
        """Move the bank's output into the past."""
        history, keep, count = self._history, self._keep, self._fresh.shape[1]
        if self._end + count > history.shape[1]:
            history[:, :keep] = history[:, self._end - keep : self._end]
            self._end = keep
        history[:, self._end : self._end + count] = self._fresh
        self._end += count
        kept = history[:, self._end - keep : self._end]
        if self._energy is not None:
            np.add(np.vecdot(kept, kept), LOG_FLOOR, self._known[: len(kept)])
        for meter, rows in self._meters:
            meter.prepare(kept[rows])
