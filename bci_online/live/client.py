"""Receiving a daemon's messages, safely enough to move a device with them."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, Self

import msgspec
import zmq

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live.defaults import PUBLISH_ENDPOINT, TOPICS
from bci_online.live.endpoints import Socket, connect

log = logging.getLogger(__name__)

Message = dict[str, Any]

_POLL_MS = 200  # Ctrl-C does not interrupt a wait on Windows


class Client:
    """A subscriber. Each message is its JSON object, with `topic` added. Not thread-safe.

    `timeout` is the dead-man time in seconds: an older decision or command is dropped, and
    without a younger decision `alive` is false and `velocity()` zero. None keeps everything.
    With `newest`, only the latest decision and status wait to be received; commands all do.
    `key` is this client's file from `bci-online keys`.
    """

    def __init__(
        self,
        endpoint: str = PUBLISH_ENDPOINT,
        *,
        topics: Sequence[str] = TOPICS,
        newest: bool = False,
        timeout: float | None = 0.5,
        key: PathLike | None = None,
    ) -> None:
        wanted = {topics} if isinstance(topics, str) else set(topics)
        if not wanted or not wanted <= set(TOPICS):
            raise InputError(f"the topics are {', '.join(TOPICS)}, not {topics!r}.")
        if timeout is not None and not timeout > 0:
            raise InputError(f"the timeout must be above 0 seconds, or None, not {timeout}.")
        self.expired = 0
        """How many decisions and commands were too old to be returned."""
        self._timeout = math.inf if timeout is None else timeout

        def subscribe(names: Sequence[str], *, conflate: bool) -> Socket:
            socket = connect(zmq.SUB, endpoint, key, conflate=conflate)
            for name in names:
                socket.subscribe(f"{name} ")
            return socket

        # Its own socket, so that asking for the velocity takes nothing from `receive`.
        self._dead_man = subscribe(["decision"], conflate=True)
        self._latest: Message | None = None
        if newest:  # a conflated socket holds one message, whatever its topic
            order = [name for name in ("command", "status", "decision") if name in wanted]
            self._sockets = [subscribe([name], conflate=name != "command") for name in order]
        else:
            self._sockets = [subscribe(sorted(wanted), conflate=False)]
        self._poller = zmq.Poller()
        for socket in self._sockets:
            self._poller.register(socket, zmq.POLLIN)

    def receive(self, wait: float | None = None) -> Message | None:
        """The next message, or None if none has come after `wait` seconds."""
        deadline = math.inf if wait is None else time.monotonic() + wait
        while True:
            left = max(0.0, deadline - time.monotonic())
            ready = self._poller.poll(math.ceil(min(1e3 * left, _POLL_MS)))
            if not ready:
                if not left:
                    return None
            elif message := _parse(ready[0][0].recv()):
                if message["topic"] == "status" or self._is_fresh(message):
                    return message
                if not self.expired:
                    log.warning(
                        "dropped a message that is %.1f s old. Either this program reads too "
                        "slowly, or its clock and the daemon's disagree.",
                        time.time() - message["unix"],
                    )
                self.expired += 1

    def __iter__(self) -> Iterator[Message]:
        while message := self.receive():
            yield message

    def latest(self) -> Message | None:
        """The newest decision, unless it is older than the timeout. Never waits."""
        if self._dead_man.poll(0):
            self._latest = _parse(self._dead_man.recv())
        return self._latest if self._latest and self._is_fresh(self._latest) else None

    @property
    def alive(self) -> bool:
        """False when the daemon is gone, paused or without signal: stop the device."""
        return self.latest() is not None

    def velocity(self) -> tuple[float, float]:
        """The newest decision's x and y, or zero when not `alive`."""
        decision = self.latest()
        x, y = decision["velocity"] if decision else (0.0, 0.0)
        return x, y

    def _is_fresh(self, message: Message) -> bool:
        # A message from the future shows only that its age is unknown.
        return bool(abs(time.time() - message["unix"]) <= self._timeout)

    def close(self) -> None:
        for socket in (self._dead_man, *self._sockets):
            socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _parse(frame: bytes) -> Message | None:
    topic, _, body = frame.partition(b" ")
    try:
        message = msgspec.json.decode(body, type=Message)
    except (msgspec.DecodeError, UnicodeDecodeError):
        message = {}
    if not isinstance(message.get("unix"), int | float):
        log.warning("ignored a message that is not a daemon's: %r", frame[:60])
        return None
    return {"topic": topic.decode(), **message}
