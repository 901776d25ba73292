"""The shape of what `evaluate` returns. docs/evaluation.md gives each figure's meaning."""

from typing import Any, TypedDict

from bci_online.decoding.model.provenance import InputRecord
from bci_online.scoring.choices import ChoiceScore
from bci_online.scoring.commands import CommandScore
from bci_online.scoring.cursor import CursorScore
from bci_online.scoring.predictions import Course


class DecisionCounts(TypedDict):
    total: int
    withheld: dict[str, int]


class TradeoffPoint(CommandScore):
    setting: str
    value: float


class CuedScore(TypedDict):
    mean_seconds: float | None
    confident: float
    confident_accuracy: float | None
    single_decision_accuracy: float


class LearningScore(TypedDict):
    frozen_accuracy: float
    refits: int
    by_trial: list[float]
    frozen_by_trial: list[float]


class DayWeights(TypedDict):
    day: str
    channels: list[str]
    channel_weights: list[dict[str, Any]]
    """For each contrast of classes: `label`, `values` and their `spread`."""
    band_weights: list[dict[str, Any]]
    """For each contrast of classes: `label`, `x` in Hz, `y` and its `spread`."""


class Figures(TypedDict):
    """Those of trials are None where a saved model is scored on rest alone."""

    name: str
    """The method, with its swept values."""
    method: str
    sweep: dict[str, Any]
    accuracy: float | None
    balanced_accuracy: float | None
    interval: list[float] | None
    chance: float | None
    auc: float | None
    kappa: float | None
    bits_per_minute: float | None
    fit_seconds: float


class Result(Figures):
    """One method on one person."""

    person: str | None
    parameters: dict[str, Any]
    cv: str
    streamed: bool
    adapted: bool
    trials: int
    p_value: float | None
    beats_chance: bool
    balanced_interval: list[float] | None
    blocks: int | None
    bits_per_trial: float | None
    withheld: int
    confusion: list[list[int]]
    fold_accuracies: list[float]
    decisions: DecisionCounts | None
    commands: CommandScore | None
    cursor: CursorScore | None
    tradeoff: list[TradeoffPoint]
    cued: CuedScore | None
    choices: ChoiceScore | None
    learning: LearningScore | None
    days: list[DayWeights]
    course: Course


class Summary(Figures):
    """One method's means over people."""

    people: int
    people_above_chance: int


class Comparison(TypedDict):
    """The accuracy of `first` less that of `second`."""

    first: str
    second: str
    difference: float
    interval: list[float] | None
    p_value: float
    p_adjusted: float
    paired_by: str
    pairs: int


class Failure(TypedDict):
    person: str | None
    name: str
    method: str
    error: str


class EvaluatedInput(InputRecord):
    test: bool


class SubjectRecord(TypedDict):
    person: str | None
    inputs: list[EvaluatedInput]
    trials: dict[str, int]
    trials_cut_short: int
    seconds_per_trial: float
    simulated: bool
    settings: dict[str, Any]


class Evaluation(TypedDict):
    """What `evaluate` returns, and `evaluate --json` prints."""

    classes: list[str]
    results: list[Result]
    summary: list[Summary]
    comparisons: list[Comparison]
    failures: list[Failure]
    people: list[SubjectRecord]
    warnings: list[str]
    model: str | None
    decoder: dict[str, Any]
    simulated: bool
    versions: dict[str, str]
