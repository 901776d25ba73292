"""Telling brain signal from the triggers, counters and sensors that are stored beside it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bci_online.decoding.channels import canonical_name, list_names
from bci_online.decoding.electrodes import is_electrode, is_on_scalp
from bci_online.errors import InputError
from bci_online.recordings.recording import Kind
from bci_online.recordings.units import microvolts_per

Role = Literal["eeg", "ecog", "trigger", "other"]

_TRIGGER = re.compile(
    r"status|sti|stim|stimulus|stimuli|trig|trg|mrk|class|classes|ttl|din|mkidx"
    r"|(event|marker|trigger|stim)(id|code|value)s?"
    r"|(stimulation|trigger|marker|mark|event|label|cue|target|condition|annotation)s?"
)
_OTHER = re.compile(
    r"[hvlris]{0,2}eog\w*|[hv]eo[glru]?|e[ck]g\w*|[lr]?emg\w*|eda|gsr|ppg|pleth?|resp\w*|temp|spo"
    r"|sao|pulse|dig|heart\w*|hr|bpm|aux\w*|misc|bip|erg|aib|acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?"
    r"|magnet\w*|quat\w*|imu|motion|mot|batt\w*|counter|count|cnt|index|idx|sample\w*|packet\w*"
    r"|package\w*|seq|sequence|frame|time\w*|millis|date\w*|epoch|trial|run|block|session|subject"
    r"|participant|id|unnamed|interpolat\w*|valid\w*|link|quality|rssi|cq|eq|imp|impedance\w*"
    r"|analog|digital|digi|dio|other|unused|photo\w*|diode|audio|mic|force|grip\w*|glove|button"
    r"|gaze|pupil|eye\w*|sync|saturation|bio|meg|nirs|fnirs|hbo|hbr|sysclock|adc|dac|dc"
    r"|loc|roc|chin|snore|thorax|abdomen|airflow|temperature|thor|abdo|nasal|flow|position|photic"
    r"|light|ibi|bursts|suppr|vbat|loff|leadoff|joystick|cursor|feedback|hsi|fw"
)
_BANDS = {"delta", "theta", "alpha", "beta", "gamma"}
_EXTERNAL = re.compile(r"exg?\d+")  # BioSemi's loose electrodes, yet all that some boards have
_INTRACRANIAL = {"ecog", "ieeg", "seeg"}
_OTHER_UNITS = re.compile(
    r"%|percent|°.*|deg.*|celsius|c|m?g|m/s.*|rad.*|bpm|hz|k?ohms?|[uµμm]?s|seconds?|n|mmhg|boolean"
)


@dataclass(frozen=True)
class Channel:
    """A channel as its file or stream describes it."""

    name: str
    type: str = ""
    unit: str = ""
    role: Role | None = None
    """Set where the source leaves no doubt, so that the name is not consulted."""


@dataclass(frozen=True)
class Layout:
    """Which of a source's channels hold what, by index."""

    names: tuple[str, ...]
    """Of all channels, made unique."""
    brain: tuple[int, ...]
    triggers: tuple[int, ...]
    kind: Kind

    @property
    def brain_names(self) -> tuple[str, ...]:
        return tuple(self.names[index] for index in self.brain)

    @property
    def other_names(self) -> tuple[str, ...]:
        brain = set(self.brain)
        return tuple(name for index, name in enumerate(self.names) if index not in brain)


def words_of(text: str) -> list[str]:
    """`SampleCounter_2` gives `sample` and `counter`."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def role_named(text: str) -> Role | None:
    """What a channel's name or type says that it holds, if anything."""
    words = words_of(text)
    if is_electrode(text) and not _INTRACRANIAL.intersection(words):
        return None
    if words[:1] and words[0] in _INTRACRANIAL:
        return "ecog"
    if words == ["trial", "type"] or any(_TRIGGER.fullmatch(word) for word in words):
        details = {"time", "timestamp", "date", "duration", "index", "battery", "onset"}
        return "other" if details.intersection(words) else "trigger"
    if any(_OTHER.fullmatch(word) for word in words) or words == ["not", "used"]:
        return "other"
    if _BANDS.intersection(words) and any(map(is_electrode, re.split(r"[\W_]+", text))):
        return "other"  # band power, as headsets export it
    return "ecog" if _INTRACRANIAL.intersection(words) else None


def role_of(name: str, type_: str = "", unit: str = "") -> Role:
    """A telling name beats the type, as many amplifiers call every channel EEG."""
    by_name, by_type = role_named(name), role_named(type_)
    if by_type == "trigger" and by_name != "other":
        return "trigger"
    if role := by_name or by_type:
        return role
    return "other" if _OTHER_UNITS.fullmatch(unit.casefold()) and not is_electrode(name) else "eeg"


def lay_out(
    channels: Sequence[Channel],
    *,
    as_brain: Sequence[str] = (),
    as_other: Sequence[str] = (),
    marker_channel: str | None = None,
) -> Layout:
    """Sort channels by role. The keywords name those on which the user overrules us."""
    names = unique_names([channel.name for channel in channels])
    roles = [each.role or role_of(each.name, each.type, each.unit) for each in channels]
    for index in _sensors(channels, roles):
        roles[index] = "other"
    if any(name.casefold() == "markervalueint" for name in names):  # Emotiv's type is no code
        roles = [
            "other" if name.casefold() == "markertype" else role
            for name, role in zip(names, roles, strict=True)
        ]
    external = [
        index
        for index, channel in enumerate(channels)
        if channel.role is None and _EXTERNAL.fullmatch(canonical_name(channel.name))
    ]
    if roles.count("eeg") > len(external):
        roles = ["other" if index in external else role for index, role in enumerate(roles)]
    kind: Kind = "ecog" if "ecog" in roles else "eeg"
    if marker_channel is not None:
        roles = ["other" if role == "trigger" else role for role in roles]
        roles[find_channel(marker_channel, names, "--marker-channel")] = "trigger"
    for name in as_brain:
        roles[find_channel(name, names, "--as-brain")] = kind
    for name in as_other:
        roles[find_channel(name, names, "--as-other")] = "other"
    return Layout(
        names=names,
        brain=tuple(index for index, role in enumerate(roles) if role in ("eeg", "ecog")),
        triggers=tuple(index for index, role in enumerate(roles) if role == "trigger"),
        kind=kind,
    )


def _sensors(channels: Sequence[Channel], roles: Sequence[Role]) -> list[int]:
    """Those that only their neighbours give away: three axes, or a foreign unit among volts."""
    names = {i: channels[i].name.casefold() for i, role in enumerate(roles) if role == "eeg"}
    present = set(names.values())
    in_volts = {index for index in names if microvolts_per(channels[index].unit)}

    def is_axis(name: str) -> bool:
        return not any(map(str.isdigit, name)) and any(
            all(name[:at] + axis + name[at + 1 :] in present for axis in "xyz")
            for at, letter in enumerate(name)
            if letter in "xyz"
        )

    def is_foreign(index: int) -> bool:
        is_stated = channels[index].unit.casefold() not in ("", "n/a", "none", "unknown", "?")
        return is_stated and index not in in_volts and len(in_volts) >= len(names) / 2

    return [
        index
        for index, name in names.items()
        if channels[index].role is None
        and not is_electrode(name)
        and (is_axis(name) or is_foreign(index))
    ]


def name_channels(
    channels: Sequence[Channel],
    names: Sequence[str],
    left_out: Sequence[str] = (),
    aside: Sequence[str] = (),
) -> list[Channel]:
    """With the user's names: for all channels, for the brain's, or for those not `left_out`.

    Those `aside` may be counted or not. Channels that have electrodes' names keep them.
    """
    if not names:
        return list(channels)
    layout = lay_out(channels)
    if 2 * sum(map(is_on_scalp, layout.brain_names)) > len(layout.brain):
        return list(channels)
    if repeated := [name for name, n in Counter(map(canonical_name, names)).items() if n > 1]:
        raise InputError(f"--channel-names repeats {list_names(repeated)}.")
    unwanted = set(map(canonical_name, left_out))
    kept = [index for index in layout.brain if canonical_name(layout.names[index]) not in unwanted]
    checked = [index for index in kept if layout.names[index] not in aside]
    for indices in (layout.brain, kept, checked, range(len(channels))):
        if len(indices) == len(names):
            given = dict(zip(indices, names, strict=True))
            return [
                replace(each, name=given.get(at, each.name)) for at, each in enumerate(channels)
            ]
    raise InputError(
        f"--channel-names gives {len(names)} names, but there are {len(checked)} channels "
        f"({list_names([layout.names[index] for index in checked])}). Give one for each, in order."
    )


def unique_names(names: Sequence[str]) -> tuple[str, ...]:
    """Number the blank names by position, and the repeated ones as MNE does: `F1-0`, `F1-1`."""
    filled = [name.strip() or f"ch{number}" for number, name in enumerate(names, 1)]
    counts = Counter(filled)
    taken = set(filled)
    for index, name in enumerate(filled):
        if counts[name] > 1:
            numbered = (f"{name}-{number}" for number in range(2 * len(filled)))
            filled[index] = next(each for each in numbered if each not in taken)
            taken.add(filled[index])
    return tuple(filled)


def find_channel(wanted: str, names: Sequence[str], flag: str) -> int:
    if wanted in names:
        return names.index(wanted)
    hits = [i for i, name in enumerate(names) if canonical_name(name) == canonical_name(wanted)]
    if len(hits) != 1:
        problem = "is ambiguous" if hits else "is not a channel"
        raise InputError(f"{flag}: {wanted!r} {problem}. Present: {list_names(names, 40)}.")
    return hits[0]
