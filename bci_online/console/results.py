"""A person's or a study's runs as CSV, with a row for each run or for each trial."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

from msgspec.structs import asdict

from bci_online.console.people import PERSON_FILE
from bci_online.console.runs.run_file import RECORD_SUFFIX, RunRecord, read_record
from bci_online.console.runs.scores import score_run
from bci_online.console.stage.study import STUDY_FILE
from bci_online.learning.runs import list_runs, recorded_at
from bci_online.recordings.run_notes import note_on
from bci_online.reports.spreadsheet import as_csv

Unit = Literal["runs", "trials"]

_WHICH = ("person", "run", "date", "time", "kind", "learning", "simulated", "excluded")
_COLUMNS = {
    "runs": (
        *("trials", "hits", "wrong", "missed", "void", "hit_rate", "chance", "answer_seconds"),
        *("bits_per_minute", "false_commands", "false_per_minute", "seconds"),
        *("classes", "fixation", "cue", "relax", "limit", "target_size"),
        *("model", "recording", "note"),
    ),
    "trials": ("trial", "onset", "target", "direction", "answer", "outcome", "hit", "seconds"),
}


def results_csv(folder: Path, by: Unit, may_read: Callable[[Path], bool] = lambda _: True) -> str:
    """A recording that the console did not make is a run with no score and no trials."""
    found = (*folder.glob(f"*{RECORD_SUFFIX}"), *folder.glob(f"*/*{RECORD_SUFFIX}"))
    visible = (
        path for path in found if not any(p[0] == "." for p in path.relative_to(folder).parts)
    )
    unrecorded = {_normal(path) for path in list_runs(folder) if may_read(path)}
    rows = []
    for path in filter(may_read, visible):
        record = read_record(path)
        recordings = [_normal(path.parent / name) for name in record.recordings]
        unrecorded -= {*recordings}
        run = _whose(folder, path) | _about(recordings) | _run_row(path, record)
        rows += [run] if by == "runs" else [run | trial for trial in _trial_rows(record)]
    for path in unrecorded if by == "runs" else ():
        time = recorded_at(path)
        when = {"date": f"{time:%Y-%m-%d}", "time": f"{time:%H:%M:%S}"} if time else {}
        rows.append(_whose(folder, path) | _about([path]) | when | {"run": path.stem})
    rows.sort(key=lambda row: [row.get(column, "") for column in ("person", "date", "time", "run")])
    return as_csv([*_WHICH, *_COLUMNS[by]], rows)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path))


def _whose(folder: Path, path: Path) -> dict[str, Any]:
    """A run that lies in a study's own folder is nobody's."""
    if inner := path.relative_to(folder).parent.parts:
        return {"person": inner[0]}
    is_study = (folder / STUDY_FILE).exists() or any(folder.glob(f"*/{PERSON_FILE}"))
    return {"person": "" if is_study else folder.resolve().name}


def _about(recordings: list[Path]) -> dict[str, Any]:
    notes = [note_on(path) for path in recordings]
    remarks = (text for each in notes for text in (each.doubt, each.note) if text)
    return {
        "recording": " ".join(path.name for path in recordings),
        "excluded": any(each.is_left_out for each in notes),
        "note": ". ".join(dict.fromkeys(remarks)),
    }


def _run_row(path: Path, record: RunRecord) -> dict[str, Any]:
    score = score_run(record)
    row = asdict(record.plan) | asdict(score)
    if score.hit_rate is None:  # nothing answered, which is not the same as no hit
        row |= dict.fromkeys(("hits", "wrong", "missed", "chance"))
    if record.plan.kind != "cursor":
        row |= dict.fromkeys(("limit", "target_size"))
    return row | {
        "run": path.name.removesuffix(RECORD_SUFFIX),
        "date": record.started[:10],
        "time": record.started[11:19],
        "learning": record.plan.learn,
        "simulated": record.simulated,
        "seconds": round(record.seconds, 2),
        "classes": ", ".join(record.plan.classes),
        "model": record.first_model,
    }


def _trial_rows(record: RunRecord) -> Iterator[dict[str, Any]]:
    first = next((trial.time for trial in record.trials if trial.time is not None), 0.0)
    for number, trial in enumerate(record.trials, 1):
        yield asdict(trial) | {
            "trial": number,
            "time": record.started[11:19],
            "onset": None if trial.time is None else round(trial.time - first, 3),
            "direction": record.edges.get(trial.target),
            "hit": None if trial.outcome in (None, "void") else trial.outcome == "hit",
        }
