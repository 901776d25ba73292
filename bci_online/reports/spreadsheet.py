"""Results as tidy CSV, which R, pandas and Excel all open as it is."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from bci_online.evaluation.gathering import EvaluationResult, TrialAnswer
from bci_online.reports.sentences import person_of

Row = Mapping[str, Any]

_FORMULA = re.compile(r"\s*[=+\-@]")
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 in the computer's code page
_WHOSE = ("person", "method", "simulated")
_FIGURES = (
    *("cv", "trials", "withheld", "accuracy", "balanced_accuracy", "chance", "p_value"),
    *("beats_chance", "auc", "kappa", "bits_per_minute"),
)
_COMMANDS = ("hit_rate", "wrong_rate", "false_commands_per_minute", "time_to_command")


def as_csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    """What a row lacks is left empty."""
    text = io.StringIO()
    cells = ([_cell(row.get(column)) for column in columns] for row in rows)
    csv.writer(text).writerows([columns, *cells])
    return _BYTE_ORDER_MARK + text.getvalue()


def print_csv(text: str) -> None:
    """In UTF-8 and with its own line ends, whatever the terminal's are."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(text)


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"  # quotes alone would not stop a spreadsheet from running it
    return "" if value is None else str(value)


def evaluation_csv(evaluation: EvaluationResult, by: str) -> str:
    """`by` is results, runs or trials."""
    columns, rows = {
        "results": ([*_FIGURES, "interval_low", "interval_high", *_COMMANDS], _results),
        "runs": (["recording", "trials", "withheld", "accuracy"], _runs),
        "trials": (["recording", "trial", "fold", "target", "answer", "correct"], _trials),
    }[by]
    document = evaluation.document
    simulated = {each["person"]: each["simulated"] for each in document["people"]}
    table = []
    for result, answers in zip(document["results"], evaluation.answers, strict=True):
        person = result["person"]
        name = person or person_of(evaluation.paths)
        whose = {"person": name, "method": result["name"], "simulated": simulated[person]}
        table += [{**row, **whose} for row in rows(result, answers)]
    return as_csv([*_WHOSE, *columns], table)


def _results(result: Row, _answers: Sequence[TrialAnswer]) -> Iterator[Row]:
    low, high = result["interval"] or (None, None)
    yield {**result, **(result["commands"] or {}), "interval_low": low, "interval_high": high}


def _runs(_result: Row, answers: Sequence[TrialAnswer]) -> Iterator[Row]:
    for run, recording in dict.fromkeys((each.run, each.recording) for each in answers):
        own = [each for each in answers if each.run == run]
        yield {
            "recording": recording,
            "trials": len(own),
            "withheld": sum(each.answer is None for each in own),
            "accuracy": sum(each.answer == each.target for each in own) / len(own),
        }


def _trials(_result: Row, answers: Sequence[TrialAnswer]) -> Iterator[Row]:
    return (each._asdict() | {"correct": each.answer == each.target} for each in answers)
