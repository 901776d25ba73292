"""A method's parameters, each declared once: type, default, range and meaning."""

import inspect
import math
import re
import sys
import textwrap
from contextlib import suppress
from dataclasses import dataclass, field, fields
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, dataclass_transform, get_args, get_origin

import msgspec
import numpy as np

from bci_online.decoding.model.documents import plain
from bci_online.errors import InputError
from bci_online.text import TRUTH_WORDS

REFERENCES = "References\n----------\n"

_ATTRIBUTES = """Attributes
----------
classes_ : array of shape (classes,)
    The labels, sorted.
model_ : Model
    The compiled model, from which all predictions come.
insights_ : Insights
    Patterns, spectra and the settings that the fit chose.
filters_, patterns_ : arrays of shape (sources, channels)
    The spatial filters and their patterns, unless the filters read delayed copies.

Examples
--------
>>> method = {name}(sfreq=250).fit(X, y)  # X is trials × channels × samples, in µV
>>> method.predict_proba(new_trials)
"""
_Class = TypeVar("_Class", bound=type)
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
_WORDS = {**dict.fromkeys(("none", "null", "auto")), **TRUTH_WORDS}


@dataclass_transform(kw_only_default=True, eq_default=False)
def estimator(cls: _Class) -> _Class:
    """Give a class the constructor that scikit-learn expects, and its manual, from its options."""
    text, heading, papers = inspect.cleandoc(cls.__doc__ or cls.__name__).partition(REFERENCES)
    dataclass(cls, kw_only=True, eq=False, repr=False)
    entries = "".join(parameter.documentation for parameter in parameters_of(cls).values())
    cls.__doc__ = (
        f"{text.strip()}\n\nParameters\n----------\nsfreq : float\n    The sampling rate, in Hz.\n"
        f"{entries}\n{_ATTRIBUTES.format(name=cls.__name__)}\n{heading}{papers}"
    ).strip()
    return cls


def option(default: Any, meaning: str, low: float = 0, high: float = math.inf) -> Any:
    """A parameter. `low` and `high` bound it, if it is a number or holds numbers."""
    return field(default=default, metadata={"meaning": meaning, "low": low, "high": high})


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    hint: Any
    meaning: str
    low: float
    high: float

    @property
    def accepts(self) -> str:
        """The values it takes, in words."""
        is_union = get_origin(self.hint) in (Union, UnionType)
        hints = get_args(self.hint) if is_union else [self.hint]
        return " or ".join(self._describe(hint) for hint in hints)

    @property
    def documentation(self) -> str:
        """Its entry in a NumPy-style Parameters section."""
        kind = inspect.formatannotation(self.hint).replace("typing.", "")
        meaning = (
            self.meaning[0].upper() + self.meaning[1:] if self.meaning.isascii() else self.meaning
        )
        text = re.sub(r"\bnone\b", "None", f"{meaning}. Takes {self.accepts}.")
        wrapped = textwrap.indent(textwrap.fill(text, 92), "    ")
        return f"{self.name} : {kind}, default={self.default!r}\n{wrapped}\n"

    def _describe(self, hint: Any) -> str:
        if hint is NoneType:
            return "none"
        if get_origin(hint) is Literal:
            return " or ".join(get_args(hint))
        if get_origin(hint) is tuple:
            return "two numbers, as 8,30" if len(set(get_args(hint))) == 1 else "a list, as a,b"
        if hint not in (int, float):
            return _KINDS[hint]
        ceiling = f" to {self.high}".removesuffix(".0") if self.high < math.inf else " up"
        return f"{_KINDS[hint]} from {self.low:g}{ceiling}"

    def convert(self, value: Any) -> Any:
        """The typed value of what was written on a command line, in a recipe or in Python."""
        for reading in _readings(value):
            try:
                typed = msgspec.convert(reading, self.hint, strict=False)
            except msgspec.ValidationError:
                continue
            numbers = typed if isinstance(typed, tuple) else (typed,)
            if all(
                self.low <= number <= min(self.high, sys.float_info.max)
                for number in numbers
                if isinstance(number, int | float)
            ):
                return typed
        raise InputError(f"{self.name} takes {self.accepts}, not {value!r}.")


def _readings(value: Any) -> list[Any]:
    if isinstance(value, float | np.floating):
        return [float(value)]  # `plain` would make None of NaN
    if not isinstance(value, str):
        return [plain(value)]
    text = value.strip().strip("'\"").lower()
    items = re.split(r"\s*,\s*|\s+|(?<=\d)-", text.strip("[]() "))
    return [_WORDS.get(text, _number(text)), text.replace("_", "-"), list(map(_number, items))]


def _number(text: str) -> int | float | str:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def parameters_of(cls: Any) -> dict[str, Parameter]:
    """An estimator's parameters, its own before those that it shares with others."""
    shared = ("classifier", "n_features", "multiclass", "band", "random_state")
    declared = sorted(
        (f for f in fields(cls) if f.metadata),
        key=lambda f: shared.index(f.name) if f.name in shared else -1,
    )
    return {f.name: Parameter(f.name, f.default, f.type, **f.metadata) for f in declared}
