"""Results in rows, for the terminal and the report alike."""

from collections.abc import Callable, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
from rich.cells import cell_len

from bci_online.evaluation.results import Evaluation, Figures, Result
from bci_online.evaluation.rhythms import Screening
from bci_online.reports.sentences import interval, number
from bci_online.scoring.cursor import EARLY_SECONDS
from bci_online.text import printable

_MOST_CONFUSIONS = 8
_MOST_COMPARISONS = 10
_COMMANDS = ("hit rate", "wrong", "missed", "repeats", "time to command s", "false/min", "rest s")
_CURSOR = [f"right by {EARLY_SECONDS:g} s", "right by the end", "speed at rest"]
_CHOICES = ("options", "right", "wrong", "undecided", "for lack of trials", "trials", "seconds")
_CUED = ("mean s", "ended confident", "their accuracy", "accuracy of one decision")


class ResultTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    """How many columns, from the left, hold names and not numbers."""


def evaluation_tables(document: Evaluation) -> list[ResultTable]:
    results = document["results"]
    shared = ["accuracy", "95% interval", "chance", "AUC", "kappa", "bits/min", "fit s"]
    means = [
        [row["name"], *_figures(row), f"{row['people_above_chance']} of {row['people']}"]
        for row in document["summary"]
    ]
    tables = [
        ResultTable("Mean over people", ["method", *shared, "beat chance"], means),
        _by_result("Accuracy", [*shared, "balanced", "p", "trials", "withheld"], results, _scores),
        _by_result("Commands", _COMMANDS, results, _commands),
        _by_result("Cursor", _CURSOR, results, _cursor),
        _by_result("Cued trials", _CUED, results, _cued),
        _by_result("Choices", _CHOICES, results, _choices),
        _by_result("Learning", ["frozen", "learning", "refits"], results, _learning),
        _comparisons(document),
    ]
    names = list(dict.fromkeys(result["name"] for result in results if result["trials"]))
    for name in names if len(names) <= _MOST_CONFUSIONS else ():
        matrices = [result["confusion"] for result in results if result["name"] == name]
        tables.append(confusion_table(f"Confusion of {name}", document["classes"], matrices))
    return [table for table in tables if table.rows]


def most_accurate(rows: Sequence[Figures]) -> str:
    return max(rows, key=lambda row: row["accuracy"] or 0)["name"]


def _by_result(
    title: str,
    header: Sequence[str],
    results: Sequence[Result],
    cells: Callable[[Result], list[str]],
) -> ResultTable:
    """A row for each result that has such cells."""
    whose = ["method"] if results[0]["person"] is None else ["person", "method"]
    rows = [
        [*filter(None, (result["person"], result["name"])), *row]
        for result in results
        if (row := cells(result))
    ]
    return ResultTable(title, [*whose, *header], rows, len(whose))


def _comparisons(document: Evaluation) -> ResultTable:
    shown = document["comparisons"]
    title = f"Differences in accuracy, paired by {shown[0]['paired_by'] if shown else 'trial'}"
    if len(shown) > _MOST_COMPARISONS:
        best = most_accurate(document["summary"] or document["results"])
        shown = [each for each in shown if best in (each["first"], each["second"])]
        title += " (those with the best; --json has all)"
    rows = [
        [
            each["first"],
            each["second"],
            f"{each['difference']:+z.2f}",
            " to ".join(map(number, each["interval"] or ())) or "-",
            f"{each['p_value']:.2g}",
            f"{each['p_adjusted']:.2g}",
        ]
        for each in shown
    ]
    return ResultTable(
        title, ["first", "second", "difference", "95% interval", "p", "Holm's p"], rows, 2
    )


def confusion_table(title: str, classes: Sequence[str], matrices: Sequence[Any]) -> ResultTable:
    """The sum of the matrices."""
    counts = np.sum(matrices, axis=0).tolist()
    rows = [[name, *map(str, row)] for name, row in zip(classes, counts, strict=True)]
    return ResultTable(title, ["cue / answer", *classes, "withheld"], rows)


def screening_table(screening: Screening) -> ResultTable:
    rows = [
        [c.name, c.channel, f"{c.frequency:.0f}", number(c.peak), f"{c.p_value:.2g}"]
        for c in screening.contrasts
    ]
    return ResultTable("Strongest differences", ["", "channel", "Hz", "signed r²", "p"], rows, 2)


def as_text(table: ResultTable) -> list[str]:
    """Plain columns: nothing is cut short or wrapped, however narrow the terminal."""
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(index: int, cell: str) -> str:
        space = " " * (widths[index] - cell_len(cell))
        return cell + space if index < table.labels else space + cell

    lines = ("  " + "  ".join(starmap(padded, enumerate(row))) for row in rows)
    return [table.title, *lines]


def _figures(result: Figures) -> list[str]:
    return [
        number(result["accuracy"]),
        interval(result["interval"]),
        *map(number, (result["chance"], result["auc"], result["kappa"])),
        *(number(value, 1) for value in (result["bits_per_minute"], result["fit_seconds"])),
    ]


def _scores(result: Result) -> list[str]:
    if not result["trials"]:
        return []
    tested = number(result["balanced_accuracy"]), f"{result['p_value']:.2g}"
    return [*_figures(result), *tested, str(result["trials"]), str(result["withheld"])]


def _commands(result: Result) -> list[str]:
    commands = result["commands"]
    if commands is None:
        return []
    return [
        number(commands["hit_rate"]),
        *map(str, (commands["wrong"], commands["missed"], commands["repeats"])),
        number(commands["time_to_command"]),
        number(commands["false_commands_per_minute"], 1),
        number(commands["rest_seconds"], 0),
    ]


def _cursor(result: Result) -> list[str]:
    cursor = result["cursor"]
    if cursor is None:
        return []
    return list(
        map(number, (cursor["right_early"], cursor["right_at_end"], cursor["speed_at_rest"]))
    )


def _cued(result: Result) -> list[str]:
    cued = result["cued"]
    if cued is None:
        return []
    confident = cued["confident"], cued["confident_accuracy"]
    return list(map(number, (cued["mean_seconds"], *confident, cued["single_decision_accuracy"])))


def _choices(result: Result) -> list[str]:
    score = result["choices"]
    if score is None:
        return []
    shares = score["right"], score["wrong"], score["undecided"], score["out_of_trials"]
    lengths = number(score["trials"], 1), number(score["seconds"], 0)
    return [str(score["options"]), *map(number, shares), *lengths]


def _learning(result: Result) -> list[str]:
    learning = result["learning"]
    if learning is None:
        return []
    accuracies = learning["frozen_accuracy"], result["accuracy"]
    return [*map(number, accuracies), str(learning["refits"])]
