"""How the page is told of a halt, of a failure, and of the command that does the same job."""

import logging
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping

import msgspec

from bci_online.errors import InputError

log = logging.getLogger(__name__)

_FLAG = re.compile(r"(?<!\S)--[a-z][a-z-]+")
_NO_CONTROL = "(on the command line only)"
_CONTROLS = {
    "--unit": "Unit (under Connect)",
    "--channel-map": "Channel names (under Connect)",
    "--channel-names": "Channel names (under Connect)",
    "--classes": "the events under Train",
    "--window": "Window (under Train)",
    "--trial": "From and To (under Train)",
    "--false-rate": "False a minute (under Tune)",
}


class Halt(msgspec.Struct, frozen=True):
    """Why the cursor and a run's clock stand still."""

    title: str
    detail: str = ""
    calm: bool = False
    """It is part of the routine, and no fault."""


def command_line(*words: object) -> str:
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["bci-online", *map(str, words)])


def as_flags(options: Mapping[str, object]) -> list[str]:
    """Values are joined by =, so that a stream's name can never pass for a flag."""
    return [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
        if value is not None and value is not False
    ]


def explain(error: Exception) -> str:
    """A sentence for the page. A defect also leaves its traceback in the terminal."""
    if not isinstance(error, InputError | OSError):
        log.error("the console met an unexpected error", exc_info=error)
        return f"Unexpected {type(error).__name__}: see the console's terminal."
    return sentence(str(error))


def sentence(text: str) -> str:
    """A message for the page, with controls in place of flags. It may begin with a name."""
    text = "".join(map(_without_flags, re.split(r"(?<=[.;] )", text)))
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() else text


def _without_flags(clause: str) -> str:
    """Where the page has no control for a flag, it says where the flag can be typed."""
    if _NO_CONTROL in clause:
        return clause
    if set(_FLAG.findall(clause)) <= _CONTROLS.keys():
        return _FLAG.sub(lambda flag: _CONTROLS[flag[0]], clause)
    words = clause.rstrip(".; ")
    return f"{words} {_NO_CONTROL}{clause[len(words) :]}"
