"""An XDF file that any thread can add to without waiting for the disk.

Callers only queue. One thread writes, unbuffered, so a killed process loses the queue and no more.
What the disk refuses stays queued, and is tried again. Once the queue is full, new samples are
left out until half of it is written. Their stamps then show one gap, and the footer counts them.
"""

import io
import itertools
import logging
import os
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pylsl

from bci_online.decoding.signal.gaps import CERTAIN_GAP
from bci_online.errors import InputError
from bci_online.recordings.xdf_writer import Samples, Stamps, XdfWriter

log = logging.getLogger(__name__)

MOST_QUEUED_BYTES = 2**27  # 128 MiB: several minutes of 64 channels at 1 kHz
_WRITE_EVERY = 0.2  # seconds: what a killed process loses, against the number of chunks
_ENTRY_BYTES = 400  # what Python spends on an entry, beside its samples
_HUNG_SECONDS = 5.0  # for one write; a sleeping hard disk spins up in less
_PATIENCE_SECONDS = 10.0  # trouble that lasts longer will not pass without somebody's help
_SHORTEST_GAP = 2 * CERTAIN_GAP  # seconds, so that a reader cannot take it for jitter


@dataclass
class _Batch:
    """Consecutive pieces of one stream, which become one chunk."""

    number: int
    samples: list[Samples] = field(default_factory=list)
    stamps: list[Stamps] = field(default_factory=list)
    size: int = 0

    def __call__(self, writer: XdfWriter) -> None:
        is_array = isinstance(self.samples[0], np.ndarray)
        rows = np.concatenate(self.samples) if is_array else [*itertools.chain(*self.samples)]
        writer.write(self.number, rows, np.concatenate(self.stamps))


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
                self.seek(start)
                self.truncate()
            raise
        return len(data)


class QueuedXdf:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.written = 0
        self._file, self._writer = _create(path)
        self._lock = threading.Lock()
        self._queue: deque[_Step] = deque()
        self._batches: dict[int, _Batch] = {}  # those in the queue that may still grow
        self._queued_bytes = 0
        self._lost: Counter[int] = Counter()  # samples, by stream
        self._loss: str | None = None  # its cause
        self._refusal: str | None = None  # why the last write failed, if it did
        self._trying_since: float | None = None  # to write the first in the queue
        self._full_since: float | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="xdf-writer", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        """Why samples are not reaching the file now."""
        is_full = self._full_since is not None
        if not (self._refusal or is_full or self._seconds_trying() > _HUNG_SECONDS):
            return None
        fate = "Samples are being lost" if is_full else "Samples wait in memory"
        return f"cannot write to {self.path}: {self._cause()}. {fate} until that is mended."

    @property
    def error(self) -> str | None:
        """Why the file is not whole, or may well not become so."""
        with self._lock:
            loss, count = self._loss, self._lost.total()
        if loss:
            lacking = f"{count:,} samples" if count else "its end"
            return f"{self.path} lacks {lacking}: {loss}. What it holds is kept."
        return self.trouble if self._seconds_trying() > _PATIENCE_SECONDS else None

    def put_step(self, step: _Step) -> None:
        """Queue a call on the writer, to follow all that is queued. None is ever left out."""
        with self._lock:
            if not self._closing.is_set():
                self._queue.append(step)
                self._batches = {}

    def put_footer(self, number: int) -> None:
        self.put_step(lambda writer: writer.close_stream(number, self._lost[number]))

    def put_samples(self, number: int, samples: Samples, stamps: Stamps, size: int) -> None:
        with self._lock:
            if self._closing.is_set():
                return
            if self._full_since is not None:
                self._lose(number, len(stamps), self._loss or self._cause())
                return
            if (batch := self._batches.get(number)) is None:
                batch = self._batches[number] = _Batch(number)
                self._queue.append(batch)
            batch.samples.append(samples)
            batch.stamps.append(stamps)
            batch.size += size + _ENTRY_BYTES
            self._queued_bytes += size + _ENTRY_BYTES
            if self._queued_bytes <= MOST_QUEUED_BYTES:
                return
            self._full_since = time.monotonic()
        log.error("%s", self.trouble)

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._thread.join()

    def _cause(self) -> str:
        return self._refusal or "the disk does not keep up"

    def _seconds_trying(self) -> float:
        since = self._trying_since
        return 0.0 if since is None else time.monotonic() - since

    def _lose(self, number: int, count: int, cause: str) -> None:
        self._lost[number] += count
        self._loss = cause

    def _run(self) -> None:
        while not self._closing.wait(_WRITE_EVERY):
            was_in_trouble = self._refusal or self._full_since is not None
            self._write_queue()
            self._admit_samples_again()
            if self._refusal and not was_in_trouble:
                log.error("%s", self.trouble)
            elif was_in_trouble and not self.trouble:
                log.warning("the recording goes on. %s", self.error or "Nothing was lost.")
        self._queue.append(self._finish)
        self._write_queue()
        while self._queue:  # the disk has had its last chance
            self._remove_first(self._cause())
        self._refusal = self._trying_since = self._full_since = None
        with suppress(OSError):
            self._file.close()
        if self.error:
            log.error("%s", self.error)

    def _write_queue(self) -> None:
        with self._lock:
            self._batches = {}
            count = len(self._queue)
        for _ in range(count):
            if self._trying_since is None:
                self._trying_since = time.monotonic()
            try:
                self._queue[0](self._writer)
            except OSError as error:
                self._refusal = error.strerror or repr(error)
                return
            except Exception as error:  # noqa: BLE001 (one odd stream must not end the others)
                self._remove_first(repr(error))
            else:
                self._remove_first()
            self._refusal = self._trying_since = None

    def _remove_first(self, failure: str | None = None) -> None:
        with self._lock:
            step = self._queue.popleft()
            self._loss = failure or self._loss
            if isinstance(step, _Batch):
                self._queued_bytes -= step.size
                count = sum(map(len, step.stamps))
                if failure:
                    self._lose(step.number, count, failure)
                else:
                    self.written += count

    def _admit_samples_again(self) -> None:
        with self._lock:
            since = self._full_since
            has_room = self._queued_bytes < MOST_QUEUED_BYTES / 2
            if since is not None and has_room and time.monotonic() - since > _SHORTEST_GAP:
                self._full_since = None

    def _finish(self, writer: XdfWriter) -> None:
        for number in writer.open_streams:
            writer.close_stream(number, self._lost[number])
        os.fsync(self._file.fileno())


def _create(path: Path) -> tuple[io.FileIO, XdfWriter]:
    try:
        file = _WholeWrites(path, "x")
    except FileExistsError as error:
        raise InputError(f"{path} exists, and is never overwritten. Give a new name.") from error
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from error
    try:
        return file, XdfWriter(file, datetime=time.strftime("%Y-%m-%dT%H:%M:%S%z"))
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
            self._file.put_footer(self._number)
