"""One connection to a numeric LSL stream. Every call has a timeout, and loss is never hidden."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl import util

from bci_online.decoding.limits import check_signal
from bci_online.errors import InputError
from bci_online.live.discovery import CONNECT_SECONDS, stream_xml
from bci_online.live.timing.pace import LONGEST_CHUNK
from bci_online.recordings.stream_header import parse_header

_QUEUE_SECONDS = 360  # pylsl's default
_QUEUE_VALUES = 2**26  # 256 MiB of float32, at which a wide and fast stream's queue is cut short


class StreamLostError(Exception):
    """The outlet has gone, or does not answer."""


@contextmanager
def _as_loss() -> Iterator[None]:
    try:
        yield
    except (util.LostError, util.TimeoutError, util.InternalError) as error:
        raise StreamLostError from error


def measure_correction(info: pylsl.StreamInfo) -> float | None:
    """What to add to a source's LSL clock to get ours. The source sees no consumer."""
    with suppress(StreamLostError), _as_loss():
        return float(pylsl.StreamInlet(info, 1, recover=False).time_correction(CONNECT_SECONDS))
    return None


def _declared_speed(xml: str) -> float:
    match = re.search(r"<speed>(\d+\.?\d*(?:e[+-]?\d\d?)?)</speed>", xml)
    return (match and float(match[1])) or 1.0


class Inlet:
    """Reads the stream's header at once. The source sees a consumer only from `open` on."""

    def __init__(self, info: pylsl.StreamInfo) -> None:
        width = info.channel_count()
        sfreq = info.nominal_srate()
        if info.channel_format() == pylsl.cf_string:
            raise InputError("it carries text, not signal.")
        if not sfreq:
            raise InputError("it declares no sampling rate.")
        check_signal(width, sfreq)
        seconds = int(np.clip(_QUEUE_VALUES / (width * sfreq), LONGEST_CHUNK, _QUEUE_SECONDS))
        # Recovery would hide lost samples, and could attach to a stream with other channels.
        self._inlet = pylsl.StreamInlet(info, max_buflen=seconds, recover=False)
        with _as_loss():
            self.xml = stream_xml(self._inlet.info(CONNECT_SECONDS))
        self.header = parse_header(self.xml)
        self.speed = _declared_speed(self.xml)
        """How many times faster than real time a replay says that it runs."""
        self._buffer = np.empty((0, width), self._inlet.np_dtype)
        self.correction()  # starts the measurement, which takes over half a second

    def open(self) -> None:
        with _as_loss():
            self._inlet.open_stream(CONNECT_SECONDS)

    def correction(self, wait: float = 0.0) -> float | None:
        """What to add to the source's LSL clock to get ours, once that has been measured."""
        with suppress(StreamLostError), _as_loss():
            return float(self._inlet.time_correction(wait))
        return None

    def pull(self, count: int, timeout: float) -> tuple[NDArray[Any], list[float]]:
        """Wait for `count` samples, or give fewer at the timeout, with their raw stamps.

        The next pull overwrites the samples.
        """
        if count > len(self._buffer):
            self._buffer = np.empty((count, self._buffer.shape[1]), self._buffer.dtype)
        try:
            _, stamps = self._inlet.pull_chunk(timeout, count, self._buffer)
        except (util.LostError, util.InternalError) as error:
            raise StreamLostError from error
        return self._buffer[: len(stamps)], stamps

    @property
    def queued(self) -> int:
        """Samples that have arrived and not been pulled."""
        return int(self._inlet.samples_available())

    def close(self) -> None:
        self._inlet.close_stream()
