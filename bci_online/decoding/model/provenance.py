"""How a model was made. It is kept in the model's file, and is no part of the model's `id`."""

from typing import Any, TypedDict


class InputRecord(TypedDict):
    name: str
    sha256: str | None
    """Of the file, if there is one."""
    content: str
    """Of the signal and events as read, whatever the format."""


class Fingerprint(TypedDict):
    """A stretch of a recording, by which `training/seen.py` knows it in any format."""

    name: str
    channel: str
    sfreq: float
    slopes: list[float]


class TrainingSettings(TypedDict, total=False):
    """As they came out, in seconds and Hz."""

    parameters: dict[str, Any]
    trial: list[float]
    window: float
    hop: float
    band: list[float]
    channels: list[str] | None
    reference: str | list[str] | None
    notch: list[float] | None
    ica: str | list[int] | None
    calibration_folds: int
    seed: int
    prior: str | None
    rest: str | list[str]


class Provenance(TrainingSettings, total=False):
    """A model that `train` did not make may lack any key."""

    method: str
    chosen: dict[str, Any]
    labels: dict[str, str] | None
    """Event label to class."""
    trials: dict[str, int] | None
    left_out: dict[str, list[str]]
    inputs: list[InputRecord]
    """What `train` was given. Refits inherit it."""
    sources: list[Fingerprint]
    """What this very model was learned from, be it by `train` or by a refit."""
    trained: str
    """When, as ISO 8601. Only the console notes it: `train` gives the same file each time."""
    simulated: bool
    versions: dict[str, str]
    cross_validation: dict[str, Any] | None
    self_paced: dict[str, Any] | None
    """The commands that held-out signal gave."""
    leans_on: dict[str, Any] | None
    verdict: str
    warnings: list[str]
    learning: dict[str, Any]
