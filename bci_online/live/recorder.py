"""Recording LSL streams, and a daemon's decisions, to XDF."""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from html import escape
from pathlib import Path
from typing import Self

import pylsl
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live import POLL_SECONDS
from bci_online.live.corrections import Corrections
from bci_online.live.discovery import CONNECT_SECONDS, DiscoveredStream, Follower
from bci_online.live.queued_xdf import QueuedXdf, Track
from bci_online.live.timing.recorder_offset import OFFSET_SECONDS, RecordedClock
from bci_online.live.timing.stamps import StampUnit
from bci_online.recordings.stream_header import DECISIONS_TYPE, parse_header
from bci_online.recordings.xdf_writer import Samples

log = logging.getLogger(__name__)

Wanted = Callable[[DiscoveredStream], bool]

_MOST_SIGNALS = 16  # whose clocks a marker stream may share; reconnections must not pile up
_GATHER_SECONDS = 0.02  # pulling a fast stream sample by sample would waste a core
_SETTLE_SECONDS = 0.5  # from a sample until its offset is noted, for a prompter one to come
_MOST_VALUES = 2**16  # in one pull, as pylsl makes a buffer of that size
_MOST_TEXTS = 2**8  # fewer, as it goes through a buffer of texts one by one


class Recorder:
    """A new XDF file. It outlasts a disk that fails for a while: see `trouble` and `error`.

    In the background it records each stream that `wanted` accepts, whenever that appears.
    `corrections` are written into the headers of those that hold brain signal.
    """

    def __init__(
        self, path: PathLike, wanted: Wanted | None = None, corrections: Corrections | None = None
    ) -> None:
        self.path = Path(path)
        self.in_reach: list[DiscoveredStream] | None = None
        """What the last search found. None until the first's wanted streams are all open."""
        self._file = QueuedXdf(self.path)
        self._corrections = corrections
        self._numbers = itertools.count(1)
        self._signals: deque[Track] = deque(maxlen=_MOST_SIGNALS)
        self._wanted = wanted
        self._follower = Follower(self._on_found)
        if wanted:
            self._follower.search()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def trouble(self) -> str | None:
        """Why samples are not reaching the file now."""
        return self._file.trouble

    @property
    def error(self) -> str | None:
        """What was lost, or the trouble that has lasted too long to wait for."""
        return self._file.error

    @property
    def written(self) -> int:
        """Samples of all streams that are in the file."""
        return self._file.written

    @property
    def followed(self) -> list[str]:
        """The names of the wanted streams that are being recorded."""
        return sorted(stream.header.name for stream in self._follower.reading)

    def add_stream(self, xml: str) -> Track:
        """`xml` is `inlet.info().as_xml()`."""
        track = Track(self._file, next(self._numbers), xml)
        if parse_header(xml).is_signal:
            self._signals.append(track)
        return track

    def add_decisions(self, name: str) -> Track:
        """One channel of text, stamped on the local clock."""
        track = self.add_stream(
            f'<?xml version="1.0"?><info><name>{escape(name)}</name><type>{DECISIONS_TYPE}</type>'
            "<channel_count>1</channel_count><nominal_srate>0</nominal_srate>"
            "<channel_format>string</channel_format><desc/></info>"
        )
        track.clock_offset(0.0)
        return track

    def close(self) -> None:
        self._follower.close()
        self._file.close()

    def _on_found(self, streams: list[DiscoveredStream]) -> None:
        # A user starts the cues on reading the first of these lines, so all are open by then.
        for stream in self._follower.read(list(filter(self._wanted, streams)), self._get_ready):
            log.info("recording stream %r", stream.header.name)
        self.in_reach = streams

    def _get_ready(
        self, stream: DiscoveredStream, inlet: pylsl.StreamInlet, xml: str
    ) -> Callable[[], None]:
        if self._corrections and stream.header.is_signal and not stream.header.is_markers:
            try:
                xml = self._corrections.apply(xml)
            except InputError as error:
                log.warning("stream %r is recorded as it is: %s", stream.header.name, error)
        return partial(self._copy, stream, inlet, self.add_stream(xml))

    def _copy(self, stream: DiscoveredStream, inlet: pylsl.StreamInlet, track: Track) -> None:
        header = stream.header
        clock = RecordedClock(stream.info.created_at())
        unit = StampUnit(header.sfreq) if header.is_signal and not header.is_markers else None
        correction: float | None = None
        offset_due = math.inf

        def note_offset(correction: float) -> None:
            if (stamp := clock.stamp) is None:
                return
            if header.is_markers:
                offset = clock.marker_offset(correction, self._signal_offsets())
            else:
                offset = clock.signal_offset(correction)
            if clock.is_foreign and track.offset is None:
                log.warning("stream %r is not on the LSL clock: arrival times it.", header.name)
            track.clock_offset(offset, stamp)

        try:
            for samples, stamps in self._pulls(stream, inlet):
                now = pylsl.local_clock()
                stamps = unit.to_seconds(stamps) if unit and stamps else stamps
                track.write(samples, stamps)
                clock.observe(stamps, now)
                if stamps and (track.offset is None or header.is_markers):
                    offset_due = min(offset_due, now + _SETTLE_SECONDS)
                if correction is None or now >= offset_due:
                    with suppress(LslTimeoutError):  # the first measurement takes most of a second
                        wait = CONNECT_SECONDS if self._follower.closed.is_set() else 0.0
                        correction = inlet.time_correction(wait)
                if correction is not None and now >= offset_due:
                    note_offset(correction)
                    offset_due = now + OFFSET_SECONDS
        except RuntimeError:
            log.warning("stream %r is gone. It is recorded again if it comes back.", header.name)
        note_offset(correction or 0.0)
        track.close()

    def _pulls(
        self, stream: DiscoveredStream, inlet: pylsl.StreamInlet
    ) -> Iterator[tuple[Samples, list[float]]]:
        header = stream.header
        values = _MOST_TEXTS if header.format == "string" else _MOST_VALUES
        most = max(values // max(len(header.channels), 1), 1)
        stopping = False
        while not stopping:
            stopping = self._follower.closed.wait(_GATHER_SECONDS if header.sfreq else 0)
            # Apart from the rest, as a pull that meets the stream's end gives up what it had.
            samples, stamps = inlet.pull_chunk(0.0 if stopping else POLL_SECONDS, 1)
            yield samples, list(stamps)
            for _ in range(0, inlet.samples_available(), most):
                samples, stamps = inlet.pull_chunk(0.0, most)
                yield samples, list(stamps)

    def _signal_offsets(self) -> list[float]:
        """Newest stream first."""
        tracks = self._signals.copy()  # another thread may add one meanwhile
        return [track.offset for track in reversed(tracks) if track.offset is not None]
