"""What a user chooses for training, checked before any work is done."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from bci_online.decoding import defaults
from bci_online.errors import InputError, require
from bci_online.methods import registry
from bci_online.methods.priors.prior import Prior
from bci_online.training.keywords import KEYWORDS, flag_of

_SET_BY_FLAG = {"band": "--band", "random_state": "--seed"}
_KEYWORD_HINTS = {
    "out": "Call save(path) on the model that train returns.",
    "random_state": "Did you mean seed?",
    "n_jobs": "Did you mean jobs?",
    **dict.fromkeys(("method", "methods"), "train takes method, and evaluate takes methods."),
    "config": "Only the command takes it.",
}


@dataclass(frozen=True)
class FitSettings:
    """The options as checked, in seconds and Hz. None leaves one to the recordings."""

    method: str = "auto"
    params: dict[str, Any] = field(default_factory=dict)
    trial: tuple[float, float] | None = None
    window: float | None = None
    hop: float = defaults.HOP
    band: tuple[float, float] | None = None
    channels: tuple[str, ...] = ()
    reference: str | tuple[str, ...] = ()
    """A scheme, or the channels whose mean is subtracted."""
    notch: tuple[float, ...] = ()
    ica: str | tuple[int, ...] = ()
    """`auto`, or the components to remove."""
    calibration_folds: int = 5
    seed: int = 0
    prior: Prior | None = None
    rest: str | tuple[str, ...] = "auto"
    """`auto`, or the labels of rest; empty for no detector."""

    @property
    def reference_channels(self) -> tuple[str, ...]:
        return () if isinstance(self.reference, str) else self.reference


def check_settings(methods: Sequence[str], /, **options: Any) -> list[FitSettings]:
    """The settings of each method, from `TrainingOptions`."""
    params = options.pop("params", None)
    for name in options:
        if name not in KEYWORDS:
            raise TypeError(f"unexpected keyword {name!r}. {_keyword_hint(name)}".strip())
    require(methods, "name at least one method. `bci-online methods` lists them.")
    shared = {
        name: KEYWORDS[name].check(value, flag_of(name))
        for name, value in options.items()
        if value is not None
    }
    require(
        all(isinstance(method, str) for method in methods),
        'give a method by its name, as in "spec-csp", and its parameters in params.',
    )
    names = list(dict.fromkeys(method.strip().lower() for method in methods))
    owned = _share_parameters(names, params or {})
    return [FitSettings(name, owned[name], **shared) for name in names]


def _keyword_hint(keyword: str) -> str:
    close = get_close_matches(keyword, [*KEYWORDS, "params"], n=1, cutoff=0.75)
    if keyword in _KEYWORD_HINTS:
        return _KEYWORD_HINTS[keyword]
    if any(keyword in registry.parameters(method) for method in registry.METHODS):
        return f"A method's parameters go in params={{{keyword!r}: ...}}."
    return f"Did you mean {close[0]}?" if close else ""


def _share_parameters(methods: list[str], params: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """KEY goes to each method that has it; METHOD.KEY to that one alone. The last wins."""
    known = {method: registry.parameters(method) for method in methods}
    given: dict[str, dict[str, Any]] = {method: {} for method in methods}
    for written, value in params.items():
        owner, _, key = written.strip().lower().rpartition(".")
        key = key.replace("-", "_")
        if key in _SET_BY_FLAG:
            raise InputError(f"set {key} with {_SET_BY_FLAG[key]}, not with --param.")
        takers = [owner] if owner else [method for method in methods if key in known[method]]
        for method in takers or methods:
            checked = registry.check_parameters(method, {key: value})
            given.get(method, {}).update(checked)
    return given
