"""What markers mean, in a file and live alike."""

import re
import unicodedata
from collections.abc import Container, Iterable
from decimal import Decimal

from bci_online.decoding.stimulations import stimulation_code
from bci_online.text import split_names

REACTION_SECONDS = 0.25  # nobody follows a cue sooner: it is about a simple visual reaction's time

RELAX = "relax"
"""The marker that the console and the simulator send when a cue is over."""

BASELINE = "baseline-rest"
"""The console's marker of the rest that opens a run. It lasts until the next marker."""

VOID = "void"
"""Follows the cue of a trial that a fault has spoilt. The participant may not have seen it."""

_REST_NAMES = ("rest", "idle")
ENDINGS = (RELAX, "hit", "wrong", "miss", VOID)  # the console may send a trial's outcome first
_MOST_OVERRUN_SECONDS = 2.4  # past the usual trial, this leaves out cues 6 s apart, a common pace
_NUMBER = re.compile(r"(?:stimulus/)?s?([+-]?\d+(?:[.,]\d*)?(?:e[+-]?\d{1,3})?)")


def loose_label(label: str) -> str | Decimal:
    """What is left of a label without its case, width, padding and number spelling."""
    text = re.sub(r"[\s\0]", "", unicodedata.normalize("NFKC", label)).casefold()
    number = _NUMBER.fullmatch(str(stimulation_code(text) or text))
    return Decimal(number[1].replace(",", ".")) if number else text


def named_rest(classes: Iterable[str]) -> tuple[str, ...]:
    """The classes whose names say that they are no task."""
    return tuple(name for name in classes if name.casefold() in _REST_NAMES)


def idle_class(classes: Iterable[str]) -> str | None:
    return next(iter(named_rest(classes)), None)


def split_labels(text: str) -> list[str]:
    """At commas, but for those in double quotes, after a backslash, or after a common prefix."""
    words = [word.replace("\\,", ",") for word in re.findall(r'(?:"[^"]*"|\\,|[^,])+', text)]
    prefixes = {word.strip() for word in words[::2]}
    if len(words) > 2 and len(words) % 2 == 0 and len(prefixes) == 1 and "=" not in words[0]:
        return [
            f"{prefix.strip()},{rest}" for prefix, rest in zip(words[::2], words[1::2], strict=True)
        ]
    return words


def unquoted(word: str) -> str:
    quoted = re.fullmatch(r'"([^"]*)"', word.strip())
    return quoted[1] if quoted else word.strip()


def parse_labels(labels: str | Iterable[str] | None) -> tuple[str, ...]:
    """Several labels, or one string of them that is written as `--classes` takes it."""
    if isinstance(labels, str):
        return tuple(filter(None, map(unquoted, split_labels(labels))))
    return split_names(labels)


def void_cues(markers: Iterable[tuple[int, str]], cues: Container[str]) -> set[int]:
    """The samples of those cues that are marked void. `markers` are in order of time."""
    void = set()
    cue, has_ended = None, False
    for sample, label in markers:
        meaning = loose_label(label)
        if label in cues:
            cue, has_ended = sample, False
        elif meaning in ENDINGS:
            has_ended = True
            if meaning == VOID and cue is not None:
                void.add(cue)
        elif has_ended:  # a later `void` is of a class that was not asked for
            cue = None
    return void


def task_end(
    onset: float, duration: float, trial_end: float, markers: Iterable[tuple[float, str]]
) -> float:
    """When the task that was cued at `onset` ends, which is never before its trial does.

    It lasts for its cue's duration. With none, the first marker after the trial ends it: `relax`
    however late it comes, and any other only if it comes soon, as a pause may lie before it.
    All is in seconds. `trial_end` is counted from the cue, and `markers` are in order of time.
    """
    end = onset + max(duration, trial_end)
    for time, label in () if duration else markers:
        meaning = loose_label(label)
        if time >= end:
            return time if meaning in ENDINGS or time <= end + _MOST_OVERRUN_SECONDS else end
        if meaning == RELAX and time > onset + REACTION_SECONDS:
            break
    return end
