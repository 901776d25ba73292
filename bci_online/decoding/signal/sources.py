"""Projection and filtering of a stream, one hop at a time.

All projections are one product. Sources that share a filter form a band, and each band's filter
is one more: [samples, state] · M = [filtered samples, next state].

Between hops the processor's caches go cold, and each kind of NumPy call then takes some 10 µs to
wake. So the decision path keeps to `dot` and to plain operations on whole contiguous arrays.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.arrays import Floats
from bci_online.decoding.model.branch import Branch
from bci_online.decoding.signal.filters import block_matrix, resting_state

_LONGEST_BLOCK = 160  # a block's cost is quadratic in the hop; past this the recursion wins


def _stack(branches: Sequence[Branch]) -> tuple[list[tuple[Floats, slice]], list[slice]]:
    """Each distinct filter with the rows of its band, and the rows of each branch."""
    bands, rows, end = [], {}, 0
    for key, sos in {branch.sos.tobytes(): branch.sos for branch in branches}.items():
        start = end
        for index, branch in enumerate(branches):
            if branch.sos.tobytes() == key:
                rows[index] = slice(end, end + branch.source_count)
                end += branch.source_count
        bands.append((sos, slice(start, end)))
    return bands, [rows[index] for index in range(len(branches))]


class SourceBank:
    """`rows` says where the sources of each of the `branches` are in `output`."""

    def __init__(self, branches: Sequence[Branch], hop: int) -> None:
        self.branches = branches
        self._hop = hop
        self._bands, self.rows = _stack(branches)
        total = self._bands[-1][1].stop
        self._delays = sorted({0, *(delay for branch in branches for delay in branch.delays)})
        self._weights = np.zeros((len(self._delays), branches[0].projection.shape[1], total))
        self.project(branches)
        self._undelayed = self._weights[0] if len(self._delays) == 1 else None
        self._pending = np.zeros((hop + self._delays[-1], total))

        order = 2 * max(len(sos) for sos, _ in self._bands)
        self._before = np.zeros((hop + order, total))
        self._input = self._before[:hop]
        self._state = self._before[hop:]
        self.frame: Floats = np.zeros((total, hop + order))
        """Each row is a source's newest filtered samples, and then its filter's state."""
        self.output = self.frame[:, :hop]
        self._next_state = self.frame[:, hop:].T
        self._resting = np.zeros((order, total))
        self._products = []
        for sos, rows in self._bands:
            self._resting[: 2 * len(sos), rows] = resting_state(sos).reshape(-1, 1)
            if hop <= _LONGEST_BLOCK:
                matrix = np.pad(block_matrix(sos, hop), (0, order - 2 * len(sos)))
                self._products.append((self._before[:, rows].T, matrix, self.frame[rows]))
        if not self._products:
            from scipy.signal import sosfilt  # slow to import, so not left to the first hop

            self._sosfilt = sosfilt

    def project(self, branches: Sequence[Branch]) -> None:
        """Take the projections of `branches`, which are otherwise like the bank's own."""
        for rows, branch in zip(self.rows, branches, strict=True):
            for delay, projection in zip(branch.delays, branch.projection, strict=True):
                self._weights[self._delays.index(delay), :, rows] = projection

    def restart(self, sample: Floats) -> None:
        """Forget the past, as if every channel had always been at `sample`."""
        levels = sample @ self._weights
        self._pending[:] = 0
        for delay, level in zip(self._delays, levels, strict=True):
            self._pending[:delay] += level
        self._state[:] = levels.sum(axis=0) * self._resting

    def advance(self, block: Floats) -> None:
        """Take hop × channels, and fill `output`."""
        if self._undelayed is not None:
            block.dot(self._undelayed, self._input)
        else:
            for delay, weights in zip(self._delays, self._weights, strict=True):
                self._pending[delay : delay + self._hop] += block.dot(weights)
            self._input[:] = self._pending[: self._hop]
        for before, matrix, after in self._products:
            before.dot(matrix, after)
        if not self._products:
            self._recurse()

    def prepare(self) -> None:
        """Get ready for the next hop."""
        self._state[:] = self._next_state
        if self._undelayed is None:
            self._pending[: -self._hop] = self._pending[self._hop :]
            self._pending[-self._hop :] = 0

    def _recurse(self) -> None:
        for sos, rows in self._bands:
            size = 2 * len(sos)
            state = self._state[:size, rows].reshape(len(sos), 2, -1)
            filtered, state = self._sosfilt(sos, self._input[:, rows], axis=0, zi=state)
            self.output[rows] = filtered.T
            self._next_state[:size, rows] = state.reshape(size, -1)
