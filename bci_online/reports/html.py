"""One self-contained HTML file about a training or an evaluation."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from bci_online.evaluation.gathering import EvaluationResult
from bci_online.evaluation.results import Evaluation, Result
from bci_online.evaluation.rhythms import screen_rhythms
from bci_online.files import PathLike, atomic_write
from bci_online.reports import score_figures, tables
from bci_online.reports.canvas import Figure
from bci_online.reports.learned_figures import day_figures, learned_figures
from bci_online.reports.rhythm_figures import screening_figures
from bci_online.reports.sentences import (
    describe_evaluation,
    describe_failures,
    describe_origin,
    describe_training,
)
from bci_online.reports.tables import ResultTable
from bci_online.scoring.predictions import Course, accuracy_course
from bci_online.training.train import TrainingResult, describe_learned
from bci_online.training.window_scores import answer_in_batch

_MOST_BY_DAY = 12  # results
_LABELS = {
    "trial": "trial, from the cue (s)",
    "window": "window (s)",
    "hop": "time between decisions (s)",
    "band": "band (Hz)",
    "notch": "notch (Hz)",
    "ica": "independent components removed",
    "calibration_folds": "folds for calibration",
    "labels": "events, and their classes",
    "rest": "rest is taken from",
    "seed": "random seed",
    "hit_rate": "share of intentions that gave the right command",
    "wrong_rate": "share that gave a wrong one",
    "false_commands_per_minute": "false commands a minute",
    "time_to_command": "time to a command (s)",
    "rest_seconds": "rest (s)",
}
"""Any other key is shown with spaces for its underscores."""
_SHOWN_ELSEWHERE = {
    "inputs",
    "sources",
    "cross_validation",
    "left_out",
    "chosen",
    "warnings",
    "verdict",
    "leans_on",
    "self_paced",
}


class _Section(NamedTuple):
    title: str
    tables: Sequence[ResultTable] = ()
    figures: Sequence[Figure] = ()


class TrainingReport:
    """Draws once, for a caller who both shows the figures and writes the file."""

    def __init__(self, training: TrainingResult) -> None:
        self._training = training
        fit = training.fit
        is_labelled = bool(training.model.provenance["trials"])
        self.screening = (
            screen_rhythms(fit.trials, fit.dead_channels) if fit and is_labelled else None
        )
        self._sections = [self._results()]
        if self.screening:
            peaks = [tables.screening_table(self.screening)]
            self._sections.append(_Section("Rhythms", peaks, screening_figures(self.screening)))

    @property
    def figures(self) -> list[Figure]:
        """What the model learned, its accuracy against time, and the person's rhythms."""
        return [figure for section in self._sections for figure in section.figures]

    def write(self, path: PathLike) -> None:
        training = self._training
        provenance = training.model.provenance
        settings = {key: value for key, value in provenance.items() if key not in _SHOWN_ELSEWHERE}
        record = [_settings({"model": training.model.id} | settings), _inputs(provenance["inputs"])]
        sections = [*self._sections, _Section("Record", record)]
        recordings = training.fit.trials.recordings if training.fit else ()
        origin = describe_origin([each.path for each in recordings if each.path])
        lines = [origin, *describe_training(training)]
        _write(path, f"Training: {provenance['method']}", lines, training.warnings, sections)

    def _results(self) -> _Section:
        fit = self._training.fit
        if fit is None:
            return _Section("Results")
        learned = describe_learned(fit)
        shown = _learned_tables(learned)
        if commands := self._training.model.provenance.get("self_paced"):
            shown.append(_facts("Self-paced commands on held-out signal", _in_words(commands)))
        figures = list(learned_figures(learned))
        if score := self._training.score:
            title = "Cross-validated answers"
            shown.insert(0, tables.confusion_table(title, fit.model.classes, [score.confusion]))
            rows = [
                row
                for fold, model in fit.fold_models
                for row in answer_in_batch(model, fit.trials.select(fold.test)).course
            ]
            model = self._training.model
            seconds = fit.trials.timing.moments / model.sfreq
            course = {model.provenance["method"]: accuracy_course(rows, seconds)}
            figures.append(score_figures.course_figure(course, score.chance, model.trial))
        return _Section("Results", shown, figures)


def write_evaluation_report(path: PathLike, evaluation: EvaluationResult) -> None:
    document = evaluation.document
    results = document["results"]
    people = document["people"]
    sections = [_Section("Results", tables.evaluation_tables(document), _score_figures(document))]
    by_day = [pair for pair in zip(results, evaluation.learned, strict=True) if pair[0]["days"]]
    for result, learned in by_day[:_MOST_BY_DAY]:
        if learned and len(result["days"]) > 1:
            title = f"{result['name']}{_of(result)}, day by day"
            sections.append(_Section(title, (), [*day_figures(result["days"], learned["kind"])]))
    for method in dict.fromkeys(result["method"] for result in results):
        # Of a sweep, only the best is drawn.
        own = [row for row in document["summary"] or results if row["method"] == method]
        best = tables.most_accurate(own)
        first = next(index for index, result in enumerate(results) if result["name"] == best)
        if learned := evaluation.learned[first]:
            title = f"What {best} learned in the first fold{_of(results[first])}"
            sections.append(_Section(title, _learned_tables(learned), [*learned_figures(learned)]))
    settings = {
        **people[0]["settings"],
        "parameters": {result["name"]: result["parameters"] for result in results},
        "decoder": _in_words(document["decoder"]),
        "versions": document["versions"],
    }
    inputs = [each for person in people for each in person["inputs"]]
    sections.append(_Section("Record", [_settings(settings), _inputs(inputs)]))
    title = f"Evaluation: {', '.join(dict.fromkeys(result['method'] for result in results))}"
    origin = describe_origin(
        evaluation.paths, [each["person"] for each in people if each["person"]]
    )
    lines = [origin, *describe_evaluation(document), *describe_failures(document)]
    _write(path, title, lines, document["warnings"], sections)


def _of(result: Result) -> str:
    return f" of {result['person']}" if result["person"] else ""


def _score_figures(document: Evaluation) -> list[Figure]:
    results = [result for result in document["results"] if result["trials"]]
    if not results:
        return []
    rows = document["summary"] or results
    by_name = {row["name"]: [r for r in results if r["name"] == row["name"]] for row in rows}
    courses = {name: _mean_course([r["course"] for r in own]) for name, own in by_name.items()}
    chance = fmean(result["chance"] or 0 for result in results)
    figures = (
        score_figures.sweep_figure(rows, chance) if any(row["sweep"] for row in rows) else None,
        score_figures.comparison_figure(rows, results, chance),
        score_figures.tradeoff_figure(by_name),
        score_figures.learning_figure(by_name, chance) if results[0]["learning"] else None,
        score_figures.course_figure(courses, chance, document["people"][0]["settings"]["trial"]),
    )
    return list(filter(None, figures))


def _mean_course(courses: Sequence[Course]) -> Course:
    """On the first one's times, as people's rates may differ."""
    seconds = courses[0]["seconds"]
    curves = [
        np.interp(seconds, each["seconds"], each["accuracy"]) for each in courses if each["seconds"]
    ]
    return {"seconds": seconds, "accuracy": np.mean(curves, axis=0).tolist() if seconds else []}


def _learned_tables(learned: Mapping[str, Any]) -> list[ResultTable]:
    shown = [_facts("Chosen by the fit", _in_words(learned["chosen"]))] if learned["chosen"] else []
    if kept := learned["kept_channels"]:
        union = [
            name for name in learned["channels"] if any(name in each for each in kept.values())
        ]
        shown.append(_facts("Kept channels", {**kept, f"all filters ({len(union)})": union}))
    return shown


def _settings(settings: Mapping[str, Any]) -> ResultTable:
    shown = {**settings, "channels": settings["channels"] or "all"}
    return _facts("Settings", _in_words(shown))


def _in_words(facts: Mapping[str, Any]) -> dict[str, Any]:
    return {_LABELS.get(key, key.replace("_", " ")): value for key, value in facts.items()}


def _facts(title: str, facts: Mapping[str, Any]) -> ResultTable:
    return ResultTable(title, [], [[key, _words(v)] for key, v in facts.items()], 2)


def _inputs(inputs: Sequence[Mapping[str, Any]]) -> ResultTable:
    names = [f"{each['name']} (test)" if each.get("test") else each["name"] for each in inputs]
    rows = [[name, _words(each["sha256"])] for name, each in zip(names, inputs, strict=True)]
    return ResultTable("Recordings", ["name", "SHA-256"], rows, 2)


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_words(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def _write(
    path: PathLike,
    title: str,
    lines: Sequence[str],
    warnings: Sequence[str],
    sections: Sequence[_Section],
) -> None:
    loader = PackageLoader(__package__, "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["base64"] = lambda data: b64encode(data).decode()
    page = environment.get_template("report.html").render(
        title=title, lines=lines, warnings=warnings, sections=sections
    )
    with atomic_write(path) as file:
        file.write(page.encode(errors="replace"))
