"""The recordings that a call names, and the checksums that identify them."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from inspect import signature
from typing import Any

from bci_online import __version__
from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.recordings.reading import read_recording, read_recordings
from bci_online.recordings.recording import Recording
from bci_online.recordings.text import printable
from bci_online.training.alignment import CHUNK_VALUES

Input = PathLike | Recording
Inputs = Input | Iterable[Input]


def take_reading_options(options: dict[str, Any]) -> dict[str, Any]:
    """Move the keywords of `read_recording` out of `options`."""
    return {key: options.pop(key) for key in signature(read_recording).parameters if key in options}


def as_list(inputs: Inputs) -> list[Input]:
    return [inputs] if isinstance(inputs, str | os.PathLike | Recording) else list(inputs)


def read_inputs(inputs: Inputs, **reading: Any) -> list[Recording]:
    items = as_list(inputs)
    paths = [item for item in items if not isinstance(item, Recording)]
    if len(paths) == len(items):
        return read_recordings(paths, **reading)
    return [
        recording
        for item in items
        for recording in (
            [item] if isinstance(item, Recording) else read_recordings(item, **reading)
        )
    ]


def describe_inputs(recordings: Sequence[Recording]) -> list[dict[str, Any]]:
    """Names and checksums. `content` covers signal and events as read, whatever the format."""
    described = []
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
