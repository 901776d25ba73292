"""Passing news from the console's threads to every open page.

Publishing never waits: a page that reads too slowly gets each topic's newest value, and loses
the oldest events.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bci_online.live.messages import encode_json

_QUEUED_EVENTS = 64


class Mailbox:
    """What one page has yet to be sent."""

    def __init__(self, wake: Callable[[], object], states: dict[str, str]) -> None:
        self.wake = wake
        self.states = states
        self.events: deque[str] = deque(maxlen=_QUEUED_EVENTS)


class Hub:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._states: dict[str, str] = {}
        self._mailboxes: set[Mailbox] = set()

    def set(self, topic: str, value: Any) -> None:
        """A state: pages hear of it when it changes, and when they open."""
        text = _frame(topic, value)
        with self._lock:
            if self._states.get(topic) == text:
                return
            self._states[topic] = text
            for mailbox in self._mailboxes:
                mailbox.states[topic] = text
                mailbox.wake()

    def emit(self, topic: str, value: Any) -> None:
        """An event: only the pages now open hear of it."""
        text = _frame(topic, value)
        with self._lock:
            for mailbox in self._mailboxes:
                mailbox.events.append(text)
                mailbox.wake()

    @contextmanager
    def subscribe(self, wake: Callable[[], object]) -> Iterator[Mailbox]:
        """`wake` is called, from any thread, when there is something to `collect`."""
        with self._lock:
            mailbox = Mailbox(wake, dict(self._states))
            self._mailboxes.add(mailbox)
        try:
            yield mailbox
        finally:
            with self._lock:
                self._mailboxes.remove(mailbox)

    def collect(self, mailbox: Mailbox) -> list[str]:
        with self._lock:
            frames = [*mailbox.states.values(), *mailbox.events]
            mailbox.states.clear()
            mailbox.events.clear()
        return frames


def _frame(topic: str, value: Any) -> str:
    return encode_json({"topic": topic, "value": value}).decode()
