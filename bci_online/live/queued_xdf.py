"""An XDF file that any thread can add to without waiting for the disk.

Callers only queue. One thread writes, unbuffered, so a killed process loses the queue and no more.
"""

import io
import itertools
import logging
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pylsl

from bci_online.errors import InputError
from bci_online.recordings.xdf_writer import Samples, Stamps, XdfWriter

log = logging.getLogger(__name__)

MOST_QUEUED_BYTES = 2**27  # 128 MiB: several minutes of 64 channels at 1 kHz
_WRITE_EVERY = 0.2  # seconds: what a killed process loses, against the number of chunks
_ENTRY_BYTES = 400  # what Python spends on an entry, beside its samples


class _Batch(NamedTuple):
    """Consecutive pieces of one stream, which become one chunk."""

    number: int
    samples: list[Samples]
    stamps: list[Stamps]


_Step = Callable[[XdfWriter], None]


class _WholeWrites(io.FileIO):
    """A write that fails leaves nothing behind, as readers trip over half a chunk."""

    def write(self, data: Any, /) -> int:
        start, rest = self.tell(), memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError:
            with suppress(OSError):
                self.truncate(start)
            raise
        return len(data)


class QueuedXdf:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.error: str | None = None
        self.written = 0
        self._file, self._writer = _create(path)
        self._lock = threading.Lock()
        self._queue: list[_Batch | _Step] = []
        self._batches: dict[int, _Batch] = {}
        self._queued_bytes = 0
        self._broken = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="xdf-writer", daemon=True)
        self._thread.start()

    def put_step(self, step: _Step) -> None:
        """Queue a call on the writer, to follow all that is queued."""
        with self._lock:
            if self.error is None and not self._closing.is_set():
                self._queue.append(step)
                self._batches = {}

    def put_samples(self, number: int, samples: Samples, stamps: Stamps, size: int) -> None:
        with self._lock:
            if self.error is not None or self._closing.is_set():
                return
            if (batch := self._batches.get(number)) is None:
                batch = self._batches[number] = _Batch(number, [], [])
                self._queue.append(batch)
            batch.samples.append(samples)
            batch.stamps.append(stamps)
            self._queued_bytes += size + _ENTRY_BYTES
            is_full = self._queued_bytes > MOST_QUEUED_BYTES
        if is_full:
            self._fail("the disk does not keep up")

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(_WRITE_EVERY)
            with self._lock:
                entries, self._queue, self._batches, self._queued_bytes = self._queue, [], {}, 0
            for entry in entries:
                if isinstance(entry, _Batch):
                    self._write_batch(entry)
                else:
                    self._attempt(entry)
        self._attempt(XdfWriter.finish)
        self._attempt(lambda _: os.fsync(self._file.fileno()))
        with suppress(OSError):
            self._file.close()

    def _write_batch(self, batch: _Batch) -> None:
        def write(writer: XdfWriter) -> None:
            is_array = isinstance(batch.samples[0], np.ndarray)
            rows = np.concatenate(batch.samples) if is_array else [*itertools.chain(*batch.samples)]
            writer.write(batch.number, rows, np.concatenate(batch.stamps))

        self._attempt(write)
        if not self._broken:
            self.written += sum(map(len, batch.stamps))

    def _attempt(self, step: _Step) -> None:
        if self._broken:
            return
        try:
            step(self._writer)
        except Exception as error:  # noqa: BLE001 - whatever ends the recording must be reported
            self._broken = True
            self._fail(getattr(error, "strerror", None) or repr(error))

    def _fail(self, cause: str) -> None:
        with self._lock:
            if self.error is not None:
                return
            self.error = f"recording to {self.path} has stopped: {cause}. What it holds is kept."
        log.error("%s", self.error)


def _create(path: Path) -> tuple[io.FileIO, XdfWriter]:
    try:
        file = _WholeWrites(path, "x")
    except FileExistsError as error:
        raise InputError(f"{path} exists, and is never overwritten. Give a new name.") from error
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from error
    try:
        return file, XdfWriter(file)
    except OSError as error:
        file.close()
        path.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}.") from error


class Track:
    """One stream in the file, fed by one thread. No method blocks or fails."""

    def __init__(self, file: QueuedXdf, number: int, xml: str) -> None:
        self.offset: float | None = None
        """The last that was noted."""
        self._file = file
        self._number = number
        self._is_open = True
        file.put_step(lambda writer: writer.add_stream(number, xml))

    def write(self, samples: Samples, stamps: Stamps) -> None:
        """Samples × channels, with their stamps as LSL delivered them. Both are copied."""
        if not (self._is_open and len(stamps)):
            return
        if isinstance(samples, np.ndarray) and samples.dtype != object:
            self._file.put_samples(self._number, samples.copy(), np.array(stamps), samples.nbytes)
        else:
            rows = [list(row) for row in samples]
            size = sum(len(text) for row in rows for text in row)
            self._file.put_samples(self._number, rows, np.array(stamps), size)

    def clock_offset(self, offset: float, stamp: float | None = None) -> None:
        """Note what turns the stream's stamps into our time: now, or at this stamp."""
        self.offset = offset
        if self._is_open:
            now = pylsl.local_clock() if stamp is None else stamp + offset
            self._file.put_step(lambda writer: writer.clock_offset(self._number, now, offset))

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._file.put_step(lambda writer: writer.close_stream(self._number))
