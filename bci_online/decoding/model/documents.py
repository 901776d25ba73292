"""Dataclasses to JSON values and back, with arrays set aside by name.

Field names and class names are therefore part of the stored formats: renaming one needs a new
format version and a migration. A field that a later version added says so in its metadata, as
`since`. While empty it is left out, so that older content keeps its bytes and its hash.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints, is_typeddict

import numpy as np
from numpy.typing import NDArray

from bci_online.arrays import Floats, Ints
from bci_online.errors import InputError, require

Arrays = dict[str, NDArray[Any]]


def _stored_fields(value: Any) -> list[Field[Any]]:
    return [f for f in fields(value) if "since" not in f.metadata or getattr(value, f.name)]


def version_of(value: Any) -> int:
    """The earliest format version that holds this dataclass."""
    return max(int(f.metadata.get("since", 1)) for f in _stored_fields(value))


def to_document(value: Any, arrays: Arrays) -> Any:
    """Plain values for `value`. Each array goes into `arrays`, and leaves its name behind."""
    if is_dataclass(value):
        names = (f.name for f in _stored_fields(value))
        members = {name: to_document(getattr(value, name), arrays) for name in names}
        return {"type": type(value).__name__, **members}
    if isinstance(value, np.ndarray):
        name = f"{len(arrays)}.npy"
        arrays[name] = np.asarray(value, "<f8" if value.dtype.kind == "f" else "<i8", order="C")
        return name
    if isinstance(value, tuple | list):
        return [to_document(item, arrays) for item in value]
    return plain(value)


def plain(value: Any) -> Any:
    """Free-form values as strict JSON can hold them: no NaN, no NumPy types."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | NoneType) else str(value)


def from_document(hint: Any, value: Any, load: Callable[[str], NDArray[Any]], where: str) -> Any:
    """Rebuild a value of the type `hint`, refusing whatever does not fit it."""
    wrong = f"{where} is missing or of the wrong type"
    origin, options = get_origin(hint), get_args(hint)
    if hint in (Floats, Ints):
        require(isinstance(value, str), wrong)
        array = load(value)
        require(hint == Floats or array.dtype.kind == "i", wrong)
        return array.astype(np.float64 if hint == Floats else np.int64, copy=False)
    if origin is UnionType or is_dataclass(hint):
        if value is None and NoneType in options:
            return None
        require(isinstance(value, dict), wrong)
        for kind in options or (hint,):
            if is_dataclass(kind) and isinstance(kind, type) and kind.__name__ == value.get("type"):
                hints = get_type_hints(kind)
                return kind(
                    **{
                        f.name: from_document(hints[f.name], value.get(f.name), load, f.name)
                        for f in fields(kind)
                        if f.name in value or "since" not in f.metadata
                    }
                )
        raise InputError(wrong)
    if origin is tuple:
        require(isinstance(value, list), wrong)
        return tuple(from_document(options[0], item, load, where) for item in value)
    if origin is Literal:
        require(value in options, wrong)
        return value
    if hint is float and type(value) is int:
        return float(value)
    require(type(value) is (dict if is_typeddict(hint) else origin or hint), wrong)
    if isinstance(value, str):
        value.encode()  # a lone surrogate would fail later, in the middle of publishing
    return plain(value) if isinstance(value, dict) else value
