"""A folder's recordings, in the order in which they were made.

A file's own time is no guide, as copying changes it. So a recording is dated by its session's name,
the console's record of its run, or its header. Those with no date come first, in order of name.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from bci_online.errors import InputError
from bci_online.learning.folder import session_time
from bci_online.recordings.file_types import detect_format
from bci_online.recordings.paths import expand_paths, natural_key
from bci_online.recordings.reading import header_time
from bci_online.text import read_text

_XDF_DATE = re.compile(rb"<datetime>([\d-]{10}T[\d:]{8})")
_XDF_HEADER_BYTES = 256  # the file's own header is its first chunk, and a few lines long
_DATED_FORMATS = ("edf", "gdf", "brainvision", "fif", "eeglab", "vendors")
_CACHED_FILES = 4096  # the console asks every few seconds


def list_runs(folder: Path) -> list[Path]:
    """Those in the folder and in the folders within, excluded or not. The oldest come first."""
    inner = (path for path in folder.iterdir() if path.is_dir() and path.name[0] != ".")
    return in_order({path for each in (folder, *inner) for path in recordings_in(each)})


def in_order(runs: Iterable[Path]) -> list[Path]:
    return sorted(runs, key=lambda path: (recorded_at(path) or datetime.min, natural_key(path)))


def recordings_in(folder: Path) -> list[Path]:
    try:
        return expand_paths(folder, with_excluded=True)
    except InputError as error:
        if isinstance(error.__cause__, OSError):  # one locked file must not hide all the others
            raise
        return []


def recorded_at(recording: Path) -> datetime | None:
    """By the clock of the place where it was made."""
    with suppress(OSError, InputError, ValueError, OverflowError):
        return (
            session_time(recording)
            or _time_of_run(recording)
            or _time_in_header(recording, recording.stat().st_mtime_ns)
        )
    return None


def _time_of_run(recording: Path) -> datetime | None:
    with suppress(InputError, ValueError, LookupError, TypeError):
        record = json.loads(read_text(recording.with_suffix(".run.json")))
        return datetime.fromisoformat(record["started"]).replace(tzinfo=None)
    return None


@lru_cache(maxsize=_CACHED_FILES)
def _time_in_header(recording: Path, _modified: int) -> datetime | None:
    name = detect_format(recording)
    if name == "xdf":
        with recording.open("rb") as file:
            found = _XDF_DATE.search(file.read(_XDF_HEADER_BYTES))
        return datetime.fromisoformat(found[1].decode()) if found else None
    seconds = header_time(recording) if name in _DATED_FORMATS else None
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None)
