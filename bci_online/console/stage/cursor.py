"""The cursor, kept by the console so that every window shows the same one."""

from collections.abc import Iterable, Sequence

from bci_online.console.stage.directions import EDGES, OPPOSITE, Edge, Edges

_FULL_SPEED = 0.8  # half-widths of the field a second


class Cursor:
    """The field spans -1 to 1 on both axes, with y up."""

    def __init__(self) -> None:
        self.position = (0.0, 0.0)
        self.pinned = False
        self.in_task = False

    def centre(self, *, in_task: bool = False) -> None:
        """A task holds it there, until it clears `pinned`."""
        self.in_task = self.pinned = in_task
        self.position = (0.0, 0.0)

    def return_from_dead_end(self, edges: Edges) -> None:
        """Where no class steers the other way, a free cursor would stay at the edge for good."""
        if self.edge and OPPOSITE[self.edge] not in edges.values() and not self.in_task:
            self.centre()

    def move(self, velocity: Sequence[float], seconds: float) -> None:
        if not self.pinned:
            x, y = (
                min(max(at + _FULL_SPEED * speed * seconds, -1.0), 1.0)
                for at, speed in zip(self.position, velocity, strict=True)
            )
            self.position = (x, y)

    @property
    def edge(self) -> Edge | None:
        """The edge that it touches."""
        return self.target(EDGES, 0.0)

    def target(self, edges: Iterable[Edge], size: float) -> Edge | None:
        """The one of these that it is in, if each reaches in by `size` of the way."""
        x, y = self.position
        reaches = dict(zip(EDGES, (-x, x, -y, y), strict=True))
        inside = [edge for edge in edges if reaches[edge] >= 1 - size]
        return max(inside, key=reaches.__getitem__, default=None)
