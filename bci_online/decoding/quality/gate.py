"""The quality gate: whether a window's samples can be trusted.

A hop is judged by its swings, against those of training. A fault withholds every window that
holds it, and a little more for the filters to settle. Only the channels in use count.
"""

import numpy as np

from bci_online.arrays import Floats, Ints, Mask
from bci_online.decoding.model.model import Model
from bci_online.decoding.quality.usual import NOT_A_VOLTAGE, SETTLING_SECONDS, Quality, hops_to_flat

_FAULTS: tuple[Quality, ...] = ("gap", "flat", "artifact")  # the gravest first


class QualityGate:
    """`screen` comes before a hop's decision and is cheap; `prepare` comes after it.

    `start` is the sample at which the filters start.
    """

    def __init__(self, model: Model, used: Mask, start: int) -> None:
        self._hop = model.hop
        self._window = model.window
        self._settling = round(SETTLING_SECONDS * model.sfreq)
        self._flat_after = hops_to_flat(model.sfreq, model.hop)
        self._stats = stats = model.signal_stats
        self.used = used
        self._floor = np.where(used, stats.floor if stats else 0.0, -1.0)
        self.block: Floats = np.zeros((model.hop, len(used)))
        """The latest hop, without any junk that unused channels held."""
        self._previous = np.zeros(len(used))
        # Bounds of the block's own shape spare NumPy its broadcasting machinery.
        self._bounds = np.zeros((2, *self.block.shape))
        self._lowest, self._highest = self._bounds
        self._within = np.zeros((2, *self.block.shape), dtype=bool)
        self._above, self._below = self._within
        self._swing = np.zeros(len(used))
        self._joined = False
        self._still: Ints | None = None
        # For each fault and channel, the first sample whose window is free of it.
        self._clear = {fault: np.zeros(len(used), dtype=np.int64) for fault in _FAULTS}
        self._all_clear = dict.fromkeys(_FAULTS, 0)
        self.ok_from = start + self._window - 1 + self._settling
        """The first sample whose decision can be trusted, as far as is known."""
        self._step = model.step
        self.step_ok_from = start + self._step - 1 + self._settling
        """The same for a short step, which is clear of a fault sooner."""
        self.allow(np.zeros(len(used)))

    def allow(self, extra: Floats) -> None:
        """Let each channel swing this many µV past its ceiling."""
        ceiling = (self._stats.ceiling if self._stats else NOT_A_VOLTAGE) + extra
        ceiling = np.where(self.used, np.minimum(ceiling, NOT_A_VOLTAGE), NOT_A_VOLTAGE)
        self._reach = np.array([[-ceiling], [ceiling]])
        self._set_bounds()

    def _set_bounds(self) -> None:
        self._bounds[:] = self._previous + self._reach

    def screen(self, block: Floats, last: int, broken: bool) -> Quality:
        """Judge a hop, which ends at sample `last` and holds a gap if `broken`."""
        self.block = block
        if self._joined and not broken and self._is_within():
            verdict: Quality = "ok"
        else:
            verdict = self._diagnose(last, broken)
        if self._flat_after == 1 and verdict != "gap":
            self._watch_flat(last)  # a hop this long cannot wait to be judged
        return verdict

    def _is_within(self) -> bool:
        np.less_equal(self._lowest, self.block, self._above)
        np.less_equal(self.block, self._highest, self._below)
        return b"\0" not in self._within.tobytes()  # NaN fails the comparison too

    def _diagnose(self, last: int, broken: bool) -> Quality:
        self.block = np.where(self.used, self.block, 0)  # even a weight of zero spreads a NaN
        missing = np.logical_not(np.abs(self.block).max(axis=0) < NOT_A_VOLTAGE)
        if broken or missing.any():
            self._mark("gap", last, self.used if broken else missing)
            self._joined = False
            self._still = None
            return "gap"
        self._previous[:] = self._previous * self.used if self._joined else self.block[0]
        self._set_bounds()
        self._joined = True
        if self._is_within():
            return "ok"
        self._mark("artifact", last, self._within.sum(axis=(0, 1)) < 2 * self._hop)
        return "artifact"

    def prepare(self, last: int) -> None:
        """Put away a hop that `screen` did not call a gap."""
        if self._flat_after > 1:
            self._watch_flat(last)
        self._previous[:] = self.block[-1]
        self._set_bounds()

    def _watch_flat(self, last: int) -> None:
        swings = np.abs(self.block - self._previous)
        still = np.maximum.reduce(swings, out=self._swing) <= self._floor
        if b"\1" not in still.tobytes():
            self._still = None
            return
        self._still = still * (1 if self._still is None else self._still + 1)
        flat = self._still >= self._flat_after
        if flat.any():
            self._mark("flat", last, flat)

    def _mark(self, fault: Quality, last: int, channels: Mask) -> None:
        self.withhold(fault, last + self._window, channels, last + self._step)

    def withhold(
        self, fault: Quality, until: int, channels: Mask, step_until: int | None = None
    ) -> None:
        """Trust no window that ends before this sample, nor any step unless it has its own."""
        clear = self._clear[fault]
        clear[channels] = np.maximum(clear[channels], until)
        self._all_clear[fault] = max(self._all_clear[fault], until)
        self.ok_from = max(self.ok_from, until + self._settling)
        self.step_ok_from = max(self.step_ok_from, (step_until or until) + self._settling)

    def reason(self, last: int) -> Quality:
        """Why the window that ends at `last`, before `ok_from`, cannot be trusted."""
        for fault, clear in self._all_clear.items():
            if last < clear:
                return fault
        return "settling"

    def channel_quality(self, last: int) -> list[str]:
        verdicts = np.where(self.used, "ok", "unused").astype(object)
        for fault in reversed(_FAULTS):
            verdicts[self._clear[fault] > max(last, 0)] = fault
        return list(verdicts)

    def amplitude_ratio(self) -> float | None:
        if self._stats is None or not self._joined:
            return None
        known = self.used & (self._stats.typical > 0)
        ratios = self._swing[known] / self._stats.typical[known]
        return float(np.sort(ratios)[ratios.size // 2]) if ratios.size else None
