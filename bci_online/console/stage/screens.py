"""The windows that show a run, and when a cue reached one."""

import threading

import pylsl

from bci_online.console.hub import Hub

_OLDEST_STAMP_SECONDS = 5.0


class Screens:
    """Each change of the picture is a numbered step. The first window to paint it gives the time.

    Only a participant's window counts, as the operator's page shows the run too. With none open,
    the operator may say that the two share one screen.
    """

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._lock = threading.Lock()
        self._participants: set[object] = set()
        self._sharing: set[object] = set()
        self.step = 0
        self.painted: float | None = None
        """When the present step reached the screen, on the LSL clock."""
        self._tell()

    @property
    def watched(self) -> bool:
        return bool(self._participants or self._sharing)

    def join(self, page: object) -> None:
        with self._lock:
            self._participants.add(page)
            self._tell()

    def share(self, page: object, shared: bool) -> None:
        """Whether the participant is looking at this page of the operator's."""
        with self._lock:
            self._sharing = self._sharing | {page} if shared else self._sharing - {page}
            self._tell()

    def leave(self, page: object) -> None:
        with self._lock:
            self._participants.discard(page)
            self._sharing.discard(page)
            self._tell()

    def next_step(self) -> None:
        with self._lock:
            self.step += 1
            self.painted = None

    def report(self, page: object, step: int, time: float) -> None:
        now = pylsl.local_clock()
        with self._lock:
            counts = page in (self._participants or self._sharing)
            if counts and step == self.step and self.painted is None:
                # A page's clock jumps when its computer sleeps.
                self.painted = time if abs(now - time) < _OLDEST_STAMP_SECONDS else now

    def _tell(self) -> None:
        self._hub.set("screens", {"windows": len(self._participants), "watched": self.watched})
