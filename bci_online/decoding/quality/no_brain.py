"""Noticing that a signal of ordinary size has no brain in it: the cap is off, or a test tone is on.

A brain's spectrum is never level, whereas an amplifier's own noise is, and so is what lies beside
a sine. So the measure is the *contrast*: with the strongest sine taken out, log10 of the power in
the strongest of six bands over that in the weakest, for the median channel. It depends on neither
the unit nor the day's gain. White noise has about 0.3, and a person 1 to 2.

An amplifier's test wave may have any shape, but is the same on every channel. So where the channels
are that alike, only what they do not share is measured.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.passed_spectra import PIECE_SECONDS
from bci_online.decoding.quality.usual import NOT_A_VOLTAGE, SpectrumStats

_TRANSFORM_SECONDS = 2.0  # gives bins of 0.5 Hz, in which a sine is narrower than a rhythm
SPAN_SECONDS = 3.5  # of signal in one contrast: the most that still withholds within 5 s
_EDGES = (1, 4, 8, 14, 22, 31, 40)  # Hz: the usual rhythms, between drift and mains
_FLAT_SHARE = 0.36  # of the rate, up to which resampling leaves noise level
_MOST_CHANNELS = 16  # more would cost time, and hardly steady the median
_LOBE = 3  # bins on each side, beyond which a Hann taper leaks under 1e-4 of a sine
_NEAR_LEAK = 1e-4
_FAR_LEAK = 1e-8  # what it leaks from mains, 20 bins above the bands
_SINE = 5.0  # times the power beside its lobe; a weaker sine adds too little contrast to matter
_OWN_SHARE = 0.02  # of a channel's power; at 0.1, what six of PhysioNet's left was too level
_FEWEST_ALIKE = 6  # channels; of fewer, too little is left to judge
_LEAST_CONTRAST = 0.55  # above 97% of one channel's white noise, below 99.9% of real signal
_LEAST_SHARE = 0.45  # of training's, if less: the margin of PhysioNet's most level people


class _Contrast:
    """Measures pieces of signal as they come, each of which has `step` samples."""

    def __init__(self, model: Model, step: int) -> None:
        used = np.flatnonzero(model.used)
        self._picks = used[:: math.ceil(len(used) / _MOST_CHANNELS) or 1]
        self._taper = np.hanning(round(_TRANSFORM_SECONDS * model.sfreq))
        edges = np.minimum(_EDGES, _FLAT_SHARE * model.sfreq) * _TRANSFORM_SECONDS
        self._edges = np.unique(edges.round().astype(int))
        steps = round((SPAN_SECONDS - _TRANSFORM_SECONDS) * model.sfreq / step)
        self._spectra: deque[Floats] = deque(maxlen=1 + steps)
        self.break_off()

    def break_off(self) -> None:
        """The next piece does not follow the last. A jump would read as contrast."""
        self._signal = np.zeros((len(self._picks), 0))

    def measure(self, piece: NDArray[Any]) -> float | None:
        """Of the span that these samples × channels end. None if too little is known."""
        length = len(self._taper)
        signal = self._signal = np.hstack([self._signal, piece[:, self._picks].T])[:, -length:]
        if signal.shape[1] < length or len(self._edges) < len(_EDGES) - 2:
            return None
        signal = np.where((np.abs(signal) < NOT_A_VOLTAGE).all(axis=1, keepdims=True), signal, 0)
        signal = signal - signal[:, :1]  # so that a flat channel has no power at all
        tapered = (signal - signal.mean(axis=1, keepdims=True)) * self._taper
        power = np.square(np.abs(np.fft.rfft([tapered, _without_common(tapered)])))
        first, stop = self._edges[0], self._edges[-1]
        leak = _FAR_LEAK * power[0, :, stop:].max(axis=1, keepdims=True)
        self._spectra.append(power[..., : stop + _LOBE] + leak)
        spectra = np.array(self._spectra)
        # Flat and missing channels are the gate's to judge.
        live = (spectra[:, 0] > 0).all(axis=(0, 2))
        if len(spectra) != self._spectra.maxlen or not live.any():
            return None
        whole, own = spectra.sum(axis=0)[:, live]
        shares = own[:, first:stop].sum(axis=1) / whole[:, first:stop].sum(axis=1)
        is_one_wave = live.sum() >= _FEWEST_ALIKE and np.median(shares) < _OWN_SHARE
        power = _without_sine(own if is_one_wave else whole, first, stop)
        bands = np.add.reduceat(power, self._edges, axis=1)[:, :-1] / np.diff(self._edges)
        return float(np.median(np.log10(bands.max(axis=1) / bands.min(axis=1))))


def _without_common(signal: Floats) -> Floats:
    """Channels × samples, less what their mean explains of each, whatever its gain."""
    common = signal.mean(axis=0)
    own: Floats = signal - np.outer(signal @ common / (common @ common or 1.0), common)
    return own


def _without_sine(power: Floats, first: int, stop: int) -> Floats:
    """Channels × bins, levelled around each channel's strongest bin if that is a sine's."""
    rows = np.arange(len(power))[:, np.newaxis]
    top = first + power[:, first:stop].argmax(axis=1, keepdims=True)
    peak = power[rows, top]
    beside = power[rows, np.maximum(top + np.array([-_LOBE, _LOBE]), 0)].max(axis=1, keepdims=True)
    is_sine = (peak > _SINE * beside) & (peak >= power[rows, top - 1])  # drift goes on rising
    lobe = is_sine & (np.abs(np.arange(power.shape[1]) - top) <= _LOBE)
    middle = np.median(power, axis=1, keepdims=True)
    levelled: Floats = np.where(lobe, middle, power) + _NEAR_LEAK * peak
    return levelled


def learn_spectrum_stats(model: Model, stretches: Iterable[NDArray[Any]]) -> SpectrumStats | None:
    """From continuous stretches of training signal (samples × channels), if enough are long."""
    step = max(1, round(PIECE_SECONDS * model.sfreq))
    contrast, measured = _Contrast(model, step), []
    for stretch in stretches:
        contrast.break_off()
        starts = range(0, len(stretch) - step + 1, step)
        measured += [contrast.measure(stretch[at : at + step]) for at in starts]
    known = [value for value in measured if value is not None]
    return SpectrumStats(float(np.median(known))) if known else None


def _least_contrast(model: Model) -> float:
    """0 for a model that gives no reason to expect any."""
    if stats := model.spectrum_stats:
        is_level = stats.contrast < _LEAST_CONTRAST
        return 0.0 if is_level else min(_LEAST_CONTRAST, _LEAST_SHARE * stats.contrast)
    return _LEAST_CONTRAST if "inputs" in model.provenance else 0.0  # `train` made it


class BrainWatch:
    """Takes a look at every `step` samples. `use` it with a model before the first.

    Decisions are withheld for as long again as the contrast has been too low, up to a little over
    a span. So a passing dip costs little, and a pop, which lends noise contrast for one span, does
    not pass for the brain's return.
    """

    def __init__(self, model: Model, step: int) -> None:
        self._contrast = _Contrast(model, step)
        self._step = step
        self._longest_hold = max(model.window, round(SPAN_SECONDS * model.sfreq) + 2 * step)
        self._latest = math.inf
        self._absent_since = 0
        self.absent_until = 0
        """The first sample whose window can be taken to have a brain in it."""

    def use(self, model: Model) -> None:
        self._least = _least_contrast(model)

    def look(self, piece: Floats | None, last: int) -> None:
        """The samples up to `last`, or None if some were lost: the last verdict then stands."""
        if piece is None or not self._least:
            self._contrast.break_off()
        elif (contrast := self._contrast.measure(piece)) is not None:
            self._latest = contrast
        if self._latest < self._least:
            if last > self.absent_until:
                self._absent_since = last - self._step
            self.absent_until = last + 1 + min(last - self._absent_since, self._longest_hold)
