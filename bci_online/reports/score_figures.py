"""Figures of held-out scores."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from bci_online.arrays import Floats
from bci_online.evaluation.pooling import mean_by_place
from bci_online.evaluation.results import Figures, Result
from bci_online.evaluation.variants import spell
from bci_online.reports.canvas import (
    BLUE,
    DASHED,
    GREY,
    Figure,
    add_legend,
    colour,
    panels,
    png,
    text,
)
from bci_online.scoring.predictions import Course

_RUNNING_TRIALS = 30


def _accuracies(rows: Sequence[Figures]) -> Floats:
    return np.array([row["accuracy"] for row in rows], dtype=np.float64)


def course_figure(courses: Mapping[str, Course], chance: float, trial: Sequence[float]) -> Figure:
    canvas, [axes] = panels(1, 1, 3.4)
    axes.axvspan(trial[0], trial[1], color="#eeeeee")
    axes.axhline(chance, **DASHED)
    axes.axvline(0, color=GREY, linewidth=1)
    lines = [
        axes.plot(course["seconds"], course["accuracy"], ".-", color=colour(index))[0]
        for index, course in enumerate(courses.values())
    ]
    axes.set(ylim=(0, 1.02), xlabel="seconds from the cue to the window's end", ylabel="accuracy")
    add_legend(canvas, lines, list(courses))
    caption = "On held-out trials. The trial is shaded, and the dashed line is chance."
    return Figure("Accuracy against time", caption, png(canvas))


def comparison_figure(rows: Sequence[Figures], results: Sequence[Result], chance: float) -> Figure:
    """`rows` give each method's accuracy and interval, and `results` each person's."""
    canvas, [axes] = panels(1, 1, 0.9 + 0.3 * len(rows))
    for place, row in enumerate(rows):
        people = _accuracies([each for each in results if each["name"] == row["name"]])
        axes.plot(people, [place] * len(people), "o", color=GREY, alpha=0.35, markersize=4)
        axes.plot(row["interval"] or [np.nan] * 2, [place] * 2, color=BLUE)
        axes.plot(_accuracies([row]), place, "o", color=BLUE)
    axes.axvline(chance, **DASHED)
    axes.set_yticks(range(len(rows)), [text(row["name"], 50) for row in rows])
    axes.set(xlim=(0, 1.01), ylim=(len(rows) - 0.5, -0.5), xlabel="accuracy")
    caption = "With 95% intervals. The dashed line is chance."
    if len(results) > len(rows):
        caption += " Each grey dot is a person."
    return Figure("Methods compared", caption, png(canvas))


def sweep_figure(rows: Sequence[Figures], chance: float) -> Figure:
    """Accuracy against the first swept key, with a line for each method and other value."""
    key = next(key for row in rows for key in row["sweep"])
    values: list[Any] = []
    groups: dict[str, list[Figures]] = {}
    for row in rows:
        others = (f"{name}={spell(value)}" for name, value in row["sweep"].items() if name != key)
        groups.setdefault(" ".join([row["method"], *others]), []).append(row)
        if key in row["sweep"] and row["sweep"][key] not in values:
            values.append(row["sweep"][key])
    if all(isinstance(value, int | float) for value in values):
        values.sort()
    canvas, [axes] = panels(1, 1, 3.8)
    axes.axhline(chance, **DASHED)
    lines = []
    for index, group in enumerate(groups.values()):
        if key not in group[0]["sweep"]:
            lines.append(axes.axhline(_accuracies(group)[0], color=colour(index)))
            continue
        group.sort(key=lambda row: values.index(row["sweep"][key]))
        shift = 0.2 * ((index + 0.5) / len(groups) - 0.5)  # so that the intervals stay apart
        places = [values.index(row["sweep"][key]) + shift for row in group]
        low, high = np.array([row["interval"] or [np.nan] * 2 for row in group]).T
        axes.vlines(places, low, high, color=colour(index), alpha=0.35)
        lines += axes.plot(places, _accuracies(group), "o-", color=colour(index))
    axes.set_xticks(range(len(values)), [text(spell(value), 16) for value in values])
    axes.set(xlabel=text(key), ylabel="accuracy")
    add_legend(canvas, lines, list(groups))
    caption = (
        "On the same folds, with 95% intervals; the dashed line is chance. The best of many "
        "settings is flattered by being picked, so confirm it on other recordings."
    )
    return Figure("Sweep", caption, png(canvas))


def tradeoff_figure(by_name: Mapping[str, Sequence[Result]]) -> Figure | None:
    """None where no rest was decoded. Each name has one result a person."""
    canvas, [axes] = panels(1, 1, 3.8)
    lines = {}
    for index, (name, results) in enumerate(by_name.items()):
        curves = [result["tradeoff"] for result in results if result["tradeoff"]]
        rates = np.array(
            [
                [(p["false_commands_per_minute"], p["hit_rate"], p["wrong_rate"]) for p in curve]
                for curve in curves
            ],
            dtype=float,
        )
        measured = [person for person in rates if np.isfinite(person).all()]
        if not measured:
            continue
        false, hits, wrong = np.mean(measured, axis=0).T
        [lines[name]] = axes.plot(false, hits, "o-", color=colour(index))
        axes.plot(false, wrong, ".:", color=colour(index))
        if len(lines) == 1:
            setting = curves[0][0]["setting"].replace("_", "-")
            for point, place in zip(curves[0], zip(false, hits, strict=True), strict=True):
                axes.annotate(f"{point['value']:g}", place, (-8, 6), textcoords="offset points")
    if not lines:
        return None
    axes.update_datalim([(0, 0), (1, 1)])  # with the usual margins, as points often lie at zero
    axes.autoscale_view()
    axes.set(xlabel="false commands a minute", ylabel="share of cues")
    add_legend(canvas, list(lines.values()), list(lines))
    caption = f"Hits are solid and wrong commands dotted. The numbers are values of --{setting}."
    return Figure("Hits against false commands", caption, png(canvas))


def learning_figure(by_name: Mapping[str, Sequence[Result]], chance: float) -> Figure:
    canvas, [axes] = panels(1, 1, 3.4)
    axes.axhline(chance, **DASHED)
    lines = []
    for index, results in enumerate(by_name.values()):
        scores = [result["learning"] for result in results if result["learning"]]
        frozen = mean_by_place([score["frozen_by_trial"] for score in scores])
        learning = mean_by_place([score["by_trial"] for score in scores])
        span = max(1, min(_RUNNING_TRIALS, len(learning) // 3))
        trials = np.arange(span, len(learning) + 1)
        kernel = np.full(span, 1 / span)
        axes.plot(trials, np.convolve(frozen, kernel, "valid"), ":", color=colour(index))
        lines += axes.plot(trials, np.convolve(learning, kernel, "valid"), color=colour(index))
    axes.set(xlim=(0, None), ylim=(0, 1.02), xlabel="trials answered", ylabel="accuracy")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(canvas, lines, list(by_name))
    caption = f"Over the last {span} trials: solid as the model learns, and dotted if it is frozen."
    return Figure("Accuracy against trials", caption, png(canvas))
