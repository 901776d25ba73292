"""Training's options, listed once.

The keywords of `train` and `evaluate`, the commands' flags, sweeps, the checks and a model's
provenance all follow `TrainingOptions`. Each has a field of `FitSettings`, with its default.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, get_type_hints

from bci_online.decoding.limits import MAX_DEADLINE_SECONDS, MAX_WINDOW_SECONDS
from bci_online.errors import InputError, require
from bci_online.files import PathLike


@dataclass(frozen=True)
class Keyword:
    help: str
    metavar: str | tuple[str, str]
    """Two, for a pair of numbers."""
    check: Callable[[Any, str], Any]
    """From the value as it was given, and its flag, to the setting. Raises InputError."""
    kind: type = str
    """Of a word on the command line."""


def _words(value: Any, flag: str = "") -> tuple[str, ...]:
    """The items of a list, or of text with commas. `none` undoes what a recipe set."""
    items = value if isinstance(value, Iterable) and not isinstance(value, str) else None
    words = [str(item).strip() for item in (str(value).split(",") if items is None else items)]
    return () if "".join(words).lower() in ("none", "false") else tuple(filter(None, words))


def _numbers(value: Any, kind: type, complaint: str) -> tuple[Any, ...]:
    try:
        return tuple(sorted({kind(word) for word in _words(value)}))
    except ValueError:
        raise InputError(complaint) from None


def _is_auto(value: Any) -> bool:
    return str(value).strip().lower() in ("auto", "true")


def _interval(value: Any, flag: str) -> tuple[float, float]:
    words = _words(value)
    with suppress(ValueError):
        low, high = map(float, words)
        if -math.inf < low < high < math.inf:
            return low, high
    raise InputError(f"{flag} takes two numbers, the lower first, not {' '.join(words)}.")


def _trial(value: Any, flag: str) -> tuple[float, float]:
    span, most = _interval(value, flag), MAX_DEADLINE_SECONDS
    require(
        max(map(abs, span)) <= most,
        f"{flag} is in seconds, and reaches at most {most:g} s from the cue.",
    )
    return span


def _seconds(value: float, flag: str) -> float:
    require(
        0 < value <= MAX_WINDOW_SECONDS,
        f"{flag} is {value:g} s: it must be above 0, and the limit is {MAX_WINDOW_SECONDS:g} s.",
    )
    return value


def _reference(value: Any, flag: str) -> str | tuple[str, ...]:
    words = _words(value)
    scheme = words[0].lower() if len(words) == 1 else ""
    return scheme if scheme in ("average", "laplacian") else words


def _notch(value: Any, flag: str) -> tuple[float, ...]:
    return _numbers(value, float, f"{flag} takes frequencies in Hz, as in 50 or 50,100.")


def _ica(value: Any, flag: str) -> str | tuple[int, ...]:
    complaint = f"{flag} takes auto, or the numbers of components, as in 0,3."
    return "auto" if _is_auto(value) else _numbers(value, int, complaint)


def _rest(value: Any, flag: str) -> str | tuple[str, ...]:
    return "auto" if _is_auto(value) else _words(value)


def _folds(value: int, flag: str) -> int:
    require(
        value == 0 or value >= 2, f"{flag} must be 2 or more, or 0 to leave the model uncalibrated."
    )
    return value


def _seed(value: int, flag: str) -> int:
    require(0 <= value < 2**32, f"{flag} must be from 0 to {2**32 - 1}.")
    return value


def _prior(path: PathLike, flag: str) -> object:
    from bci_online.methods.priors.prior import load_prior  # which `--help` must not wait for

    return load_prior(path)


class TrainingOptions(TypedDict, total=False):
    """The keywords that `train` and `evaluate` share. None stands for the default."""

    params: Mapping[str, Any] | None
    trial: Annotated[
        Sequence[float] | None,
        Keyword("seconds from the cue (default 0.5 3.5)", ("START", "STOP"), _trial, float),
    ]
    window: Annotated[
        float | None, Keyword("signal in one decision (default 2)", "SECONDS", _seconds, float)
    ]
    hop: Annotated[
        float, Keyword("time between decisions (default 0.04)", "SECONDS", _seconds, float)
    ]
    band: Annotated[
        Sequence[float] | None,
        Keyword("Hz (default 7 30; for ECoG 40 200)", ("LOW", "HIGH"), _interval, float),
    ]
    channels: Annotated[
        str | Sequence[str] | None, Keyword("use only these channels", "A,B,...", _words)
    ]
    reference: Annotated[
        str | Sequence[str] | None,
        Keyword("re-reference the signal", "average|laplacian|A,B", _reference),
    ]
    notch: Annotated[
        float | str | Sequence[float] | None,
        Keyword("remove these frequencies, such as the mains'", "HZ,...", _notch),
    ]
    ica: Annotated[
        int | str | Sequence[int] | None,
        Keyword("remove eye and muscle components, or those numbered", "auto|N,...", _ica),
    ]
    rest: Annotated[
        str | Sequence[str],
        Keyword(
            "the rest that a detector learns to tell tasks from (default auto: a class named rest "
            "or idle, and the time between trials)",
            "auto|none|LABEL,...",
            _rest,
        ),
    ]
    calibration_folds: Annotated[
        int,
        Keyword(
            "folds of the cross-validation that calibrates a model; 0 skips it (default 5)",
            "N",
            _folds,
            int,
        ),
    ]
    seed: Annotated[int, Keyword("seeds all that is random (default 0)", "N", _seed, int)]
    prior: Annotated[
        PathLike | None,
        Keyword("what `bci-online prior` learned from other people", "FILE", _prior),
    ]


KEYWORDS: dict[str, Keyword] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(TrainingOptions, include_extras=True).items()
    if name != "params"  # each method lists its own
}


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"
