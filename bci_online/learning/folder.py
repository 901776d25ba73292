"""One person's folder.

    session-2026-03-09-141500.xdf                  what `serve` recorded
    session-2026-03-09-141500-0003-from-ID.bci     its third model; ID is the one it was given
    .learning/session-2026-03-09-141500.xdf/       its examples, a file each

Every file appears whole, under a new name. The examples are a cache: they spare the next session
from reading hours of signal, and count only for as long as their recording is there.
"""

import logging
import os
import re
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from bci_online.decoding.model.model import Model, load_model
from bci_online.errors import InputError
from bci_online.files import PathLike, atomic_write
from bci_online.learning.examples import Example, Span

log = logging.getLogger(__name__)

SESSION_NAME = "session-%Y-%m-%d-%H%M%S"


def session_time(path: Path) -> datetime | None:
    """From the name of a session's recording, or of one of its models."""
    try:
        return datetime.strptime(re.sub(r"-\d+-from-\w+$", "", path.stem), SESSION_NAME)
    except ValueError:
        return None


class PersonFolder:
    def __init__(self, path: PathLike, *, create: bool = False) -> None:
        self.path = Path(os.path.expanduser(path)).absolute()  # noqa: PTH111
        if create and not self.path.exists():
            _make(self.path)
        if not self.path.is_dir():
            problem = "it is a file" if self.path.exists() else "there is no such folder"
            raise InputError(f"cannot learn from {path}: {problem}. Give one person's folder.")

    def new_recording(self) -> Path:
        moment = datetime.now()
        while (path := self.path / f"{moment:{SESSION_NAME}}.xdf").exists():
            moment += timedelta(seconds=1)
        return path

    def resume(self, model: Model) -> tuple[Model, Path | None]:
        """The last model that was learned from this one, if any, and its file."""
        path = None
        passed = set()
        while model.id not in passed:
            passed.add(model.id)
            for later in sorted(self.path.glob(f"session-*-from-{model.id}.bci"), reverse=True):
                try:
                    model = load_model(later)
                except InputError as error:
                    log.warning("an earlier model is used, as %s", error)
                else:
                    path = later
                    break
        return model, path

    def save_model(self, model: Model, recording: str, origin: str) -> Path:
        session = Path(recording).stem
        numbers = (path.stem.split("-")[-3] for path in self.path.glob(f"{session}-*-from-*.bci"))
        number = 1 + max((int(text) for text in numbers if text.isdecimal()), default=0)
        path = self.path / f"{session}-{number:04}-from-{origin}.bci"
        model.save(path)
        return path

    def cache(self, recording: str) -> Path:
        return self.path / ".learning" / recording

    def begin(self, recording: str) -> None:
        """From now on, a recording's examples are those of its cache, be it empty."""
        _make(self.cache(recording))

    def example_files(self, recording: str) -> list[Path]:
        """Oldest first."""
        return sorted(self.cache(recording).glob("*.npz"))

    def save_example(self, example: Example, model: Model, number: int) -> None:
        self.begin(example.recording)
        with atomic_write(self.cache(example.recording) / f"{number:08}.npz") as file:
            np.savez(
                file,
                signal=example.signal,
                cue=example.cue,
                target=example.target,
                answer=example.answer or "",
                channels=model.channels,
                sfreq=model.sfreq,
            )


def load_example(path: Path, model: Model) -> Example | None:
    """None if it is damaged, or of no use to this model."""
    span = Span.of(model)
    damage = OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile
    with suppress(*damage), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        signal, cue, target = stored["signal"], int(stored["cue"]), str(stored["target"])
        if (
            tuple(stored["channels"]) == model.channels
            and stored["sfreq"] == model.sfreq
            and target in model.classes
            and signal.shape[1:] == (len(model.channels),)
            and -span.start <= cue <= len(signal) - span.end
        ):
            answer = str(stored["answer"]) or None
            return Example(signal[: cue + span.end], cue, target, answer, path.parent.name)
    return None


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from error
