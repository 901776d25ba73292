"""Label-free tracking of the bias in the class scores."""

from dataclasses import dataclass

from bci_online.decoding.arrays import Floats, check_array


@dataclass(frozen=True, eq=False)
class ScoreStats:
    """What the class scores looked like in training."""

    centre: Floats

    def check(self, classes: int) -> None:
        check_array("the scores' centre", self.centre, classes)


class BiasTracker:
    def __init__(self, stats: ScoreStats, hop_seconds: float, idle: int | None) -> None:
        self.bias = [0.0] * len(stats.centre)
        """Subtracted from the next decision's scores."""
        self._centre: list[float] = stats.centre.tolist()
        self._hop_seconds = hop_seconds
        self._seconds = 10.0

    def update(self, scores: list[float]) -> None:
        """Take the unadapted scores of a decision whose quality was ok, after it has gone out."""
        self._seconds = min(self._seconds + self._hop_seconds, 120.0)
        rate = self._hop_seconds / self._seconds
        self.bias = [
            bias + rate * (score - centre - bias)
            for bias, score, centre in zip(self.bias, scores, self._centre, strict=True)
        ]
