"""Methods by name, and their parameters as users write them."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from bci_online.errors import InputError
from bci_online.methods.auto import Auto
from bci_online.methods.base import Method
from bci_online.methods.csp import CSP
from bci_online.methods.cssbp import CSSBP
from bci_online.methods.cssp import CSSP
from bci_online.methods.csssp import CSSSP
from bci_online.methods.dcsp import DCSP
from bci_online.methods.deep_csp import DeepCSP
from bci_online.methods.dsspl import DSSPL
from bci_online.methods.fbcsp import FBCSP
from bci_online.methods.isspl import ISSPL
from bci_online.methods.options import Parameter, parameters_of
from bci_online.methods.phase_sync import PhaseSync
from bci_online.methods.psd import PSD
from bci_online.methods.rcsp import RCSP
from bci_online.methods.sbcsp import SBCSP
from bci_online.methods.sobda import SOBDA
from bci_online.methods.sparse_cssp import SparseCSSP
from bci_online.methods.spec_csp import SpecCSP
from bci_online.methods.tangent import Tangent

METHODS: dict[str, type[Method]] = {
    "auto": Auto,
    "tangent": Tangent,
    "csp": CSP,
    "rcsp": RCSP,
    "cssp": CSSP,
    "csssp": CSSSP,
    "sparse-cssp": SparseCSSP,
    "spec-csp": SpecCSP,
    "dcsp": DCSP,
    "dsspl": DSSPL,
    "isspl": ISSPL,
    "sobda": SOBDA,
    "cssbp": CSSBP,
    "deep-csp": DeepCSP,
    "sbcsp": SBCSP,
    "fbcsp": FBCSP,
    "psd": PSD,
    "phase-sync": PhaseSync,
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}.{_suggestion(name, METHODS)}")
    return METHODS[name]


def summary(name: str) -> str:
    """What the method does, in one line."""
    return (method_class(name).__doc__ or "").partition("\n")[0]


def parameters(name: str) -> dict[str, Parameter]:
    return parameters_of(method_class(name))


def describe(name: str) -> dict[str, Any]:
    """The method and its parameters, in plain values."""
    return {
        "estimator": method_class(name).__name__,
        "summary": summary(name),
        "parameters": {
            key: {"default": each.default, "accepts": each.accepts, "meaning": each.meaning}
            for key, each in parameters(name).items()
        },
    }


def check_parameters(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Typed keyword arguments for a method, from text or from values."""
    known, checked = parameters(name), {}
    for written, value in given.items():
        key = written.strip().replace("-", "_")
        if key not in known:
            raise InputError(f"{name} has no parameter {written!r}.{_suggestion(key, known)}")
        try:
            checked[key] = known[key].convert(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    return checked


def create(name: str, sfreq: float, given: Mapping[str, Any]) -> Method:
    """An unfitted estimator, with its parameters checked."""
    return method_class(name)(sfreq, **check_parameters(name, given))


def _suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word.lower(), list(choices), n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return f"{guess} Choose from: {', '.join(choices)}."
