"""One path from channels to features: project, filter, measure."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from bci_online.arrays import Floats, check_array
from bci_online.decoding.signal.filters import check_filter
from bci_online.decoding.signal.statistics import Power, Statistic, Template, WeightedPower
from bci_online.errors import require

LOG_FLOOR = 1e-300  # keeps the log of a silent source finite
_MAX_DELAYS = 256  # each costs a product in every hop


@dataclass(frozen=True, eq=False)
class Branch:
    """source[t] = Σ_d x[t − delays[d]] @ projection[d], then `sos`, then `statistic`."""

    projection: Floats
    """Delays × channels × sources. A plain channels × sources matrix is taken as undelayed."""
    sos: Floats
    """The causal filter, as second-order sections."""
    statistic: Statistic = field(default_factory=Power)
    delays: tuple[int, ...] = (0,)
    log: bool = True
    """Whether the readout sees the log of the features."""

    def __post_init__(self) -> None:
        if self.projection.ndim == 2:
            object.__setattr__(self, "projection", self.projection[np.newaxis])

    @property
    def source_count(self) -> int:
        return int(self.projection.shape[2])

    @property
    def feature_count(self) -> int:
        return self.statistic.count(self.source_count)

    def check(self, channels: int, window: int) -> None:
        check_array("a projection", self.projection, len(self.delays), channels, None)
        require(
            len(self.delays) <= _MAX_DELAYS
            and all(early < late for early, late in pairwise((-1, *self.delays, window + 1))),
            f"delays must rise from 0 or more to at most the window, {_MAX_DELAYS} at most",
        )
        check_filter(self.sos)
        self.statistic.check(self.source_count, window)
        signed = isinstance(self.statistic, Template) or (
            isinstance(self.statistic, WeightedPower) and (self.statistic.weights < 0).any()
        )
        require(not (signed and self.log), "a feature that can be negative has no log")
