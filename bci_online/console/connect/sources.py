"""The LSL streams in reach."""

import time
from typing import Any

from bci_online.errors import InputError
from bci_online.live.discovery import DiscoveredStream, Selector

_FORGET_SECONDS = 2.0  # one unanswered search must not make a stream blink out of the list


class Sources:
    """One thread calls `note` with each search's result, and any may read."""

    def __init__(self) -> None:
        self._found: dict[str, DiscoveredStream] = {}
        self._seen: dict[str, float] = {}

    def note(self, streams: list[DiscoveredStream]) -> None:
        answered = {stream.uid: stream for stream in streams}
        now = time.monotonic()
        seen = self._seen | dict.fromkeys(answered, now)
        self._seen = {uid: when for uid, when in seen.items() if now - when < _FORGET_SECONDS}
        known = self._found | answered
        self._found = {uid: known[uid] for uid in self._seen}

    def namesakes(self, name: str, type_: str | None = None) -> list[DiscoveredStream]:
        return Selector(name, type_).matches(list(self._found.values()))

    def named(self, name: str) -> DiscoveredStream:
        matches = self.namesakes(name)
        if len(matches) != 1:
            count = "several streams are" if matches else "no stream is"
            raise InputError(f"{count} called {name}, as last time. Connect the amplifier first.")
        return matches[0]

    def signal(self, uid: str) -> DiscoveredStream:
        stream = self._found.get(uid)
        if stream is None or not stream.header.is_signal:
            raise InputError("that stream has gone. Start its program again.")
        return stream

    def listing(self) -> list[dict[str, Any]]:
        streams = sorted(
            self._found.values(), key=lambda s: (not s.header.is_signal, str(s), s.uid)
        )
        return [{**s.describe(), "id": s.uid, "signal": s.header.is_signal} for s in streams]
