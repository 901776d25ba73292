"""Events from a file of their own: onsets and labels, or labels for trials that lack them."""

from pathlib import Path

import numpy as np

from bci_online.errors import InputError
from bci_online.recordings.contents import Contents
from bci_online.recordings.read_options import Options
from bci_online.recordings.recording import Event
from bci_online.recordings.tabular import events as tables
from bci_online.recordings.timeline import Annotation
from bci_online.recordings.variables.conventions import biosig
from bci_online.recordings.variables.marks import Marks
from bci_online.recordings.variables.search import MarkSearch
from bci_online.recordings.variables.tree import Variables, holds_variables


def read_events(
    path: Path, contents: Contents, options: Options
) -> tuple[list[Event], list[Annotation]]:
    """Those given at a sample, and those given in seconds."""
    _check(path)
    if path.name.casefold().endswith((".fif", ".fif.gz")):
        return [], _from_fif(path, contents)
    if not holds_variables(path):
        return tables.read_events(path, contents, options.encoding)
    sfreq = contents.timeline.sfreq
    marks = _marks(path, options, sfreq, None if contents.epoched else contents.timeline.samples)
    contents.warnings += marks.warnings
    if marks.positions is None:
        return contents.labelled(marks.labels, path.name), []
    if marks.is_mne_array:
        marks.positions -= contents.first_sample or 0
    return [], marks.annotations(sfreq)


def count_labels(options: Options) -> int:
    """How many trials the events file labels, which tells an array's axes apart. 0 if unknown."""
    if (path := options.events) is None or path.name.casefold().endswith((".fif", ".fif.gz")):
        return 0
    _check(path)
    if holds_variables(path):
        return len(_marks(path, options, 1.0, None).labels)
    return len(tables.read_event_table(path, options.encoding).lines)


def _check(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"the events file {path} does not exist.")
    if path.suffix.casefold() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path.name} is a workbook. Save it as CSV.")


def _marks(path: Path, options: Options, sfreq: float, samples: int | None) -> Marks:
    """`samples` is the signal's length, and None where it is cut into trials."""
    variables = Variables.load(path)
    chosen = next(iter(variables)) if len(variables) == 1 else None
    if options.label_variable:
        variables, chosen = variables.resolve(options.label_variable, "--label-variable")
    search = MarkSearch(variables, "", sfreq, samples or np.inf)
    layout = None if chosen or samples is None else biosig(variables, sfreq)
    marks = (layout and layout.marks) or search.listed(chosen) or search.counted(chosen, None)
    if marks is None:
        raise InputError(
            f"{path.name} has no variable that is plainly its labels. Name one with "
            f"--label-variable, as in mrk.y or mrk(2).y. It holds {variables.listing()}."
        )
    # Where trials are cut already, onsets are those of a recording that is not here.
    return marks if samples else Marks(marks.labels, warnings=marks.warnings)


def _from_fif(path: Path, contents: Contents) -> list[Annotation]:
    import mne

    sfreq = contents.timeline.sfreq
    first = contents.first_sample or 0
    if mne.what(path) == "events":
        rows = mne.read_events(path, verbose="error").tolist()
        return [Annotation((sample - first) / sfreq, str(code)) for sample, _, code in rows]
    return [
        Annotation(
            float(note["onset"]) - first / sfreq, str(note["description"]), float(note["duration"])
        )
        for note in mne.read_annotations(path)
    ]
