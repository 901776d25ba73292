"""Recordings as a live LSL stream, with their events on a marker stream."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import cycle
from time import sleep

import numpy as np
from pylsl import local_clock

from bci_online.decoding.channels import match_channels
from bci_online.decoding.defaults import STALE_SECONDS
from bci_online.decoding.signal.gaps import shortest_visible_gap
from bci_online.errors import InputError
from bci_online.live import POLL_SECONDS
from bci_online.live.outlets import LINGER_SECONDS, marker_stream_name, signal_outlet, text_outlet
from bci_online.recordings.playback import unbridged_gaps
from bci_online.recordings.recording import Recording, Segment

log = logging.getLogger(__name__)

_CHUNK_SECONDS = 0.01  # a quarter of the usual hop, so that a replay adds little latency
_CHUNK_VALUES = 2**18  # 1 MiB, however fast it plays
_LONGEST_GAP = 5.0  # seconds: a longer break shows no more, and nobody wants to sit through it
_MARKER_PATIENCE = 3.0  # the first markers wait this long for a recorder that connects second


class _StoppedError(Exception):
    pass


class Replay:
    """Stamps follow an even schedule on the present LSL clock, so a gap shows as it did."""

    def __init__(
        self,
        recordings: Sequence[Recording],
        name: str,
        speed: float,
        should_stop: Callable[[], bool],
    ) -> None:
        recordings = [each.as_sent() for each in recordings]
        first = recordings[0]
        self._recordings = [(each, _columns(each, first)) for each in recordings]
        self._should_stop = should_stop
        self._sfreq = first.sfreq
        self._speed = speed
        self._step = 1 / (first.sfreq * speed)
        self._chunk = int(
            np.clip(_CHUNK_SECONDS / self._step, 1, _CHUNK_VALUES // len(first.channels))
        )
        first.read(0, 1)  # a file that fails does so before any stream exists
        self._markers = text_outlet(marker_stream_name(name))
        self._signal = signal_outlet(
            name, first.kind, first.channels, first.sfreq, simulated=first.simulated, speed=speed
        )
        self._due_markers: deque[tuple[float, str]] = deque()
        self._started = self._next_stamp = 0.0
        self._warned = False
        self.sent = 0

    def run(self, *, loop: bool, wait: bool) -> None:
        with suppress(_StoppedError):
            while wait and not self._signal.wait_for_consumers(POLL_SECONDS):
                self._sleep_until(0.0)
            self._started = self._next_stamp = local_clock()
            for recording, columns in cycle(self._recordings) if loop else self._recordings:
                self._play(recording, columns)
            self._sleep_until(local_clock() + LINGER_SECONDS)

    def _play(self, recording: Recording, columns: list[int]) -> None:
        events = deque(recording.events)
        bridged = set(recording.gap_steps).difference(unbridged_gaps(recording))
        ended = 0.0
        for segment in recording.segments:
            if segment.start in bridged:  # as short as it was, so that the daemon bridges it too
                lost = recording.gap_steps[segment.start] - 1 / self._sfreq
                self._next_stamp += lost / max(self._speed, 1)
            elif self.sent:
                gap = min((segment.onset - ended) / self._speed, _LONGEST_GAP)
                self._next_stamp += max(
                    gap, shortest_visible_gap(self.sent, self._sfreq, self._step)
                )
            while events and events[0].sample < segment.stop:
                event = events.popleft()
                stamp = self._next_stamp + (event.sample - segment.start) * self._step
                self._due_markers.append((stamp, event.label))
            self._play_segment(recording, columns, segment)
            ended = segment.onset + (segment.stop - segment.start) / self._sfreq

    def _play_segment(self, recording: Recording, columns: list[int], segment: Segment) -> None:
        origin = self._next_stamp
        for start in range(segment.start, segment.stop, self._chunk):
            stop = min(start + self._chunk, segment.stop)
            samples = recording.read(start, stop)[:, columns]
            stamps = origin + (np.arange(start, stop) - segment.start) * self._step
            self._sleep_until(stamps[-1])
            self._signal.push_chunk(samples, stamps.tolist())
            self.sent += stop - start
            if not self._warned and local_clock() - stamps[-1] > STALE_SECONDS:
                self._warned = True
                log.warning("the replay has fallen behind, so a daemon will find it stale.")
        self._next_stamp = origin + (segment.stop - segment.start) * self._step

    def _sleep_until(self, moment: float) -> None:
        while not self._should_stop():
            now = local_clock()
            self._send_markers(now)
            if now >= moment:
                return
            sleep(min(moment - now, POLL_SECONDS))
        raise _StoppedError

    def _send_markers(self, now: float) -> None:
        due = self._due_markers
        while due and due[0][0] <= now:
            if now < self._started + _MARKER_PATIENCE and not self._markers.have_consumers():
                return
            stamp, label = due.popleft()
            self._markers.push_sample([label], stamp)


def _columns(recording: Recording, first: Recording) -> list[int]:
    try:
        if recording.sfreq != first.sfreq:
            raise InputError(f"its rate is {recording.sfreq:g} Hz, not {first.sfreq:g} Hz.")
        return list(match_channels(first.channels, recording.channels).picks)
    except InputError as error:
        raise InputError(
            f"{recording.name} cannot share a stream with {first.name}: {error}"
        ) from error
