"""What is compared: each method, under every combination of the swept values."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from bci_online.decoding.model.documents import plain
from bci_online.decoding.settings import DecoderOptions, parse_changes
from bci_online.errors import InputError, require
from bci_online.text import printable
from bci_online.training.fit_settings import FitSettings, check_settings
from bci_online.training.keywords import KEYWORDS

Sweep = str | Sequence[str] | Mapping[str, str | Iterable[Any]]
"""As `--sweep` takes it, or a mapping from keys to values."""

_TRAINING = KEYWORDS.keys() - {"prior"}
DECODING_KEYS = {"false_rate", "threshold", "dwell", "refractory", "confidence", "deadline"}
_MOST_VARIANTS = 1000


@dataclass(frozen=True, eq=False)
class Variant:
    settings: FitSettings
    decoding: DecoderOptions
    swept: dict[str, Any]
    """The values that set it apart, as they were understood."""

    @property
    def name(self) -> str:
        values = (f"{key}={spell(value)}" for key, value in self.swept.items())
        return " ".join([self.settings.method, *values])


def spell(value: Any) -> str:
    """A swept value as it would be typed."""
    if isinstance(value, list):
        return ":".join(map(spell, value)) or "none"
    if isinstance(value, float):
        return f"{value:.10g}"
    return value if isinstance(value, str) else str(value).lower()


def list_variants(
    methods: Sequence[str], sweep: Sweep, decoding: DecoderOptions, options: Mapping[str, Any]
) -> list[Variant]:
    """`options` are `check_settings`'s. A method is not repeated for a parameter that it lacks."""
    axes = parse_sweep(sweep)
    if "method" in axes:
        methods = axes.pop("method")
    count = len(methods) * prod(map(len, axes.values()))
    require(count <= _MOST_VARIANTS, f"the sweep has {count} combinations. Give fewer values.")
    by_method: dict[str, dict[str, Variant]] = {}
    for values in product(*axes.values()):
        for variant in _variants(methods, dict(zip(axes, values, strict=True)), decoding, options):
            by_method.setdefault(variant.settings.method, {})[variant.name] = variant
    variants = [variant for own in by_method.values() for variant in own.values()]
    for key in axes:
        used = any(key.rpartition(".")[2] in variant.swept for variant in variants)
        require(used, f"--sweep {printable(key)} is for a method that is not being evaluated.")
    return variants


def _variants(
    methods: Sequence[str],
    values: Mapping[str, Any],
    decoding: DecoderOptions,
    options: Mapping[str, Any],
) -> Iterable[Variant]:
    changes = parse_changes({key: value for key, value in values.items() if key in DECODING_KEYS})
    training = {key: _option(key, value) for key, value in values.items() if key in _TRAINING}
    params = {key: value for key, value in values.items() if key not in DECODING_KEYS | _TRAINING}
    # Swept parameters come last, and so win.
    fixed = {
        key: value for key, value in (options.get("params") or {}).items() if key not in params
    }
    for settings in check_settings(methods, **{**options, **training, "params": fixed | params}):
        swept = {}
        for key in values:
            owner, _, name = key.rpartition(".")
            if key in _TRAINING:
                swept[key] = getattr(settings, key)
            elif key in DECODING_KEYS:
                swept[key] = changes.get(key)
            elif owner in ("", settings.method) and name in settings.params:
                swept[name] = settings.params[name]
        yield Variant(settings, {**decoding, **changes}, plain(swept))


def _option(key: str, value: Any) -> Any:
    if key == "band" and isinstance(value, str):
        return re.sub(r"(?<=\d)-", ",", value)
    keyword = KEYWORDS[key]
    is_number = keyword.kind is not str and isinstance(keyword.metavar, str)
    try:
        return keyword.kind(value) if is_number else value
    except (TypeError, ValueError):
        raise InputError(f"--sweep {key} takes numbers, not {value!r}.") from None


def parse_sweep(sweep: Sweep) -> dict[str, list[Any]]:
    if isinstance(sweep, Mapping):
        pairs = list(sweep.items())
    else:
        words = [sweep] if isinstance(sweep, str) else sweep
        pairs = [(key, values) for key, _, values in (word.partition("=") for word in words)]
    axes: dict[str, list[Any]] = {}
    for written, given in pairs:
        owner, dot, name = written.strip().lower().rpartition(".")
        key = owner + dot + name.lstrip("-").replace("-", "_")
        require(key not in axes, f"--sweep names {printable(key)} twice.")
        if isinstance(given, str):
            # Commas part the values, so colons part the items within one.
            given = [word.strip().replace(":", ",") for word in given.split(",") if word.strip()]
        axes[key] = list(given) if isinstance(given, Iterable) else [given]
        require(name and axes[key], f"--sweep takes KEY=A,B,..., not {written!r}.")
    return axes
