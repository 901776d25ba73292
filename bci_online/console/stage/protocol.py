"""A study's protocol. The fields are the format of study.toml, and every run keeps a copy."""

import re
import unicodedata
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from bci_online.console.stage.cues import check_class_name
from bci_online.console.stage.directions import EDGES, Edges, natural_edges
from bci_online.console.stage.menus import Menu, MenuOption, check_menus
from bci_online.decoding.commands.choice import ERROR_RATE, MOST_TRIALS
from bci_online.errors import InputError
from bci_online.text import TRUTH_WORDS
from bci_online.toml_text import plain_key, suggest_key, with_decimal_point

Seconds = Annotated[float, Meta(ge=0, le=60)]
TrialCount = Annotated[int, Meta(ge=1, le=500)]

WORDS = {
    "title": "Participant",
    "full_screen": "Full screen",
    "sound_on": "Turn the sound on",
    "welcome": "Welcome. We will begin soon.",
    "calibration": "Imagine each movement for as long as its cue shows. Then relax.",
    "cued": "Imagine each movement for as long as its cue shows, even after the answer.",
    "self-paced": "Imagine each movement for as long as its cue shows. Rest fully in between.",
    "cursor": "Imagine the movement that steers the dot to the lit edge.",
    "choose": "Find the side that your answer is on. At the ring, imagine that side's movement.",
    "ready": "Get ready",
    "baseline": "Rest, with your eyes on the cross",
    "relax": "Relax",
    "break": "Take a break",
    "paused": "Paused",
    "wait": "One moment, please",
    "hit": "✓ Well done",
    "wrong": "✗ Not this time",
    "miss": "✗ Time is up",
    "void": "We will repeat this one",
    "keep_going": "Keep going",
    "end": "That is the end of this run. Thank you.",
    "look": "Find your side",
    "imagine": "Imagine",
    "pick": "Please choose:",
    "undecided": "No clear answer",
    "yes": "Yes",
    "no": "No",
    "back": "Back",
    "letters": "Spell",
    "alphabet": "A B C D E F G H I J K L M N O P Q R S T U V W X Y Z",
    "space": "Space",
    "delete": "Delete",
}
"""All that the participant reads, but for the classes. A kind of run names its instruction."""

_VERSION = 1
_NO_DIRECTION = "none"
_LANGUAGE = re.compile(r"[a-z]{2,3}(-[a-z]{4})?(-[a-z]{2})?", re.IGNORECASE | re.ASCII)
# In double quotes, TOML takes the backslash of a Windows path for an escape.
_AS_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r"})


class Timing(msgspec.Struct, frozen=True, kw_only=True):
    fixation: Seconds = 1.5
    cue: Annotated[float, Meta(ge=1, le=60)] = 4.0
    relax: Seconds = 2.0
    baseline: Annotated[float, Meta(ge=0, le=120)] = 0.0  # training takes no more from one marker
    """Seconds of rest before the first trial."""
    break_every: Annotated[int, Meta(ge=0)] = 0
    """Trials. With 0, there is no break."""
    break_seconds: Annotated[float, Meta(ge=1, le=600)] = 30.0
    limit: Seconds = 8.0
    """For the cursor to reach a target."""
    target_size: Annotated[float, Meta(ge=0, le=0.8)] = 0.0
    """How far the cursor's targets reach in from their edges, as a share of the way."""


class Schedule(Timing, frozen=True):
    trials: TrialCount = 10
    """Of each class."""


class Choosing(Timing, frozen=True, kw_only=True):
    look: Annotated[float, Meta(ge=0.1, le=60)] = 3.0
    """Seconds to find one's option, before each trial."""
    error_rate: Annotated[float, Meta(ge=0.0001, le=0.4)] = ERROR_RATE
    most_trials: Annotated[int, Meta(ge=1, le=150)] = MOST_TRIALS
    """For yes or no, and as many again for each doubling of the options."""
    known: Annotated[int, Meta(ge=0, le=20)] = 4
    """How many questions with a known answer come before the day's first real one."""


class ChooseSchedule(Choosing, frozen=True):
    trials: TrialCount = 6
    """The choices of a practice."""


class CueClass(msgspec.Struct, frozen=True):
    name: str
    direction: str = ""
    """An edge, or `none`. Left empty, it follows from the name."""
    picture: str = ""
    sound: str = ""
    instruction: str = ""
    calibrate: bool = True


class StudyProtocol(msgspec.Struct, frozen=True):
    version: int = _VERSION
    language: str = "en"
    classes: tuple[CueClass, ...] = ()
    calibration: Schedule = Schedule(trials=20, baseline=20.0)
    cued: Schedule = Schedule(fixation=1.0)
    self_paced: Schedule = msgspec.field(
        default=Schedule(fixation=0.0, cue=5.0, relax=6.0), name="self-paced"
    )
    cursor: Schedule = Schedule(fixation=0.0, relax=1.0)
    choose: ChooseSchedule = ChooseSchedule(fixation=1.0, relax=1.0)
    menus: tuple[Menu, ...] = ()
    words: dict[str, str] = msgspec.field(default_factory=WORDS.copy)
    sounds: dict[str, str] = {}
    """By the key of the words that each goes with."""

    @property
    def directions(self) -> Edges:
        """Of every class. Two share an edge only if they are not calibrated together."""
        edges: Edges = {edge: edge for edge in EDGES}
        stated: Edges = {c.name: edges.get(c.direction) for c in self.classes if c.direction}
        together = natural_edges([each.name for each in self.classes if each.calibrate], stated)
        return natural_edges([each.name for each in self.classes], stated) | stated | together


_LISTED = {"classes": CueClass, "menus": Menu, "menus.options": MenuOption}


def parse_protocol(table: dict[str, Any]) -> StudyProtocol:
    """From a file's settings or a page's. What is left out has its default."""
    if isinstance(version := table.get("version"), int) and version > _VERSION:
        raise InputError(f"version {version} is of a later release. Upgrade bci-online.")
    defaults = msgspec.to_builtins(StudyProtocol(sounds=dict.fromkeys(WORDS, "")))
    settings = _like(defaults, table, "")
    settings["sounds"] = {key: _path(name) for key, name in settings["sounds"].items() if name}
    settings["language"] = _keyword(settings["language"])
    for each in settings["classes"]:
        each |= {key: _path(each[key]) for key in ("picture", "sound")}
        each["direction"] = _keyword(each["direction"]).casefold()
    try:
        protocol = msgspec.convert(settings, StudyProtocol)
    except msgspec.ValidationError as error:
        limit, _, key = str(error).partition(" - at ")
        limit = re.sub("^Expected `.*` ", "", limit).replace(">=", "at least")
        raise InputError(f"{key.strip('`$.')} must be {limit.replace('<=', 'at most')}.") from error
    if not _LANGUAGE.fullmatch(protocol.language):
        raise InputError(f"language is a code such as fr or pt-BR, not {protocol.language!r}.")
    _check_classes(protocol.classes)
    check_menus(protocol.menus, protocol.words)
    return protocol


def _keyword(typed: str) -> str:
    """East Asian keyboards may give Latin letters in full width."""
    return unicodedata.normalize("NFKC", typed)


def _path(typed: str) -> str:
    return typed.translate(_AS_SLASHES)


def _like(default: Any, value: Any, key: str) -> Any:
    """`value` with the type of `default`, however it was spelt."""
    if isinstance(default, dict):
        return _table_like(default, value, key)
    if isinstance(default, tuple):
        header = re.sub(r"\[\d+\]", "", key)
        if not isinstance(value, list | tuple):
            raise InputError(f"{key}: begin each of them with a line [[{header}]].")
        blank = msgspec.to_builtins(_LISTED[header](""))
        return [_like(blank, each, f"{key}[{place}]") for place, each in enumerate(value, 1)]
    word = unicodedata.normalize("NFC", str(value)).strip()
    if isinstance(default, str):
        expected = "text in quotes"
        if isinstance(value, str | int) and not isinstance(value, bool):
            return word
    elif isinstance(default, bool):
        expected = "true or false"
        if word.casefold() in TRUTH_WORDS:
            return TRUTH_WORDS[word.casefold()]
    else:
        expected = "a number" if isinstance(default, float) else "a whole number"
        if re.fullmatch(r"[+-]?(\d{1,9}\.?\d*|\.\d+)", word := with_decimal_point(word)):
            number = type(default)(float(word))
            if number == float(word):
                return number
    raise InputError(f"{key} must be {expected}, not {value!r}.")


def _table_like(defaults: dict[str, Any], table: Any, name: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{name} must be a table of settings, not {table!r}.")
    prefix = f"{name}." if name else ""
    known = {plain_key(key): key for key in defaults}
    given = {}
    for spelt, value in table.items():
        if (key := known.get(plain_key(spelt))) is None:
            raise InputError(f"unknown setting {prefix + spelt!r}. {suggest_key(spelt, defaults)}")
        if key in given:
            raise InputError(f"{prefix}{key} is set twice.")
        given[key] = _like(defaults[key], value, prefix + key)
    return defaults | given


def _check_classes(classes: tuple[CueClass, ...]) -> None:
    for place, each in enumerate(classes):
        key = f"classes[{place + 1}]"
        try:
            check_class_name(each.name)
        except InputError as error:
            raise InputError(f"{key}.name: {error}") from error
        if each.direction not in ("", *EDGES, _NO_DIRECTION):
            known = f"{', '.join(EDGES)} or {_NO_DIRECTION}"
            raise InputError(f"{key}.direction must be {known}, not {each.direction!r}.")
        for other in classes[:place]:
            if other.name.casefold() == each.name.casefold():
                raise InputError(f"{key}.name: there are two classes called {each.name}.")
            are_rivals = each.calibrate and other.calibrate and each.direction in EDGES
            if are_rivals and other.direction == each.direction:
                raise InputError(
                    f"{key}.direction: {other.name} and {each.name} both point {each.direction}."
                )
