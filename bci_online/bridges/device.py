"""What a bridge asks of a device."""

import re
from collections.abc import Collection, Mapping

STOP = "STOP"
ALIVE = "ALIVE"

_CONTROL = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029]")


class Device:
    """Open once it exists. Any call may raise, and the bridge then opens a new one."""

    may_lose_messages = False
    """Whether a stop is repeated, because nothing tells that it arrived."""

    def command(self, label: str) -> None:
        """Act on one command, of this class or option."""

    def refusal(self, option: str) -> str | None:
        """Why it must not be given this option of a choice, if so."""
        return None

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
    """Control characters are escaped, so that a label cannot end a line and begin another."""
    return texts.get(label) or _CONTROL.sub(lambda found: repr(found[0])[1:-1], label)


def clash(option: str, texts: Mapping[str, str], words: Collection[str] = (ALIVE,)) -> str | None:
    """A speller's letter L must not drive the motor that `--map left=L` means."""
    if option not in texts and option.strip() in (*words, *texts.values()):
        return "its text means something else to the device, so name it in --map"
    return None
