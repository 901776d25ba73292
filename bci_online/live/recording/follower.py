"""Copying LSL streams into a recording, as they come and go."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

import pylsl
from pylsl.util import TimeoutError as LslTimeoutError

from bci_online.errors import InputError
from bci_online.live.corrections import Corrections
from bci_online.live.discovery import DiscoveredStream, find_streams, stream_xml
from bci_online.live.recording.track import Track
from bci_online.live.timing.recorder_offset import RecordedClock
from bci_online.live.timing.stamps import StampUnit
from bci_online.recordings.xdf_writer import Samples

log = logging.getLogger(__name__)

Wanted = Callable[[pylsl.StreamInfo], bool]

_CONNECT_SECONDS = 3.0
_PULL_SECONDS = 0.1
_GATHER_SECONDS = 0.02  # pulling a fast stream sample by sample would waste a core
_SETTLE_SECONDS = 0.5  # from a sample until its offset is measured
_OFFSET_EVERY = 5.0
_MOST_VALUES = 2**16  # in one pull
_MOST_TEXTS = 2**8


class Follower:
    """One thread searches, and one for each stream copies it."""

    def __init__(
        self,
        wanted: Wanted,
        corrections: Corrections | None,
        add_stream: Callable[[str], Track],
        signal_offsets: Callable[[], list[float]],
    ) -> None:
        self.in_reach: list[DiscoveredStream] | None = None
        """What the last search found. None until the first's wanted streams are all open."""
        self._wanted = wanted
        self._corrections = corrections
        self._add_stream = add_stream
        self._signal_offsets = signal_offsets
        self._names: dict[str, str] = {}
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._find, name="xdf-finder", daemon=True)
        self._thread.start()

    @property
    def followed(self) -> list[str]:
        return list(self._names.copy().values())

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _find(self) -> None:
        copiers: dict[str, threading.Thread] = {}
        while not self._stop.is_set():
            copiers = {uid: thread for uid, thread in copiers.items() if thread.is_alive()}
            try:
                found = find_streams()
                new = [s for s in found if s.uid not in copiers and self._wanted(s.info)]
            except (RuntimeError, InputError) as error:
                log.warning("cannot search for streams (%s). Trying again.", error)
                self.in_reach = []
                self._stop.wait(_CONNECT_SECONDS)
                continue
            if self._stop.is_set():
                break
            tried = [threading.Event() for _ in new]
            for stream, event in zip(new, tried, strict=True):
                copier = threading.Thread(target=self._copy, args=(stream, event), daemon=True)
                copiers[stream.uid] = copier
                copier.start()
            # A user starts the cues on reading the first of these lines.
            for event in tried:
                event.wait()
            for stream in new:
                if stream.uid in self._names:
                    log.info("recording stream %r", stream.header.name)
            self.in_reach = found
        for thread in copiers.values():
            thread.join()

    def _copy(self, stream: DiscoveredStream, tried: threading.Event) -> None:
        name = stream.header.name
        try:
            inlet = pylsl.StreamInlet(stream.info, recover=False, as_numpy=True)
            xml = stream_xml(inlet.info(_CONNECT_SECONDS))
            inlet.open_stream(_CONNECT_SECONDS)
            track = self._add_stream(self._corrected(stream, xml))
            self._names[stream.uid] = name
        except (RuntimeError, InputError) as error:  # pylsl's errors are all of the first kind
            log.warning("cannot record stream %r (%s). Trying again.", name, error)
            tried.set()
            self._stop.wait(_CONNECT_SECONDS)
            return
        finally:
            tried.set()
        try:
            self._write(stream, inlet, track)
        finally:
            track.close()
            del self._names[stream.uid]

    def _corrected(self, stream: DiscoveredStream, xml: str) -> str:
        if self._corrections and stream.header.is_signal and not stream.header.is_markers:
            try:
                return self._corrections.apply(xml)
            except InputError as error:
                log.warning("stream %r is recorded as it is: %s", stream.header.name, error)
        return xml

    def _write(self, stream: DiscoveredStream, inlet: pylsl.StreamInlet, track: Track) -> None:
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
                        wait = _CONNECT_SECONDS if self._stop.is_set() else 0.0
                        correction = inlet.time_correction(wait)
                if correction is not None and now >= offset_due:
                    note_offset(correction)
                    offset_due = now + _OFFSET_EVERY
        except RuntimeError:
            log.warning("stream %r is gone. It is recorded again if it comes back.", header.name)
        note_offset(correction or 0.0)

    def _pulls(
        self, stream: DiscoveredStream, inlet: pylsl.StreamInlet
    ) -> Iterator[tuple[Samples, list[float]]]:
        header = stream.header
        values = _MOST_TEXTS if header.format == "string" else _MOST_VALUES
        most = max(values // max(len(header.channels), 1), 1)
        stopping = False
        while not stopping:
            stopping = self._stop.wait(_GATHER_SECONDS if header.sfreq else 0)
            # Apart from the rest, as a pull that meets the stream's end gives up what it had.
            samples, stamps = inlet.pull_chunk(0.0 if stopping else _PULL_SECONDS, 1)
            yield samples, list(stamps)
            for _ in range(0, inlet.samples_available(), most):
                samples, stamps = inlet.pull_chunk(0.0, most)
                yield samples, list(stamps)
