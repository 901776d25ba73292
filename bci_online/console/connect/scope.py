"""What Connect shows of raw samples, with no model: traces, and each electrode's state."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from bci_online.arrays import Floats

MAINS_FREQUENCIES = (50, 60)
FLAT_UV = 0.1
MAINS_UV = 50.0
NOISY_UV = {"eeg": 75.0, "ecog": 500.0}
NOISY_RATIO = 5.0
"""Of the median channel: this finds one bad contact whatever the overall level."""
_LOWEST_HZ = 2.0
_MAINS_HALF_WIDTH_HZ = 2.0
PAGE_SIZE = 16
_DRIFT_HZ = 1.0
_FASTEST_HZ = 250.0
_NOTCH_QUALITY = 8.0  # wide, so that it settles within a fraction of a second


@dataclass(frozen=True)
class SignalQuality:
    states: list[str]
    """For each channel: good, missing, flat, noisy or mains."""
    rms: list[float]
    """µV, without drift and mains."""
    mains_hz: int | None
    mains_uv: float | None
    """RMS, for the median channel."""


def judge(samples: Floats, sfreq: float, kind: str) -> SignalQuality:
    """From a few seconds of samples × channels in µV."""
    missing = ~np.isfinite(samples).all(axis=0)
    # The median over one-second segments keeps a blink from condemning the frontal channels.
    frequencies, density = signal.welch(
        np.where(missing, 0.0, samples),
        sfreq,
        nperseg=min(len(samples), max(8, round(sfreq))),
        detrend="linear",
        average="median",
        axis=0,
    )
    power = density * frequencies[1]
    lines = {
        hertz: np.abs(frequencies - hertz) <= _MAINS_HALF_WIDTH_HZ
        for hertz in MAINS_FREQUENCIES
        if hertz < sfreq / 2
    }
    broadband = np.logical_and.reduce([frequencies >= _LOWEST_HZ, *(~b for b in lines.values())])
    rms = np.sqrt(power[broadband].sum(axis=0))
    alive = rms >= FLAT_UV
    mains_hz = None
    mains = np.zeros(len(rms))
    if lines and alive.any():
        excess = {
            hertz: np.sqrt(
                (power[bins] - _floor(power, frequencies, hertz)).sum(axis=0).clip(min=0)
            )
            for hertz, bins in lines.items()
        }
        mains_hz = max(excess, key=lambda hertz: excess[hertz].sum())
        mains = excess[mains_hz]
    typical = np.median(rms[alive]) if alive.any() else 0.0
    noisy = (rms > NOISY_UV[kind]) | (rms > NOISY_RATIO * typical)
    hums = (mains > MAINS_UV) & (mains > rms / 2)  # loud noise alone leaves some excess
    states = np.select(
        [missing, hums, ~alive, noisy], ["missing", "mains", "flat", "noisy"], "good"
    )
    mains_uv = float(np.median(mains[alive])) if mains_hz else None
    return SignalQuality(states.tolist(), rms.round(1).tolist(), mains_hz, mains_uv)


def _floor(power: Floats, frequencies: Floats, hertz: float) -> Floats:
    """The power that a bin near the mains would hold without it."""
    distance = np.abs(frequencies - hertz)
    beside = (distance > _MAINS_HALF_WIDTH_HZ) & (distance < 4 * _MAINS_HALF_WIDTH_HZ)
    floor: Floats = np.median(power[beside], axis=0)
    return floor


class Traces:
    """One page of channels, without drift or hum, and thinned to a rate that a screen can show."""

    def __init__(self, sfreq: float, first: int, *, notch: bool = True) -> None:
        self.first = first
        self.notch = notch
        self._stride = math.ceil(sfreq / _FASTEST_HZ)
        self._rate = sfreq / self._stride
        band = [min(_DRIFT_HZ, 0.1 * self._rate), 0.4 * self._rate]
        filters = [signal.butter(2, band, "band", fs=sfreq, output="sos")]
        for mains in MAINS_FREQUENCIES if notch else ():
            if mains < sfreq / 2:
                filters.append(signal.tf2sos(*signal.iirnotch(mains, _NOTCH_QUALITY, sfreq)))
        self._sections = np.vstack(filters)
        self._state: Floats | None = None
        self._skip = 0

    def push(self, samples: Floats) -> dict[str, Any]:
        """`samples` is samples × all channels, in µV."""
        page = samples[:, self.first : self.first + PAGE_SIZE]
        page = np.where(np.isfinite(page), page, 0.0)
        if self._state is None:  # start at rest on the offset, which may be millivolts
            self._state = signal.sosfilt_zi(self._sections)[:, :, np.newaxis] * page[0]
        filtered, self._state = signal.sosfilt(self._sections, page, axis=0, zi=self._state)
        kept = filtered[self._skip :: self._stride]
        self._skip = (self._skip - len(page)) % self._stride
        return {"first": self.first, "rate": self._rate, "rows": kept.T.round(1).tolist()}
