"""The decoder's options, listed once.

`Decoder`'s keywords, the commands' flags, `control set`, sweeps and the checks all follow
`DecoderOptions`. A default of None leaves the choice to the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, cast, get_type_hints

from bci_online.decoding.commands.steering import Axes, axis_classes, class_index
from bci_online.decoding.limits import MAX_DEADLINE_SECONDS
from bci_online.decoding.markers import parse_labels
from bci_online.errors import InputError
from bci_online.text import TRUTH_WORDS, split_names

_TRUTH = TRUTH_WORDS | {"1": True, "0": False}


@dataclass(frozen=True)
class Option:
    """An option is a number if it has bounds, and else of its default's kind."""

    help: str
    default: bool | float | tuple[()] | None = None
    metavar: str | None = None
    most: float | None = None
    """The bound of a number that must be above 0."""
    below: float | None = None
    """The bound of a number that may be 0."""
    probability: bool = False
    """Whether it is a number above chance, and at most 1."""
    fixed: bool = False
    """Whether it cannot change while the decoder runs."""
    cued: bool = False
    """Whether only cued trials have a use for it."""

    @property
    def is_number(self) -> bool:
        return bool(self.most or self.below or self.probability)


def _seconds(summary: str, default: float | None = None) -> Option:
    return Option(summary, default, "SECONDS", below=3600)


class DecoderOptions(TypedDict, total=False):
    """The keywords of `Decoder` that do not depend on the source."""

    adapt: Annotated[bool, Option("track the scores' bias", True, fixed=True)]
    exclude: Annotated[
        Sequence[str], Option("electrodes to replace from the others", (), "CHANNEL,...")
    ]
    axes: Annotated[
        Axes | None,
        Option(
            "the classes that steer each axis, negative:positive (default: in the model's order)",
            metavar="x=A:B,y=C:D",
        ),
    ]
    idle: Annotated[
        str | None, Option("a class that never fires a command", metavar="CLASS", fixed=True)
    ]
    false_rate: Annotated[
        float | None,
        Option("commands a minute that are acceptable at rest (default 2)", None, "N", most=60),
    ]
    threshold: Annotated[
        float | None,
        Option(
            "evidence at which a command fires (default: from the false rate, or 0.8)",
            metavar="P",
            probability=True,
        ),
    ]
    dwell: Annotated[float | None, _seconds("time over which evidence is averaged")]
    refractory: Annotated[float, _seconds("least time between commands", 1.0)]
    smoothing: Annotated[float, _seconds("time over which velocity is averaged", 0.2)]
    dead_zone: Annotated[
        float, Option("probability difference below which velocity is 0", 0.1, "P", below=1)
    ]
    speed: Annotated[
        float, Option("multiplies the velocity, which stays within ±1", 1.0, "GAIN", below=1000)
    ]
    still_at_rest: Annotated[bool, Option("hold the velocity at 0 while at rest", False)]
    cued: Annotated[bool, Option("answer cues, and fire at no other time", False, fixed=True)]
    start_labels: Annotated[
        Sequence[str],
        Option("markers that open a trial with no target", (), "LABEL,...", fixed=True, cued=True),
    ]
    confidence: Annotated[
        float | None,
        Option(
            "probability at which a trial ends early; 1 for never (default 0.8)",
            metavar="P",
            probability=True,
            cued=True,
        ),
    ]
    deadline: Annotated[
        float | None,
        Option(
            "time from the cue at which it ends (default: the model's own)",
            metavar="SECONDS",
            most=MAX_DEADLINE_SECONDS,
            cued=True,
        ),
    ]
    abstain: Annotated[
        bool, Option("send a command only with a confident answer", False, cued=True)
    ]


OPTIONS: dict[str, Option] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(DecoderOptions, include_extras=True).items()
}
CHANGEABLE = [name for name, option in OPTIONS.items() if not option.fixed]


def complete_options(classes: Sequence[str], given: Mapping[str, Any]) -> DecoderOptions:
    """Every option, checked for any model of these classes."""
    if unknown := given.keys() - OPTIONS.keys():
        raise TypeError(f"the decoder got an unexpected keyword argument {min(unknown)!r}")
    values = {name: given.get(name, option.default) for name, option in OPTIONS.items()}
    idle = None if values["idle"] is None else class_index(values["idle"], classes, "idle")
    axis_classes(values["axes"], classes, idle)
    for name, option in OPTIONS.items():
        words = "refractory time" if name == "refractory" else name.replace("_", " ")
        if option.default == ():
            values[name] = (parse_labels if name == "start_labels" else split_names)(values[name])
        elif option.is_number and values[name] is not None:
            _check_bounds(words, values[name], option, chance=1 / len(classes))
        if option.cued and values[name] and not values["cued"]:
            raise InputError(
                f"only cued trials have a use for {words}: give --cued, or --cues to "
                "`serve` (in Python, cued=True)."
            )
    return cast(DecoderOptions, values)


def _check_bounds(words: str, value: float, option: Option, chance: float) -> None:
    if option.below is not None:
        fits, bounds = 0 <= value < option.below, f"at least 0 and below {option.below:g}"
    elif option.most is not None:
        fits, bounds = 0 < value <= option.most, f"above 0 and at most {option.most:g}"
    else:
        fits, bounds = chance < value <= 1, f"above chance ({chance:.2g}) and at most 1"
    if not fits:
        raise InputError(f"the {words} must be {bounds}, not {value:g}.")


def check_changeable(changes: Mapping[str, object]) -> None:
    for key in changes:
        if key not in CHANGEABLE:
            known = ", ".join(sorted(CHANGEABLE)).replace("_", "-")
            raise InputError(f"{key!r} cannot be set while running. These can: {known}.")


def parse_changes(given: Mapping[str, object]) -> DecoderOptions:
    """From text or JSON values, under keys spelt as flags or as keywords."""
    named = {key.strip("- ").replace("-", "_"): value for key, value in given.items()}
    check_changeable(named)
    return cast(DecoderOptions, {key: _parse(key, value) for key, value in named.items()})


def _parse(key: str, value: object) -> object:
    option, flag, word = OPTIONS[key], key.replace("_", "-"), str(value).strip().casefold()
    if option.default is None and word in ("none", "auto"):
        return None
    if isinstance(option.default, bool):
        if word not in _TRUTH:
            raise InputError(f"{flag} takes true or false, not {value!r}.")
        return _TRUTH[word]
    if option.default == ():
        names = value if isinstance(value, list) else str(value)
        return () if word == "none" else split_names(names)
    if not option.is_number:
        is_mapping = isinstance(value, dict) and all(isinstance(v, list) for v in value.values())
        return value if is_mapping else str(value)
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{flag} takes a number, not {value!r}.") from None
