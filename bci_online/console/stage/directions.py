"""Which edge of the screen each class steers to. Cues and the daemon's axes both follow this."""

import re
from collections.abc import Sequence
from typing import Literal

from bci_online.decoding.markers import idle_class
from bci_online.errors import InputError

Edge = Literal["left", "right", "down", "up"]
Edges = dict[str, Edge | None]
"""By class. None is for a class that steers nowhere."""

EDGES: tuple[Edge, ...] = ("left", "right", "down", "up")
"""The negative and positive end of x, and then of y."""
OPPOSITE: dict[Edge, Edge] = {"left": "right", "right": "left", "down": "up", "up": "down"}
AXES_SYNTAX = frozenset(",=:")
"""`--axes` cannot spell a class that has one of these."""
_WORDS: dict[Edge, set[str]] = {
    "left": {"left"},
    "right": {"right"},
    "down": {"down", "feet", "foot"},
    "up": {"up", "hands", "fists", "tongue"},
}


def natural_edges(classes: Sequence[str], stated: Edges | None = None) -> Edges:
    """A class keeps the direction that is stated for it, or else the one that its name implies.

    The others take the free edges, axis by axis.
    """
    edges: Edges = dict.fromkeys(classes)
    tasks = [name for name in classes if name != idle_class(classes)]
    for name, direction in (stated or {}).items():
        if name in tasks and (direction is None or direction not in edges.values()):
            edges[name] = direction
            tasks.remove(name)
    for edge, words in _WORDS.items():
        for name in tasks if edge not in edges.values() else ():
            if edges[name] is None and words & set(re.findall("[a-z]+", name.casefold())):
                edges[name] = edge
                break
    for name in tasks:
        free = [edge for edge in EDGES if edge not in edges.values()]
        facing_a_class = [edge for edge in free if OPPOSITE[edge] not in free]
        if edges[name] is None and free:
            edges[name] = (facing_a_class or free)[0]
    return edges


def in_edge_order(edges: Edges) -> list[str]:
    """The classes as a model should list them: outside the console, their order sets the axes."""
    return sorted(edges, key=lambda name: (*EDGES, None).index(edges[name]))


def axes_option(edges: Edges) -> str:
    """As `--axes` takes it."""
    placed = [edge for edge in edges.values() if edge]
    if not placed or len(set(placed)) < len(placed):
        raise InputError("give an edge to at least one class, and no edge to two.")
    names = {edge: name for name, edge in edges.items()}
    left, right, down, up = (names.get(edge, "") for edge in EDGES)
    axes = {"x": f"{left}:{right}", "y": f"{down}:{up}"}
    return ",".join(f"{axis}={ends}" for axis, ends in axes.items() if ends != ":")


def edges_of_axes(classes: Sequence[str], axes: Sequence[Sequence[str | None] | None]) -> Edges:
    """From a status message's `classes` and `axes`."""
    ends = [name for axis in axes for name in axis or (None, None)]
    placed = dict(zip(ends, EDGES, strict=True))
    return {name: placed.get(name) for name in classes}
