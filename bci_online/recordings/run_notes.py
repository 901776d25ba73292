"""What has been said of a folder's recordings: which are left out, and why.

It is kept beside them in `run-notes.json`. The fields are that file's format. A note is filed under
its recording's name, but holds for its content: it follows a file that is renamed or copied, and
does not pass to a new recording of the old name.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from bci_online.errors import InputError
from bci_online.files import atomic_write, take_lock
from bci_online.recordings.stamps import Stamp, bears, stamp_of
from bci_online.text import read_text

NOTES_FILE = "run-notes.json"
_VERSION = 1


class RunNote(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    excluded: bool | None = None
    """What a person decided, if anyone has. It overrules `doubt`."""
    doubt: str = ""
    """Why the learner set the run aside."""
    note: str = ""
    stamp: Stamp | None = None
    """Without one, the note goes by name alone."""

    @property
    def is_left_out(self) -> bool:
        return bool(self.doubt) if self.excluded is None else self.excluded

    @property
    def is_vouched_for(self) -> bool:
        return self.excluded is False


class _NotesFile(msgspec.Struct):
    version: int
    runs: dict[str, RunNote]


def read_notes(folder: Path) -> dict[str, RunNote]:
    """A damaged file is an error, since to pass over it would bring the excluded runs back."""
    path = folder / NOTES_FILE
    if not os.path.lexists(path):
        return {}
    try:
        stored = msgspec.json.decode(read_text(path), type=_NotesFile)
    except msgspec.DecodeError as error:
        raise InputError(
            f"cannot read {path} ({error}). Mend it, or delete it to take every run back."
        ) from error
    if stored.version > _VERSION:
        raise InputError(f"{path} is from a later release. Upgrade bci-online.")
    return stored.runs


def note_on(recording: Path) -> RunNote:
    return _note_among(read_notes(recording.parent), recording)


def left_out_among(recordings: Iterable[Path]) -> set[Path]:
    paths = list(recordings)
    notes = {folder: read_notes(folder) for folder in {path.parent for path in paths}}
    return {path for path in paths if _note_among(notes[path.parent], path).is_left_out}


def _note_among(notes: dict[str, RunNote], recording: Path) -> RunNote:
    """Its own comes first, so that one of two copies can be taken back."""
    own = notes.get(recording.name)
    if own and (not own.stamp or not recording.exists() or bears(recording, own.stamp)):
        return own
    borne = (note for note in notes.values() if note.stamp and bears(recording, note.stamp))
    return max(borne, key=lambda note: note.is_left_out, default=RunNote())


def _refile(notes: dict[str, RunNote], recording: Path) -> RunNote:
    """Take out the recording's note, by whatever name it once had, and free its present name."""
    found = _note_among(notes, recording)
    for name, note in list(notes.items()):
        if note.stamp and not bears(recording.parent / name, note.stamp):
            if note is found:
                del notes[name]
            elif name == recording.name:  # its file is elsewhere now, and may come back
                notes[f"{name} {note.stamp['sha256']}"] = note
    notes.pop(recording.name, None)
    return found


def change_note(recording: Path, **changes: Any) -> None:
    """The lock is for a learner and an operator who write at the same moment."""
    folder = recording.parent
    with take_lock(folder / f".{NOTES_FILE}.lock", wait=True):
        notes = read_notes(folder)
        changed = msgspec.structs.replace(_refile(notes, recording), stamp=None, **changes)
        if changed != RunNote():
            with suppress(OSError):
                if (stamp := stamp_of(recording))["bytes"]:  # every file bears an empty one
                    changed = msgspec.structs.replace(changed, stamp=stamp)
            notes[recording.name] = changed
        try:
            content = msgspec.json.encode(_NotesFile(_VERSION, notes), order="sorted")
        except UnicodeError as error:
            raise InputError("a run's name and note must be Unicode text.") from error
        with atomic_write(folder / NOTES_FILE) as file:
            file.write(msgspec.json.format(content) + b"\n")
