"""The container of models and priors: a zip of one JSON document and `.npy` arrays.

Reading runs no code, and allocates no more than the size limit whatever the file claims.
"""

import hashlib
import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from bci_online.decoding.limits import MAX_MODEL_BYTES
from bci_online.decoding.model.documents import Arrays, from_document, to_document, version_of
from bci_online.errors import InputError, require
from bci_online.files import PathLike, atomic_write

T = TypeVar("T")

_MAX_DOCUMENT_BYTES = 8 * 2**20  # real ones hold kilobytes; it bounds the parser's memory
_REMEDIES = {
    "model": "A prior is made by `bci-online prior`.",
    "prior": "A prior goes to `train --prior`, which makes a model.",
}
_RECORDING_SUFFIXES = (
    ".edf",
    ".bdf",
    ".gdf",
    ".xdf",
    ".fif",
    ".set",
    ".vhdr",
    ".mat",
    ".csv",
    ".npz",
)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


class Format(NamedTuple):
    name: str
    version: int
    """The newest that this release reads."""

    @property
    def document(self) -> str:
        return f"{self.name}.json"


class _RefusedError(InputError):
    """The file is whole, but not one that this release takes."""


def content_hash(content: object) -> str:
    arrays: Arrays = {}
    digest = hashlib.sha256(json.dumps(to_document(content, arrays)).encode())
    for array in arrays.values():
        digest.update(repr(array.shape).encode() + array.tobytes())
    return digest.hexdigest()


def write_archive(path: PathLike, form: Format, content: object) -> None:
    arrays: Arrays = {}
    document = {"format_version": version_of(content), **to_document(content, arrays)}
    members = {form.document: json.dumps(document, indent=1, allow_nan=False).encode()}
    for name, array in arrays.items():
        buffer = io.BytesIO()
        np.lib.format.write_array(buffer, array, version=(1, 0), allow_pickle=False)
        members[name] = buffer.getvalue()
    require(
        sum(map(len, members.values())) <= MAX_MODEL_BYTES
        and len(members[form.document]) <= _MAX_DOCUMENT_BYTES,
        f"cannot write {path}: the {form.name} is over the size limit.",
    )
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            # A bare ZipInfo has a fixed date, so equal content gives equal bytes.
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def read_archive(path: PathLike, form: Format, kind: type[T]) -> T:
    if not Path(path).is_file():
        problem = "it is not a file" if Path(path).exists() else "no such file"
        raise InputError(f"cannot open the {form.name} {path}: {problem}.")
    try:
        with zipfile.ZipFile(path) as archive:
            content: T = _Reader(archive).read(form, kind)
    except _RefusedError as error:
        raise InputError(f"{path} {error}") from None
    except PermissionError as error:
        raise InputError(f"cannot open the {form.name} {path}: {error.strerror}.") from error
    except _DAMAGE as error:
        if Path(path).suffix.lower() in _RECORDING_SUFFIXES:
            raise InputError(
                f"{path} is a recording by its name, not a {form.name} file. "
                "Check the order of the arguments."
            ) from error
        cause = str(error).rstrip(".") or "it is cut short"
        raise InputError(
            f"{path} is damaged, or is not a {form.name} file: {cause}. "
            "Restore it from a copy, or make it again."
        ) from error
    return content


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._unread = {member.filename: member for member in archive.infolist()}

    def read(self, form: Format, kind: type[T]) -> Any:
        if sum(member.file_size for member in self._unread.values()) > MAX_MODEL_BYTES:
            raise _RefusedError(f"unpacks to more than the limit of {MAX_MODEL_BYTES >> 20} MiB.")
        for other, remedy in _REMEDIES.items():
            if other != form.name and f"{other}.json" in self._unread:
                raise _RefusedError(f"is a {other}, not a {form.name}. {remedy}")
        document = json.loads(self._take(form.document, _MAX_DOCUMENT_BYTES))
        version = document.get("format_version") if isinstance(document, dict) else None
        if type(version) is not int or version < 1:
            raise InputError("it has no format version")
        if version > form.version:
            raise _RefusedError(
                f"has format version {version}, newer than version {form.version}, which this "
                "release reads. Upgrade bci-online."
            )
        return from_document(kind, document, self._array, form.document)

    def _take(self, name: str, limit: int) -> bytes:
        # Each member is read once, so that references to it cannot multiply its size.
        require(name in self._unread, f"it lacks {name[:40]!r}")
        member = self._unread.pop(name)
        require(member.file_size <= limit, f"{name} is over the size limit")
        require(
            member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
            f"{name} has an unknown compression",
        )
        with self._archive.open(member) as file:
            return file.read(member.file_size)

    def _array(self, name: str) -> NDArray[Any]:
        file = io.BytesIO(self._take(name, MAX_MODEL_BYTES))
        try:
            require(np.lib.format.read_magic(file) == (1, 0), "unknown .npy version")
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        except Exception as error:  # NumPy's header parser lets errors of many kinds through
            raise InputError(f"{name} has no valid array header") from error
        require(dtype.kind in "fi" and dtype.itemsize == 8, f"{name} does not hold 64-bit numbers")
        size = len(file.getbuffer()) - file.tell()
        require(math.prod(shape) * 8 == size, f"{name} is not the size that its header claims")
        file.seek(0)
        array: NDArray[Any] = np.lib.format.read_array(file, allow_pickle=False)
        return array
