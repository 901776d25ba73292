"""Knowing a recording's file by its content, at a cost that does not grow with the file.

A daemon learns from a recording that is still being written. So a stamp is of the bytes that were
there at the time, and stays true as the file grows.
"""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import TypedDict

_END_BYTES = 2**16  # hashed at each end: the first hold the header, and both hold signal
_CACHED_STAMPS = 4096  # the console asks every few seconds, for every model


class Stamp(TypedDict):
    bytes: int
    sha256: str


def stamp_of(path: Path) -> Stamp:
    """Raises OSError. A recording that is a folder is known only by being there."""
    status = path.stat()
    size = 0 if path.is_dir() else status.st_size
    return Stamp(bytes=size, sha256=_digest(path, size, (status.st_mtime_ns, status.st_size)))


def bears(path: Path, stamp: Stamp) -> bool:
    try:
        status = path.stat()
        return (
            _digest(path, stamp["bytes"], (status.st_mtime_ns, status.st_size)) == stamp["sha256"]
        )
    except OSError:
        return False


@lru_cache(maxsize=_CACHED_STAMPS)
def _digest(path: Path, size: int, _state: object) -> str:
    digest = hashlib.sha256()
    if size:
        with path.open("rb") as file:
            for start in 0, max(size - _END_BYTES, 0):
                file.seek(start)
                digest.update(file.read(min(size, _END_BYTES)))
    return digest.hexdigest()
