"""`bci-online runs`: list a person's or a study's runs, and exclude or annotate them."""

import argparse
from pathlib import Path
from typing import Any

from bci_online.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="a person's, or a study's")
    several: dict[str, Any] = {"action": "append", "default": []}
    add("--exclude", metavar="FILE", help="leave it out wherever the folder is read", **several)
    add("--include", metavar="FILE", help="take it back, even if the learner doubts it", **several)
    add("--note", nargs=2, metavar=("FILE", "TEXT"), help="replace the note on it", **several)
    add("--csv", choices=["runs", "trials"], help="print the results as CSV, with a row for each")


def run(args: argparse.Namespace) -> None:
    from bci_online.learning.runs import list_runs
    from bci_online.recordings.run_notes import change_note

    folder = Path(args.folder).expanduser()
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}. Give a person's, or a study's.")
    if not (runs := list_runs(folder)) and not args.csv:
        raise InputError(f"the folder {folder} holds no recording in a known format.")
    # All are found first, so that one wrong name changes nothing.
    excluded = [_find(name, folder, runs) for name in args.exclude]
    included = [_find(name, folder, runs) for name in args.include]
    notes = {_find(name, folder, runs): text for name, text in args.note}
    for path in set(excluded) & set(included):
        raise InputError(f"{path.name} cannot be both excluded and included.")
    for path in (*excluded, *included):
        change_note(path, excluded=path in excluded)
    for path, text in notes.items():
        change_note(path, note=text.strip())
    if args.csv:
        from bci_online.console.results import results_csv
        from bci_online.reports.spreadsheet import print_csv

        print_csv(results_csv(folder, args.csv))
    else:
        _print_runs(folder, runs)


def _find(name: str, folder: Path, runs: list[Path]) -> Path:
    """By its path from the folder or from here, or by its bare name if no other run has that."""
    from bci_online.recordings.file_types import header_of

    for place in folder / name, Path(name).expanduser():
        for path in runs if place.exists() else ():
            if path.samefile(header_of(place)):
                return path
    named = [path for path in runs if path.name == name]
    if len(named) > 1:
        example = named[0].relative_to(folder).as_posix()
        raise InputError(f"{len(named)} runs are named {name}. Say whose, as in {example}.")
    if not named:
        raise InputError(f"{folder} has no run {name}. `bci-online runs {folder}` lists them.")
    return named[0]


def _print_runs(folder: Path, runs: list[Path]) -> None:
    from bci_online.learning.runs import recorded_at
    from bci_online.recordings.run_notes import note_on
    from bci_online.reports.tables import ResultTable, as_text

    rows = []
    for path in sorted(runs, key=lambda path: path.relative_to(folder).parent.parts[:1]):
        note, time = note_on(path), recorded_at(path)
        state = "excluded" if note.excluded else "set aside" if note.is_left_out else "in use"
        remarks = ". ".join(filter(None, (note.doubt, note.note)))
        name = path.relative_to(folder).as_posix()
        rows.append([name, f"{time:%Y-%m-%d %H:%M}" if time else "unknown", state, remarks])
    header = ["run", "recorded", "state", "note"]
    for line in as_text(ResultTable(f"Runs in {folder}", header, rows, labels=len(header))):
        print(line.rstrip())
