"""A person's days, read from the files in their folder."""

import os
from collections import defaultdict
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import msgspec

from bci_online.console.runs.run_file import RECORD_SUFFIX, RunRecord
from bci_online.console.runs.scores import RunScore, score_run
from bci_online.console.workspace import Workspace
from bci_online.decoding.model.model import load_model
from bci_online.errors import InputError
from bci_online.text import read_text

_MODELS_A_DAY = 3  # a learning daemon keeps dozens
_CACHED_FILES = 4096


class RunEntry(msgspec.Struct):
    """A recording that the console did not make has no kind and no score."""

    time: str
    recordings: list[str]
    kind: str | None = None
    learned: bool = False
    simulated: bool = False
    score: RunScore | None = None
    model: str | None = None


class ModelEntry(msgspec.Struct):
    name: str
    time: str
    trials: int | None
    accuracy: float | None
    """Cross-validated."""
    warnings: list[str]


class Day(msgspec.Struct):
    date: str
    runs: list[RunEntry]
    models: list[ModelEntry]
    older_models: int


class History(msgspec.Struct):
    days: list[Day]
    """The newest first, as are each day's runs and models."""
    model: str | None
    """The newest."""
    last_run: RunRecord | None
    unreadable: list[str]


def read_history(workspace: Workspace, person: str) -> History:
    runs: dict[str, list[RunEntry]] = defaultdict(list)
    models: dict[str, list[str]] = defaultdict(list)
    history = History([], None, None, [])
    listing = workspace.listing(workspace.folder / person)
    for path in sorted((workspace.folder / person).glob(f"*{RECORD_SUFFIX}")):
        try:
            inside = workspace.existing(f"{person}/{path.name}")
            record, score = _read_run(inside, inside.stat().st_mtime_ns)
        except (InputError, OSError, ValueError, ZeroDivisionError):
            history.unreadable.append(path.name.encode(errors="replace").decode())
            continue
        runs[record.started[:10]].append(_run_entry(person, record, score))
        if history.last_run is None or record.started > history.last_run.started:
            history.last_run = record
    of_runs = {name for day in runs.values() for run in day for name in run.recordings}
    for name in listing["recordings"]:
        if name not in of_runs:
            written = _written(workspace.folder / name)
            runs[written[:10]].append(RunEntry(written[11:19], [name]))
    for name in listing["models"]:
        models[_written(workspace.folder / name)[:10]].append(name)
    history.model = next(iter(listing["models"]), None)
    for date in sorted({*runs, *models}, reverse=True):
        shown = [_model_entry(workspace, name) for name in models[date][:_MODELS_A_DAY]]
        in_order = sorted(runs[date], key=lambda run: run.time, reverse=True)
        history.days.append(Day(date, in_order, shown, len(models[date]) - len(shown)))
    return history


def _written(path: Path) -> str:
    return datetime.fromtimestamp(path.stat().st_mtime).isoformat()


@lru_cache(maxsize=_CACHED_FILES)
def _read_run(path: Path, _modified: int) -> tuple[RunRecord, RunScore]:
    record = msgspec.json.decode(read_text(path), type=RunRecord)
    return record, msgspec.structs.replace(score_run(record), running=[])


def _run_entry(person: str, record: RunRecord, score: RunScore) -> RunEntry:
    def in_workspace(name: str) -> str:
        return Path(os.path.normpath(f"{person}/{name}")).as_posix()

    return RunEntry(
        time=record.started[11:19],
        recordings=[in_workspace(name) for name in record.recordings],
        kind=record.plan.kind,
        learned=record.plan.learn,
        simulated=record.simulated,
        score=score,
        model=record.first_model and in_workspace(record.first_model),
    )


def _model_entry(workspace: Workspace, name: str) -> ModelEntry:
    path = workspace.existing(name)
    return ModelEntry(name, _written(path)[11:19], *_model_figures(path, path.stat().st_mtime_ns))


@lru_cache(maxsize=_CACHED_FILES)
def _model_figures(path: Path, _modified: int) -> tuple[int | None, float | None, list[str]]:
    try:
        provenance = load_model(path).provenance
    except InputError as error:
        return None, None, [str(error)]
    counts = provenance.get("trials") or {}
    score = provenance.get("cross_validation") or {}
    return sum(counts.values()) or None, score.get("accuracy"), provenance.get("warnings", [])
