"""A person's days, read from the files in their folder."""

import os
from collections import defaultdict
from datetime import datetime
from functools import lru_cache
from itertools import chain
from pathlib import Path

import msgspec

from bci_online.console.models.choice import ModelFile, models_in, newest_sound
from bci_online.console.runs.run_file import RECORD_SUFFIX, RunRecord, read_record
from bci_online.console.runs.scores import RunScore, failed_its_check, score_run
from bci_online.console.wording import sentence
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from bci_online.learning.runs import recorded_at
from bci_online.recordings.run_notes import NOTES_FILE, note_on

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
    excluded: bool = False
    doubt: str = ""
    """Why the learner set it aside, unless the operator has decided."""
    note: str = ""
    in_question: bool = False
    """Whether the operator has yet to say if it is to be learned from."""


class ModelEntry(msgspec.Struct):
    name: str
    time: str
    trials: int | None
    accuracy: float | None
    """Cross-validated."""
    warnings: list[str]
    flaw: str | None


class Day(msgspec.Struct):
    date: str
    runs: list[RunEntry]
    models: list[ModelEntry]


class History(msgspec.Struct):
    days: list[Day]
    """The newest first, as are each day's runs and models."""
    model: str | None
    """The newest that is sound."""
    last_run: RunRecord | None
    unreadable: list[str]


def read_history(workspace: Workspace, person: str) -> History:
    runs: dict[str, list[RunEntry]] = defaultdict(list)
    models: dict[str, list[ModelEntry]] = defaultdict(list)
    history = History([], None, None, [])
    listing = workspace.listing(workspace.folder / person)
    for path in sorted((workspace.folder / person).glob(f"*{RECORD_SUFFIX}")):
        try:
            inside = workspace.existing(f"{person}/{path.name}")
            record, score = _read_run(inside, inside.stat().st_mtime_ns)
        except (InputError, OSError, ValueError):
            history.unreadable.append(path.name.encode(errors="replace").decode())
            continue
        runs[record.started[:10]].append(_run_entry(person, record, score))
        if history.last_run is None or record.started > history.last_run.started:
            history.last_run = record
    of_runs = {name for day in runs.values() for run in day for name in run.recordings}
    for name in listing["recordings"] + listing["excluded"]:
        if name not in of_runs:
            path = workspace.folder / name
            date, time = _shown(recorded_at(path), path)
            runs[date].append(RunEntry(time, [name]))
    for run in chain(*runs.values()):
        try:
            _add_notes(workspace, run)
        except InputError:
            history.unreadable = sorted({*history.unreadable, NOTES_FILE})
    found = models_in(workspace, workspace.folder / person)
    history.model = newest_sound(found)
    for model in found:
        date, time = _shown(model.made, workspace.folder / model.name)
        models[date].append(_model_entry(model, time))
    for date in sorted({*runs, *models}, reverse=True):
        in_order = sorted(runs[date], key=lambda run: run.time, reverse=True)
        history.days.append(Day(date, in_order, models[date]))
    return history


def _shown(made: datetime | None, path: Path) -> tuple[str, str]:
    """The date and the time. The file's own are a last resort."""
    moment = (made or datetime.fromtimestamp(path.stat().st_mtime)).isoformat()
    return moment[:10], moment[11:19]


def _add_notes(workspace: Workspace, run: RunEntry) -> None:
    paths = [workspace.folder / name for name in run.recordings if not name.startswith("..")]
    notes = [note_on(path) for path in paths]
    is_decided = any(note.excluded is not None for note in notes)
    run.excluded = any(note.is_left_out for note in notes)
    run.doubt = "" if is_decided else "".join(note.doubt for note in notes)
    run.note = next((note.note for note in notes if note.note), "")
    run.in_question &= bool(notes) and not is_decided


@lru_cache(maxsize=_CACHED_FILES)
def _read_run(path: Path, _modified: int) -> tuple[RunRecord, RunScore]:
    record = read_record(path)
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
        in_question=failed_its_check(record),
        model=record.first_model and in_workspace(record.first_model),
    )


def _model_entry(model: ModelFile, time: str) -> ModelEntry:
    made = model.provenance
    return ModelEntry(
        name=model.name,
        time=time,
        trials=sum((made.get("trials") or {}).values()) or None,
        accuracy=(made.get("cross_validation") or {}).get("accuracy"),
        warnings=made.get("warnings", []),
        flaw=model.flaw and sentence(model.flaw),
    )
