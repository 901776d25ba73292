"""Finding a model's channels among a stream's or a file's, however they are spelt."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from bci_online.errors import InputError

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_TYPE_PREFIX = re.compile(r"^(eeg|ecog|ieeg)[\s_:.-]+(?=[a-z])")
_REFERENCE_SUFFIX = re.compile(r"[\s_:-]+(ref|le|avg|av|car|a1|a2|m1|m2|a1a2)$")
_PLACEHOLDER = re.compile(r"(ch|chan|channel|eeg|exg|eegchannel|exgchannel|#)?\d*")


def canonical_name(name: str) -> str:
    """One spelling for each electrode: `C3..`, `c3` and `EEG C3-Ref` all give `c3`."""
    text = _TYPE_PREFIX.sub("", name.casefold().strip(" .\t\0"))
    text = re.sub(r"[\s._]", "", _REFERENCE_SUFFIX.sub("", text))
    return _OLD_NAMES.get(text, text)


def numbered_names(count: int) -> tuple[str, ...]:
    """Names for channels that came with none."""
    return tuple(f"ch{number}" for number in range(1, count + 1))


def is_unlabelled(names: Sequence[str]) -> bool:
    """Whether the names only count the channels, and so say nothing of electrodes."""
    return all(_PLACEHOLDER.fullmatch(canonical_name(name)) for name in names)


@dataclass(frozen=True)
class ChannelMatch:
    picks: tuple[int, ...]
    """For each wanted channel, its index among those available; -1 for an absent optional one."""
    by_position: bool = False


def match_channels(
    wanted: Sequence[str], available: Sequence[str], *, optional: Collection[str] = ()
) -> ChannelMatch:
    """Match by name, or by position where one side has no names and the counts agree."""
    exact, loose = defaultdict(list), defaultdict(list)
    for index, name in enumerate(available):
        exact[name].append(index)
        loose[canonical_name(name)].append(index)
    found = [exact.get(name) or loose.get(canonical_name(name), []) for name in wanted]
    needed = [
        (name, hits) for name, hits in zip(wanted, found, strict=True) if name not in optional
    ]
    missing = [name for name, hits in needed if not hits]

    if missing and (is_unlabelled(available) or is_unlabelled(wanted)):
        if len(available) != len(wanted):
            raise InputError(
                f"unlabelled channels are matched by position, but there are {len(available)} "
                f"where {len(wanted)} are needed ({list_names(wanted)})."
            )
        return ChannelMatch(tuple(range(len(wanted))), by_position=True)
    if missing:
        raise InputError(
            f"missing channels: {list_names(missing)}. Present: {list_names(available)}."
        )
    claimed: dict[int, str] = {}
    for name, hits in needed:
        if len(hits) > 1:
            rivals = list_names([available[index] for index in hits])
            raise InputError(f"channel {name} is ambiguous: it could be any of {rivals}.")
        if claimed.setdefault(hits[0], name) != name:
            raise InputError(
                f"channel {available[hits[0]]} is ambiguous: "
                f"it could be {claimed[hits[0]]} or {name}."
            )
    return ChannelMatch(tuple(hits[0] if len(hits) == 1 else -1 for hits in found))


def list_names(names: Sequence[str], most: int = 12) -> str:
    shown = ", ".join(names[:most]) or "none"
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown
