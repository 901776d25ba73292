"""The recordings that a call names, and the checksums that identify them."""

import hashlib
import json
import logging
import os
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bci_online import __version__
from bci_online.decoding.model.provenance import InputRecord
from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.paths import expand_paths
from bci_online.recordings.read_options import ReadingOptions
from bci_online.recordings.reading import MneData, is_mne, read_recordings
from bci_online.recordings.recording import Recording
from bci_online.recordings.run_notes import left_out_among
from bci_online.text import printable
from bci_online.training.alignment import CHUNK_VALUES

log = logging.getLogger(__name__)

Input = PathLike | Recording | MneData
Inputs = Input | Iterable[Input]
Source = Path | Recording | MneData


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Move the keywords of `read_recording` out of `options`."""
    return {key: options.pop(key) for key in ReadingOptions.__annotations__ if key in options}


def as_list(inputs: Inputs) -> list[Input]:
    # MNE's objects and arrays can be iterated too, but not into recordings.
    is_one = isinstance(inputs, str | np.ndarray) or type(inputs).__module__.startswith("mne.")
    items: list[Any] = list(inputs) if isinstance(inputs, Iterable) and not is_one else [inputs]
    for item in items:
        if not isinstance(item, str | os.PathLike | Recording) and not is_mne(item):
            raise InputError(
                "a recording is a path, a Recording, or MNE's Raw or Epochs, not "
                f"{type(item).__name__}. Wrap samples with Recording.from_array, or fit an array "
                "of trials with an estimator of bci_online.methods."
            )
    return items


def own_classes(inputs: object) -> list[str] | None:
    """The conditions of MNE's Epochs, which were chosen when they were cut. Else None."""
    items = inputs if isinstance(inputs, list | tuple) else [inputs]
    if not items or not all(is_mne(item) and hasattr(item, "event_id") for item in items):
        return None
    return list(
        dict.fromkeys(str(name) for item in items for name in getattr(item, "event_id", ()))
    )


def identity(source: Source) -> str | int:
    """Equal for two names of one file."""
    return os.path.normcase(source.resolve()) if isinstance(source, Path) else id(source)


def expand_inputs(inputs: Inputs) -> list[Source]:
    """Folders and globs as their files, each once."""
    found: dict[str | int, Source] = {}
    for item in as_list(inputs):
        sources: Sequence[Source]
        sources = expand_paths(item) if isinstance(item, str | os.PathLike) else [item]
        for source in sources:
            found.setdefault(identity(source), source)
    return list(found.values())


def read_inputs(inputs: Inputs, **reading: Any) -> list[Recording]:
    sources = expand_inputs(inputs)
    # A shell's wildcard names every file, and nobody may have meant this one.
    for path in sorted(left_out_among(each for each in sources if isinstance(each, Path))):
        log.warning("%s is excluded, but is read as it was named.", printable(path.name))
    unread = [source for source in sources if not isinstance(source, Recording)]
    read = read_recordings(unread, **reading)
    if len(read) != len(unread):  # files of one trial each were joined
        return [*read, *(source for source in sources if isinstance(source, Recording))]
    remaining = iter(read)
    return [source if isinstance(source, Recording) else next(remaining) for source in sources]


def describe_inputs(recordings: Sequence[Recording]) -> list[InputRecord]:
    """Names and checksums. `content` covers signal and events as read, whatever the format."""
    described: list[InputRecord] = []
    seen: dict[bytes, Recording] = {}
    for recording in recordings:
        digest = hashlib.sha256()
        step = CHUNK_VALUES // len(recording.channels)
        for start in range(0, recording.samples, step):
            digest.update(recording.read(start, start + step).tobytes())
        # A copy would be tested on a model that was trained on its twin.
        if twin := seen.get(digest.digest()):
            names = (printable(str(each.path or each.name)) for each in (twin, recording))
            raise InputError("{} and {} hold the same signal. Leave one out.".format(*names))
        seen[digest.digest()] = recording
        layout = ("channels", "sfreq", "segments", "events", "kind", "epoched", "simulated")
        digest.update(
            json.dumps([getattr(recording, name) for name in layout], default=float).encode()
        )
        described.append(
            {"name": recording.name, "sha256": _file_hash(recording), "content": digest.hexdigest()}
        )
    return described


def versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "scikit-learn", "mne")
    return {"bci-online": __version__} | {name: version(name) for name in libraries}


def _file_hash(recording: Recording) -> str | None:
    if recording.path is None or not recording.path.is_file():
        return None
    with recording.path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
