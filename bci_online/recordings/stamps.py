"""Knowing a recording's file by its content.

A daemon learns from an XDF file that is still being written. So a stamp is of the bytes that were
there at the time, and stays true as the file grows. Only their two ends are hashed, as that is done
after every trial. Any other file is hashed whole too, since its labels can be corrected in place.
"""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import NotRequired, TypedDict

from bci_online.recordings.xdf_writer import MAGIC

_END_BYTES = 2**16  # the first hold the header, and both hold signal
_CACHED_DIGESTS = 2**15  # the console asks every few seconds, for every model and run


class Stamp(TypedDict):
    bytes: int
    sha256: str
    """Of the two ends."""
    whole: NotRequired[str]


def stamp_of(path: Path) -> Stamp:
    """Raises OSError. A recording that is a folder is known only by being there."""
    size = 0 if path.is_dir() else path.stat().st_size
    stamp = Stamp(bytes=size, sha256=_digest(path, size, _state(path)))
    if size:
        with path.open("rb") as file:
            if file.read(len(MAGIC)) != MAGIC:
                stamp["whole"] = checksum(path)
    return stamp


def bears(path: Path, stamp: Stamp) -> bool:
    try:
        return (
            path.stat().st_size >= stamp["bytes"]
            and _digest(path, stamp["bytes"], _state(path)) == stamp["sha256"]
            and ("whole" not in stamp or checksum(path) == stamp["whole"])
        )
    except OSError:
        return False


def checksum(path: Path) -> str:
    """Of the whole file. Raises OSError."""
    return _digest(path, None, _state(path))


def _state(path: Path) -> object:
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=_CACHED_DIGESTS)
def _digest(path: Path, size: int | None, _as_of: object) -> str:
    """Of the ends of the first `size` bytes, or of all the file."""
    digest = hashlib.sha256()
    if size != 0:
        with path.open("rb") as file:
            if size is None:
                return hashlib.file_digest(file, "sha256").hexdigest()
            for start in 0, max(size - _END_BYTES, 0):
                file.seek(start)
                digest.update(file.read(min(size, _END_BYTES)))
    return digest.hexdigest()
