"""A stream's samples as they arrive: their stamps, their age and their pace."""

import socket
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from bci_online.decoding.defaults import STALE_SECONDS
from bci_online.live import POLL_SECONDS
from bci_online.live.corrections import Corrections
from bci_online.live.discovery import DiscoveredStream
from bci_online.live.inlet import Inlet
from bci_online.live.queued_xdf import Track
from bci_online.live.recorder import Recorder
from bci_online.live.timing import clocks
from bci_online.live.timing.pace import LONGEST_CHUNK, ChunkMeter, RateMeter
from bci_online.live.timing.recorder_offset import OFFSET_SECONDS
from bci_online.live.timing.sample_age import StreamClock
from bci_online.live.timing.stamps import StampUnit
from bci_online.recordings.stream_header import parse_header

_STALL_SECONDS = STALE_SECONDS + POLL_SECONDS  # what came after that would be stale anyway
_RATE_TOLERANCE = 0.1  # of the declared rate; so much moves a rhythm of 10 Hz by 1 Hz


@dataclass(frozen=True)
class StreamOptions:
    """What the user knows better than the stream does."""

    corrections: Corrections
    ignore_stamps: bool = False
    any_rate: bool = False


class Reception:
    """Each `pull` is followed by `observe`, and once its decision has been sent, by `prepare`."""

    def __init__(self, stream: DiscoveredStream, inlet: Inlet, options: StreamOptions) -> None:
        self._inlet = inlet
        self._options = options
        self.host = stream.host
        self._xml = options.corrections.apply(inlet.xml)
        self.header = parse_header(self._xml)
        self.clock = StreamClock(
            clocks.unix(), stream.info.created_at(), foreign=options.ignore_stamps
        )
        if stream.host == socket.gethostname():
            self.clock.correct(0.0)  # until LSL has measured it
        self.chunks = ChunkMeter(self.header.sfreq)
        self.pace = RateMeter(self.header.sfreq * inlet.speed)
        self.received = 0
        self.heard_at: float = clocks.lsl()
        self.has_wrong_rate = False
        self._unit = StampUnit(self.header.sfreq)
        self._opened_at = self.heard_at
        self._newest = 0.0
        self.waited = 0.0
        self._track: Track | None = None
        self._offset_due = 0.0

    def open(self) -> None:
        self._inlet.open()
        self.heard_at = clocks.lsl()

    def record_to(self, recorder: Recorder) -> None:
        self._track = recorder.add_stream(self._xml)

    def pull(self, count: int) -> tuple[NDArray[Any], list[float]]:
        """Wait briefly for `count` samples, and give those that came, with stamps in seconds."""
        asked_at = clocks.stopwatch()
        samples, stamps = self._inlet.pull(count, POLL_SECONDS)
        self.waited = clocks.stopwatch() - asked_at
        if not stamps:
            self.clock.observe(None, clocks.lsl(), self.waited, clocks.unix())
            self.chunks.note_silence(POLL_SECONDS)
        elif self._options.ignore_stamps:
            numbers = range(self.received, self.received + len(stamps))
            stamps = [self._opened_at + number / self.header.sfreq for number in numbers]
        else:
            stamps = self._unit.to_seconds(stamps)
        return samples, stamps

    def observe(self, stamp: float, now: float, unix: float) -> bool:
        """Whether the newest sample is still fresh. A chunk's first has waited for its last."""
        self.clock.observe(stamp, now, self.waited, unix)
        return self.clock.age <= STALE_SECONDS + self.chunks.seconds

    def prepare(self, samples: NDArray[Any], stamps: list[float], now: float) -> None:
        self.received += len(stamps)
        self.heard_at = now
        self._newest = stamps[-1]
        self.chunks.note_samples(len(stamps), now)
        if self._track:
            self._track.write(samples, stamps)

    def check(self, now: float) -> None:
        """Take the measurements that status reports; about twice a second."""
        if (correction := self._inlet.correction()) is not None:
            self.clock.correct(correction)
        if self.is_silent(now) or not self.received:
            self.pace.interrupt()
        else:
            queued = self._inlet.queued
            newest = self._newest + queued / self.header.sfreq
            chunked = self.chunks.is_bursty(now) and not self._options.ignore_stamps
            self.pace.note(self.heard_at, self.received + queued, newest, chunked=chunked)
        self.has_wrong_rate = self.pace.wrong_rate is not None and not self._options.any_rate
        if self._track and now >= self._offset_due and self.clock.is_measured:
            self._track.clock_offset(self.clock.offset)
            self._offset_due = now + OFFSET_SECONDS

    def is_silent(self, now: float) -> bool:
        chunk = self.chunks.seconds if self.received else LONGEST_CHUNK
        return now - self.heard_at > _STALL_SECONDS + chunk

    @property
    def is_late(self) -> bool:
        return self.clock.lateness > STALE_SECONDS

    @property
    def backlog(self) -> float:
        """Seconds of signal that wait in the inlet."""
        return self._inlet.queued / self.header.sfreq

    def faults(self) -> dict[str, str]:
        """Why no decision is being sent, by kind."""
        found = {}
        if self.has_wrong_rate:
            found["wrong rate"] = (
                f"decisions are withheld, as the measured rate is {self.pace.wrong_rate:.0f} Hz, "
                f"not the declared {self.header.sfreq:g} Hz. Mend the amplifier's program, "
                "or for a recording that is played at another speed, pass --any-rate"
            )
        if self.is_late:
            found["late"] = (
                f"decisions are withheld, as the signal arrives {self.clock.lateness:.1f} s late "
                "by its stamps. Check the amplifier's link and the network, "
                "or if the stamps are wrong, pass --ignore-stamps"
            )
        return found

    def warnings(self) -> dict[str, str]:
        """By kind, so that a figure that wavers is not logged anew each time."""
        found = {}
        rate = self.pace.rate
        nominal = self.header.sfreq
        if rate is not None and abs(rate / nominal - 1) > _RATE_TOLERANCE:
            found["rate"] = f"the measured rate is {rate:.0f} Hz, not the declared {nominal:g} Hz"
        if (chunk := self.chunks.seconds) > STALE_SECONDS / 2:
            found["chunk"] = (
                f"the source sends chunks of {chunk:.1f} s, which delays decisions and a device's "
                "stop by up to that long. Have it send more often"
            )
        if self._unit.name != "seconds":
            found["stamps"] = f"the stamps are in {self._unit.name}, and are converted to seconds"
        if self.clock.is_foreign and not self._options.ignore_stamps:
            found["clock"] = "the stamps are not on the LSL clock, so times are taken from arrival"
        return found

    def close(self) -> None:
        self._inlet.close()
        if self._track:
            if self.clock.is_measured:
                self._track.clock_offset(self.clock.offset)
            self._track.close()
