"""Results in words, for the terminal and the report alike."""

import os
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from bci_online.decoding.channels import list_names
from bci_online.evaluation.results import Evaluation, Failure, Result
from bci_online.learning.runs import recorded_at
from bci_online.training.train import TrainingResult

_MANY_WITHHELD = 0.1
_SPLITS = {
    "runs": "Each run is held out in turn",
    "chronological": "The first half of the trials trains and the second half tests",
    "test": "The test recordings are held out",
}


def person_of(paths: Sequence[Path]) -> str | None:
    """A person is known by the folder that holds their recordings."""
    try:
        return Path(os.path.commonpath([path.resolve().parent for path in paths])).name or None
    except ValueError:  # there are none, or they are on several drives
        return None


def describe_origin(paths: Sequence[Path], people: Sequence[str] = ()) -> str:
    """Whose the recordings are, and when they and the report were made."""
    parts = []
    if people:
        parts.append(f"{'People' if len(people) > 1 else 'Person'}: {list_names(people, 24)}.")
    elif person := person_of(paths):
        parts.append(f"Person, by the recordings' folder: {person}.")
    if days := sorted({str(time.date()) for time in map(recorded_at, paths) if time}):
        parts.append(f"Recorded {' to '.join(dict.fromkeys((days[0], days[-1])))}.")
    return " ".join([*parts, f"Report made {date.today()}."])


def describe_training(training: TrainingResult) -> list[str]:
    model = training.model
    provenance = model.provenance
    counts = provenance.get("trials")
    source = "a prior and unlabelled signal"
    if counts:
        each = ", ".join(f"{name} {count}" for name, count in counts.items())
        source = f"{sum(counts.values())} trials ({each})"
    lines = [
        f"Trained {provenance['method']} on {source}"
        f"{' of simulated data' if provenance['simulated'] else ''}: "
        f"{model.used.sum()} of {len(model.channels)} channels, {model.sfreq:g} Hz, "
        f"{model.window / model.sfreq:g} s window.",
        *training.notes,
    ]
    if score := training.score:
        folds = len(training.fit.fold_models) if training.fit else 0
        lines.append(
            f"Cross-validated accuracy: {score.accuracy:.2f} "
            f"(95% interval {interval(score.interval)}; {folds} folds, unadapted)"
        )
        chance = score.chance
        if score.unequal_classes:
            chance = 1 / len(model.classes)
            lines.append(
                f"Balanced accuracy: {score.balanced_accuracy:.2f} (95% interval "
                f"{interval(score.balanced_interval)}); with unequal classes, this one is judged"
            )
        if training.standing != "unknown":
            lines.append(f"Chance level: {chance:.2f} (p = {score.p_value:.2g})")
    return [*lines, *filter(None, (training.verdict, training.expectation))]


def describe_evaluation(document: Evaluation) -> list[str]:
    """How the figures were got, and what to make of poor ones."""
    results = document["results"]
    lines = ["The data are simulated."] if document["simulated"] else []
    for cv, streamed, adapted in dict.fromkeys(
        (r["cv"], r["streamed"], r["adapted"]) for r in results
    ):
        split = _SPLITS.get(cv, f"Shuffled {cv}-fold")
        if document["model"]:
            split = f"The saved model {document['model']} is scored"
        how = "trials are scored one by one, unadapted, with no quality gate"
        if streamed:
            state = "adapted" if adapted else "unadapted"
            how = f"the continuous signal goes through the decoder, {state}"
        lines.append(f"{split}: {how}.")
    answer = "gathered from its cue on" if results[0]["cued"] else "the decision at its end"
    if any(result["trials"] for result in results):
        lines.append(f"A trial's answer is {answer}. A withheld one counts as wrong.")
    else:
        lines.append(
            "There is no cue, so all the signal counts as rest, and every command as false."
        )
    if results[0]["learning"]:
        lines.append("The model learns from each test trial after it has answered it.")
    if short := sum(person["trials_cut_short"] for person in document["people"]):
        lines.append(f"{short} trials run past a gap or an end of the signal, and are not counted.")
    return [*lines, *_advice(results)]


def _advice(results: list[Result]) -> Iterator[str]:
    if silent := [
        _whose(result)
        for result in results
        if result["beats_chance"] and result["commands"] and result["commands"]["hit_rate"] == 0
    ]:
        remedy = "Try a higher --false-rate or a lower --threshold."
        yield f"{list_names(silent)}: no command was a hit. {remedy}"
    for result in results:
        decisions = result["decisions"]
        if result["cued"] and not result["withheld"]:
            continue  # as between epochs: no trial was the worse for it
        if decisions and sum(decisions["withheld"].values()) > _MANY_WITHHELD * decisions["total"]:
            shares = ", ".join(
                f"{count / decisions['total']:.0%} {reason}"
                for reason, count in decisions["withheld"].items()
            )
            line = f"{_whose(result)}: the quality gate withheld many decisions ({shares})."
            if "flat" in decisions["withheld"]:
                line += " If a channel died after training, leave it out with --channels."
            yield line


def describe_failures(document: Evaluation) -> list[str]:
    return [f"{_whose(failure)} failed: {failure['error']}" for failure in document["failures"]]


def number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{value:z.{digits}f}"


def interval(ends: Sequence[float] | None) -> str:
    return "-".join(map(number, ends or ())) or "-"


def _whose(result: Result | Failure) -> str:
    return " ".join(filter(None, (result["person"], result["name"])))
