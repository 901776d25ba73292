"""A thread that takes a daemon's messages as they arrive, and gives each its time to live."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Collection
from typing import Any, NamedTuple

import msgspec

from bci_online.live.endpoints import Socket
from bci_online.live.timing.freshness import Freshness

log = logging.getLogger(__name__)

Message = dict[str, Any]

_POLL_MS = 50
_MOST_WAITING = 10_000  # over six minutes of decisions
_LONGEST_CHUNK = 2.5  # seconds; no message can switch the dead-man stop off
_CHUNK_SLACK = 0.25
_NOT_DECIDING = ("paused", "stalled", "error", "stopped")


class Arrival(NamedTuple):
    message: Message
    born: float
    """When it was sent, on our monotonic clock."""


class _Envelope(msgspec.Struct):
    unix: float
    sent: float | None = None
    seq: int = 0
    chunk: float = 0.0


class Inbox:
    """Owns `socket`. Of the topics in `newest`, only the last message waits."""

    def __init__(
        self, socket: Socket, topics: Collection[str], newest: Collection[str], timeout: float
    ) -> None:
        self._socket = socket
        self._timeout = timeout
        self._freshness = Freshness()
        self._statuses = 0
        # In the order in which they are emptied.
        self._queues = [deque[Arrival](maxlen=_MOST_WAITING)]
        self._queue_of = dict.fromkeys(topics, self._queues[0])
        for topic in newest:
            if topic in topics:
                self._queue_of[topic] = deque(maxlen=1)
                self._queues.append(self._queue_of[topic])
        self._latest: tuple[Message | None, float] = None, -math.inf
        self._news = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="bci-client", daemon=True)
        self._thread.start()

    def take(self, wait: float) -> Arrival | None:
        with self._news:
            self._news.wait_for(lambda: any(self._queues), wait)
            return next((queue.popleft() for queue in self._queues if queue), None)

    def latest(self) -> Message | None:
        decision, expires = self._latest
        return decision if time.monotonic() <= expires else None

    def close(self) -> None:
        self._closed = True
        if threading.current_thread() is not self._thread:  # a collection can run on any thread
            self._thread.join()

    def _run(self) -> None:
        with self._socket as socket:
            while not self._closed:
                if socket.poll(_POLL_MS):
                    self._accept(socket.recv())
        self._latest = None, -math.inf

    def _accept(self, frame: bytes) -> None:
        now, unix = time.monotonic(), time.time()
        name, _, body = frame.partition(b" ")
        try:
            topic = name.decode()
            message = {"topic": topic, **msgspec.json.decode(body, type=Message)}
            envelope = msgspec.convert(message, _Envelope)
        except (msgspec.DecodeError, UnicodeDecodeError):
            log.warning("ignored a message that is not a daemon's: %r", frame[:60])
            return
        if topic == "status":
            if envelope.seq < self._statuses:
                self._freshness.restart()
            self._statuses = envelope.seq
        sent = envelope.unix if envelope.sent is None else envelope.sent
        age = self._freshness.age(unix - envelope.unix, sent, now)
        if topic == "decision" and age <= self._timeout:
            # An amplifier that sends long chunks leaves that long between bursts of decisions.
            pause = min(envelope.chunk, _LONGEST_CHUNK) + _CHUNK_SLACK if envelope.chunk else 0.0
            self._latest = dict(message), now - age + max(self._timeout, pause)
        elif message.get("state") in _NOT_DECIDING and self._timeout < math.inf:
            self._latest = None, -math.inf
        if topic in self._queue_of:
            with self._news:
                self._queue_of[topic].append(Arrival(message, now - age))
                self._news.notify()
