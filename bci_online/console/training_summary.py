"""What the Train step shows of a new model."""

from base64 import b64encode

import msgspec

from bci_online.console.wording import sentence
from bci_online.reports.html import TrainingReport
from bci_online.scoring.verdict import Standing
from bci_online.training.train import TrainingResult

_ENOUGH_TRIALS = 40
_HEADLINES: dict[Standing, str] = {
    "unknown": "No verdict: this score of {:.0%} cannot be trusted",
    "suspect": "Suspect: {:.0%} correct, but perhaps not by the task",
    "chance": "{:.0%} correct: no better than chance",
    "weak": "{:.0%} correct: better than chance, but weak",
    "unsure": "{:.0%} correct: better than chance",
    "usable": "{:.0%} correct: better than chance",
}
_REMEDIES = (
    "Check the electrodes in Connect, above all those over the motor cortex.",
    "Have the participant keep still, and imagine how the movement feels, not how it looks.",
    "Try two classes that differ more, such as a hand against the feet.",
)


class Plate(msgspec.Struct):
    title: str
    caption: str
    png: str
    """In base 64."""


class TrainingSummary(msgspec.Struct):
    model: str
    report: str
    standing: Standing
    headline: str
    words: str
    expectation: str | None
    warnings: list[str]
    screening: list[str]
    advice: list[str]
    accuracy: float
    chance: float
    beats_chance: bool
    simulated: bool
    figures: list[Plate]


def summarise(
    training: TrainingResult, report: TrainingReport, model_name: str, report_name: str
) -> TrainingSummary:
    """The score in plain words, with what to try where it is poor."""
    score = training.score
    provenance = training.model.provenance
    assert score is not None  # the console always cross-validates
    low, high = score.interval
    words = (
        f"It got {round(score.accuracy * score.trials)} of {score.trials} held-out trials right, "
        f"where guessing would get {score.chance:.0%}."
    )
    if training.standing != "unknown":
        words += f" Its true accuracy is likely between {low:.0%} and {high:.0%}."
    advice = list(_REMEDIES)
    if min((provenance["trials"] or {}).values()) < _ENOUGH_TRIALS:
        advice.append(f"Record {_ENOUGH_TRIALS} or more trials of each class, in several runs.")
    return TrainingSummary(
        model=model_name,
        report=report_name,
        standing=training.standing,
        headline=_HEADLINES[training.standing].format(score.accuracy),
        words=" ".join([words, training.verdict, *training.notes]),
        expectation=training.expectation,
        warnings=[sentence(warning) for warning in training.warnings],
        screening=list(report.screening.lines) if report.screening else [],
        advice=advice if training.standing == "chance" else [],
        accuracy=score.accuracy,
        chance=score.chance,
        beats_chance=score.beats_chance,
        simulated=provenance["simulated"],
        figures=[
            Plate(title, caption, b64encode(png).decode()) for title, caption, png in report.figures
        ],
    )
