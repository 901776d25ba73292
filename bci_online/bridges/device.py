"""What a bridge asks of a device."""

from collections.abc import Mapping

from bci_online.text import printable

STOP = "STOP"
ALIVE = "ALIVE"


class Device:
    """Open once it exists. Any call may raise, and the bridge then opens a new one."""

    may_lose_messages = False
    """Whether a stop is repeated, because nothing tells that it arrived."""

    def command(self, label: str) -> None:
        """Act on one command, of this class."""

    def steer(self, velocity: tuple[float, float], seconds: float) -> None:
        """Called many times a second while decisions are usable, with the time since last."""

    def stop(self) -> None:
        """Come to rest."""

    def beat(self) -> None:
        """Say that usable decisions still come."""

    def hindrance(self) -> str | None:
        """Why it can take no command now, if so. Raises if it has gone, even while it is idle."""
        return None

    def close(self) -> None:
        """Give up the connection."""


def text_for(label: str, texts: Mapping[str, str]) -> str:
    """A class's name is escaped, so that it cannot end a line and begin another."""
    return texts[label] if label in texts else printable(label)
