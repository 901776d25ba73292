"""The Train step: training in a thread, and saying how it went."""

import re
import threading
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from bci_online.console.hub import Hub
from bci_online.console.wording import command_line, explain, sentence
from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.errors import InputError
from bci_online.reports.html import TrainingReport
from bci_online.scoring.verdict import Standing
from bci_online.training.labels import parse_classes
from bci_online.training.train import TrainingResult, run_training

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


def _summarise(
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


class _Cancelled(Exception):
    pass


class Trainer:
    def __init__(self, hub: Hub, workspace: Workspace) -> None:
        self._hub = hub
        self._workspace = workspace
        self._busy = threading.Lock()
        self._cancelled = threading.Event()
        self._command = ""

    def start(
        self,
        names: Sequence[str],
        classes: dict[str, str],
        method: str,
        trial: tuple[float, float],
        window: float,
        folder: Path,
    ) -> None:
        """The model and its report go in `folder`."""
        if not names:
            raise InputError("choose at least one recording.")
        if len(set(classes.values())) < 2:
            raise InputError("choose at least two events, with different class names.")
        paths = [self._workspace.recording(name) for name in names]
        stem = re.sub(r"\W+", "-", paths[0].stem).strip("-") or "model"
        options = {"classes": parse_classes(classes), "trial": trial, "window": window}
        model, report = self._workspace.fresh(stem, MODEL_SUFFIX, ".html", at=folder)
        if not self._busy.acquire(blocking=False):
            raise InputError("a model is being trained. Wait for it, or cancel it.")
        self._cancelled.clear()
        pairs = (label if label == name else f"{label}={name}" for label, name in classes.items())
        name_of = self._workspace.name_of
        words = ["train", *names, "--classes", ",".join(pairs), "--method", method]
        words += ["--trial", f"{trial[0]:g}", f"{trial[1]:g}", "--window", f"{window:g}"]
        self._command = command_line(*words, "--out", name_of(model), "--report", name_of(report))
        self._tell("running", stage="Reading the recordings and fitting the model")
        job = [paths, options | {"method": method}, model, report]
        threading.Thread(target=self._run, args=job, daemon=True).start()

    def cancel(self) -> None:
        """Takes effect when the fit in hand ends."""
        self._cancelled.set()

    def _tell(self, state: str, **details: Any) -> None:
        self._hub.set("training", {"state": state, "command": self._command, **details})

    def _advance(self, stage: str, fraction: float | None) -> None:
        if self._cancelled.is_set():
            raise _Cancelled
        self._tell("running", stage=stage, fraction=fraction)

    def _run(self, paths: list[Path], options: dict[str, Any], model: Path, report: Path) -> None:
        try:
            result = self._train(paths, options, model, report)
            self._hub.set("files", self._workspace.listing())
            self._tell("done", result=result)
        except _Cancelled:
            self._hub.set("training", None)
        except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
            self._tell("failed", error=explain(error))
        finally:
            self._busy.release()

    def _train(
        self, paths: list[Path], options: dict[str, Any], model: Path, report: Path
    ) -> TrainingSummary:
        def progress(done: int, total: int) -> None:
            stage = f"Cross-validating: fold {done} of {total - 1}"
            self._advance(stage if done < total else "Drawing the report", done / (total + 1))

        training = run_training(paths, progress=progress, **options)
        drawn = TrainingReport(training)
        self._advance("Saving the model and its report", None)
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        replace(training.model, provenance=training.model.provenance | {"trained": now}).save(model)
        drawn.write(report)
        name_of = self._workspace.name_of
        return _summarise(training, drawn, name_of(model), name_of(report))
