"""The windows that show a run, and when a cue reached one."""

import threading

import pylsl

from bci_online.console.hub import Hub

_OLDEST_STAMP_SECONDS = 5.0


class Screens:
    """Each change of the picture is a numbered step. The first window to paint it gives the time.

    While a participant's window is open, only those count.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._lock = threading.Lock()
        self._participants: set[object] = set()
        self.step = 0
        self.painted: float | None = None
        """When the present step reached the screen, on the LSL clock."""
        hub.set("participants", 0)

    def join(self, page: object) -> None:
        with self._lock:
            self._participants.add(page)
            self._hub.set("participants", len(self._participants))

    def leave(self, page: object) -> None:
        with self._lock:
            self._participants.discard(page)
            self._hub.set("participants", len(self._participants))

    def next_step(self) -> None:
        with self._lock:
            self.step += 1
            self.painted = None

    def report(self, page: object, step: int, time: float) -> None:
        now = pylsl.local_clock()
        with self._lock:
            counts = page in self._participants or not self._participants
            if counts and step == self.step and self.painted is None:
                # A page's clock jumps when its computer sleeps.
                self.painted = time if abs(now - time) < _OLDEST_STAMP_SECONDS else now
