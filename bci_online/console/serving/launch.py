"""The `serve` command for the console's own daemon."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import msgspec

from bci_online.console.stage.directions import (
    AXES_SYNTAX,
    Edges,
    axes_option,
    natural_edges,
)
from bci_online.console.wording import as_flags
from bci_online.decoding.markers import idle_class
from bci_online.decoding.model.model import Model
from bci_online.errors import InputError


class Tuning(msgspec.Struct, frozen=True, omit_defaults=True):
    """What the operator has changed. None leaves a setting as it is."""

    false_rate: float | None = None
    speed: float | None = None
    dead_zone: float | None = None
    still_at_rest: bool | None = None
    edges: Edges | None = None

    def updated(self, changes: "Tuning") -> "Tuning":
        return msgspec.structs.replace(self, **msgspec.to_builtins(changes))

    def settings(self) -> dict[str, Any]:
        """As `control set` takes them."""
        settings: dict[str, Any] = msgspec.to_builtins(self)
        if "edges" in settings:
            settings["axes"] = axes_option(settings.pop("edges"))
        return settings

    def edges_for(self, classes: Sequence[str], stated: Edges | None = None) -> Edges:
        """Those that the operator set, if they were set for these classes, or else the study's."""
        edges = self.edges or {}
        return edges if set(edges) == set(classes) else natural_edges(classes, stated)

    def suited_to(self, model: Model) -> "Tuning":
        """Without what this model cannot take, and with an edge for each of its classes."""
        is_spellable = AXES_SYNTAX.isdisjoint("".join(model.classes))
        changes: dict[str, Any] = {"edges": self.edges_for(model.classes) if is_spellable else None}
        if model.detector is None:
            changes |= {"false_rate": None, "still_at_rest": None}
        return msgspec.structs.replace(self, **changes)


@dataclass(frozen=True)
class Launch:
    model: str
    """Its name in the working folder."""
    port: int
    stream: dict[str, Any]
    """The options that choose the amplifier and correct its header."""
    mode: dict[str, Any] = field(default_factory=dict)
    """The options for cues and for learning. With none, it is self-paced."""

    @property
    def is_choosing(self) -> bool:
        return "start" in self.mode

    def flags(self, model: Model, tuning: Tuning, **extra: Any) -> list[str]:
        options = {"publish": loopback_endpoint(self.port), "idle": idle_class(model.classes)}
        tuned = tuning.suited_to(model).settings()
        return as_flags(self.stream | options | tuned | self.mode | extra)


def loopback_endpoint(port: int) -> str:
    return f"tcp://127.0.0.1:{port}"


def free_port(preferred: int = 0) -> int:
    try:
        with socket.create_server(("127.0.0.1", preferred)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        if not preferred:
            raise
        return free_port()


def check_free(port: int) -> None:
    """Otherwise the page would show another daemon's decisions until ours had failed to bind."""
    if not 0 < port < 2**16:
        raise InputError(f"a port is from 1 to 65535, not {port}.")
    if free_port(port) != port:
        raise InputError(
            f"port {port} is in use or closed to you. Choose another, or attach to its daemon."
        )
