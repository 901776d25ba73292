"""A recording's examples, a file each, in `.learning/NAME/` beside it.

They carry today's trials from the daemon to the learner's process, and spare later days from
reading hours of signal. `cache.json` says what they are of and how many there should be. A cache
that does not agree with it is not used: the recording is read instead.
"""

import shutil
import zipfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from bci_online.decoding.model.model import Model
from bci_online.errors import InputError
from bci_online.files import atomic_write
from bci_online.learning.examples import MOST_TRIALS, Example, Span
from bci_online.recordings.stamps import Stamp, bears, stamp_of

_FOLDER = ".learning"
_VERSION = 1


class _Contents(msgspec.Struct):
    version: int
    recording: Stamp
    cues: dict[str, str]
    """The markers that were trials, and their classes."""
    count: int
    """The examples are numbered from 1 to this. Only the newest `MOST_TRIALS` are kept."""


class TrialCache:
    def __init__(self, recording: Path) -> None:
        self._recording = recording
        self._folder = recording.parent / _FOLDER / recording.name
        self._contents = self._folder / "cache.json"

    @property
    def count(self) -> int:
        return contents.count if (contents := self._read_contents()) else 0

    def load(self, model: Model) -> list[Example] | None:
        """Oldest first. None unless it is whole, of this very recording, and fit for the model."""
        contents = self._read_contents()
        if not contents or contents.cues != model.cue_classes:
            return None
        examples = self.between(0, contents.count, model)
        is_whole = len(examples) == min(contents.count, MOST_TRIALS)
        return examples if is_whole and bears(self._recording, contents.recording) else None

    def between(self, after: int, last: int, model: Model) -> list[Example]:
        """By their numbers, and but for those that are missing or of no use to this model."""
        numbers = range(max(after, last - MOST_TRIALS) + 1, last + 1)
        return [example for number in numbers if (example := self._read(number, model))]

    def save(self, example: Example, model: Model, number: int) -> None:
        with suppress(OSError):  # writing then says what is wrong
            self._folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(self._file(number)) as file:
            np.savez(
                file,
                signal=example.signal,
                cue=example.cue,
                target=example.target,
                answer=example.answer or "",
                channels=model.channels,
                sfreq=model.sfreq,
            )
        self.declare(model, number)
        with suppress(OSError):
            self._file(number - MOST_TRIALS).unlink()

    def declare(self, model: Model, count: int) -> None:
        """Say that the recording, as it is now, has given this many examples."""
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            contents = _Contents(_VERSION, stamp_of(self._recording), model.cue_classes, count)
        except OSError as error:
            raise InputError(f"cannot use {error.filename}: {error.strerror}.") from error
        with atomic_write(self._contents) as file:
            file.write(msgspec.json.encode(contents))

    def remake(self, examples: Sequence[Example], model: Model) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        for number, example in enumerate(examples, start=1):
            self.save(example, model, number)
        self.declare(model, len(examples))

    def _file(self, number: int) -> Path:
        return self._folder / f"{number:08}.npz"

    def _read_contents(self) -> _Contents | None:
        with suppress(OSError, ValueError):
            contents = msgspec.json.decode(self._contents.read_bytes(), type=_Contents)
            return contents if contents.version == _VERSION else None
        return None

    def _read(self, number: int, model: Model) -> Example | None:
        span, path = Span.of(model), self._file(number)
        damage = OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile
        with suppress(*damage), path.open("rb") as file, np.load(file, allow_pickle=False) as kept:
            signal, cue, target = kept["signal"], int(kept["cue"]), str(kept["target"])
            if (
                tuple(kept["channels"]) == model.channels
                and kept["sfreq"] == model.sfreq
                and target in model.classes
                and signal.shape[1:] == (len(model.channels),)
                and -span.start <= cue <= len(signal) - span.end
            ):
                answer = str(kept["answer"]) or None
                source = self._recording
                return Example(signal[: cue + span.end], cue, target, answer, source.name, source)
        return None


def drop_caches(folder: Path, *, but: Collection[str]) -> None:
    """Those of the folder's recordings, but for these names."""
    for cache in (folder / _FOLDER).glob("*"):
        if cache.name not in but:
            shutil.rmtree(cache, ignore_errors=True)
