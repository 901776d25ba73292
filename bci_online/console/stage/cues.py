"""The console's marker stream. One run or script at a time may give cues on it."""

import threading
from collections.abc import Callable, Sequence
from typing import Literal, get_args

import pylsl

from bci_online.console.hub import Hub
from bci_online.console.stage.directions import AXES_SYNTAX
from bci_online.decoding.limits import check_classes
from bci_online.decoding.markers import BASELINE, RELAX, loose_label
from bci_online.errors import InputError
from bci_online.live.outlets import text_outlet

Outcome = Literal["hit", "wrong", "miss", "void"]
"""A void trial was spoilt by a fault. It is not scored, and is given again."""
FIXATION = "fixation"
CHOICE_LOOK, CHOICE_CUE = "choice-look", "choice-trial"
"""A choice's groups appear, and its trial begins. Neither names a class."""
BETWEEN_CUES = (BASELINE, FIXATION, RELAX, CHOICE_LOOK, CHOICE_CUE, *get_args(Outcome))
_OLDEST_STAMP_SECONDS = 60.0
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # unseen, yet part of Persian and Indic spelling


def check_class_names(classes: Sequence[str]) -> None:
    check_classes(len(set(classes)))
    for name in classes:
        check_class_name(name)


def check_class_name(name: str) -> None:
    if loose_label(name) in BETWEEN_CUES:  # as the decoder reads markers
        raise InputError(f"{name!r} marks the time between cues. Name the class otherwise.")
    if not name.strip():
        raise InputError("a class needs a name.")
    if not name.translate(_JOINERS).isprintable() or set(name) & AXES_SYNTAX:
        raise InputError(f"{name!r} cannot name a class: leave out any of , = and :")


class Cues:
    def __init__(self, hub: Hub, name: str) -> None:
        self.name = name
        self._hub = hub
        self._outlet = text_outlet(name)
        self.uid: str = self._outlet.get_info().uid()
        self._lock = threading.RLock()
        self._holder: object = None
        self._on_release: Callable[[], None] | None = None
        self._showing = RELAX
        self.finished = 0
        """The trials that the present holder has seen through to their end."""

    @property
    def held(self) -> bool:
        return self._holder is not None

    def claim(self, page: object, on_release: Callable[[], None] | None = None) -> None:
        with self._lock:
            if self.held:
                raise InputError("a calibration or a task is already giving cues. End it first.")
            self._relax()
            self._holder = page
            self._on_release = on_release
            self.finished = 0

    def release(self, page: object) -> None:
        """Does nothing unless `page` holds the cues."""
        with self._lock:
            if self._holder is not page:
                return
            on_release, self._on_release = self._on_release, None
        try:
            # First, so that a recording does not show an aborted trial as a finished one.
            if on_release:
                on_release()
        finally:
            with self._lock:
                if self._holder is page:
                    self._relax()
                    self._holder = None

    def mark(self, page: object, label: str, time: float) -> None:
        """`time` is when the page painted the cue, on the LSL clock."""
        if not abs(pylsl.local_clock() - time) < _OLDEST_STAMP_SECONDS:
            raise InputError("the page's clock has jumped, so its cues cannot be timed.")
        with self._lock:
            if self._holder is not page:
                raise InputError("this page is no longer giving cues.")
            if label == RELAX and self._showing not in BETWEEN_CUES:
                self.finished += 1
            self._send(label, time)

    def offer(self, label: str) -> bool:
        """Give a cue unless a page is doing so, and say whether it was given."""
        with self._lock:
            if not self.held:
                self._send(label, pylsl.local_clock())
            return not self.held

    def have_listener(self) -> bool:
        return bool(self._outlet.have_consumers())

    def _relax(self) -> None:
        if self._showing != RELAX:
            self._send(RELAX, pylsl.local_clock())

    def _send(self, label: str, time: float) -> None:
        self._outlet.push_sample([label], time)
        self._showing = label
        self._hub.set("cue", label)
