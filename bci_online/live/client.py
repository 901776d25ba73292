"""Receiving a daemon's messages, safely enough to move a device with them."""

import logging
import math
import threading
import time
import weakref
from collections import deque
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple, Self

import msgspec
import zmq

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live import ALL_TOPICS, CONTROL_ENDPOINT, POLL_SECONDS, PUBLISH_ENDPOINT, TOPICS
from bci_online.live.control_socket import Request, send_request
from bci_online.live.endpoints import Socket, connect
from bci_online.live.timing.message_age import Freshness
from bci_online.live.timing.pace import CHUNK_SLACK, LONGEST_CHUNK
from bci_online.text import split_names

log = logging.getLogger(__name__)

Message = dict[str, Any]

_MOST_WAITING = 10_000  # over six minutes of decisions
_LONGEST_PAUSE = CHUNK_SLACK * LONGEST_CHUNK  # so that no message can switch the dead-man stop off
_LATE_CHUNK = 0.25  # seconds by which a chunk may be overdue before the device stops
_NOT_DECIDING = ("paused", "stalled", "error", "stopped")
_TIMELESS = ("status", "choice")  # they move nothing, and hold until the next one
_HEARING_SECONDS = 5.0  # ten statuses


class Client:
    """A subscriber to a daemon, with a dead-man stop.

    Each message is its JSON object, with ``topic`` added. Its age is judged once, as it arrives,
    and the two machines' clocks need not agree.

    Parameters
    ----------
    endpoint : str
        Where the daemon publishes.
    topics : sequence of str
        What `receive` gives: any of ``decision``, ``command``, ``status``, ``trial`` and
        ``choice``.
    newest : bool
        Only the latest decision and status wait to be received. Of the others, all do.
    timeout : float or None
        The dead-man time in seconds, which must exceed the hop. An older decision, command or
        trial is dropped. None keeps everything, for logging.
    key : path or None
        This client's file from ``bci-online keys``, for a daemon that has keys.
    control : str or None
        The daemon's ``--control``, for `choose` and `cancel`. It may be left out if both endpoints
        are the default ones.

    Attributes
    ----------
    expired : int
        How many messages were too old to be returned.

    Examples
    --------
    >>> with Client(topics=["command"]) as client:
    ...     while True:
    ...         if command := client.receive(0.1):
    ...             print("move", command["label"])
    ...         if not client.alive:
    ...             print("stop")
    """

    def __init__(
        self,
        endpoint: str = PUBLISH_ENDPOINT,
        *,
        topics: Sequence[str] = TOPICS,
        newest: bool = False,
        timeout: float | None = 0.5,
        key: PathLike | None = None,
        control: str | None = None,
    ) -> None:
        wanted = {topics} if isinstance(topics, str) else set(topics)
        if not wanted or not wanted <= set(ALL_TOPICS):
            raise InputError(f"the topics are {', '.join(ALL_TOPICS)}, not {topics!r}.")
        if timeout is not None and not timeout > 0:
            raise InputError(f"the timeout must be above 0 seconds, or None, not {timeout}.")
        self.expired = 0
        self._endpoint, self._key = endpoint, key
        self._control = control or (CONTROL_ENDPOINT if endpoint == PUBLISH_ENDPOINT else None)
        self._timeout = math.inf if timeout is None else timeout
        socket = connect(zmq.SUB, endpoint, key)
        for topic in ALL_TOPICS:  # the dead-man stop and the clocks need more than was asked for
            socket.subscribe(f"{topic} ")
        conflated = ("status", "decision") if newest else ()
        self._inbox = _Inbox(socket, wanted, conflated, self._timeout)
        self._close = weakref.finalize(self, self._inbox.close)

    def receive(self, wait: float | None = None) -> Message | None:
        """The next message. Iterating over the client gives the same.

        Parameters
        ----------
        wait : float or None
            The most seconds to wait. None waits until a message comes.

        Returns
        -------
        dict or None
            None if nothing came in time, or the client is closed.
        """
        deadline = math.inf if wait is None else time.monotonic() + wait
        while self._close.alive:
            left = max(0.0, deadline - time.monotonic())
            arrival = self._inbox.take(min(left, POLL_SECONDS))  # Windows hears no Ctrl-C in a wait
            if arrival is None:
                if not left:
                    break
                continue
            age = time.monotonic() - arrival.born
            if age <= self._timeout or arrival.message["topic"] in _TIMELESS:
                return arrival.message
            if not self.expired:
                log.warning(
                    "dropped a message that seems %.1f s old. This program or the network is too "
                    "slow, or the daemon's clock differs, which takes a second to measure.",
                    age,
                )
            self.expired += 1
        return None

    def __iter__(self) -> Iterator[Message]:
        while message := self.receive():
            yield message

    def latest(self) -> Message | None:
        """The newest decision, even a withheld one, or None once it has expired. Never waits."""
        return self._inbox.latest()

    @property
    def alive(self) -> bool:
        """Whether the newest decision is fresh and usable. When it is not, stop the device."""
        decision = self.latest()
        return decision is not None and decision.get("quality", "ok") == "ok"

    def velocity(self) -> tuple[float, float]:
        """The newest decision's x and y, each in −1 to 1, or zero when not `alive`."""
        decision = self.latest()
        x, y = decision["velocity"] if decision else (0.0, 0.0)
        return x, y

    def choose(
        self,
        options: Sequence[str],
        error_rate: float | None = None,
        most_trials: int | None = None,
        *,
        seed: int | None = None,
        commands: Sequence[str] | None = None,
    ) -> Message:
        """Open a choice, in place of any that is open, and return its first message.

        With the topic ``choice``, `receive` goes on from the message after that one. Raises
        `InputError` if the daemon refuses or is silent.

        Parameters
        ----------
        options : sequence of str
            From 2 to 64.
        error_rate : float, optional
            The share of choices that may be wrong (0.05).
        most_trials : int, optional
            After this many, the choice is undecided (20).
        seed, commands : optional
            As for `Decoder.choose`.
        """
        request = Request(
            "choose",
            options=split_names(options),
            error_rate=error_rate,
            most_trials=most_trials,
            seed=seed,
            commands=None if commands is None else split_names(commands),
        )
        opened = {"topic": "choice", **self._ask(request)["choice"]}
        self._inbox.skip_choices(until=opened)
        return opened

    def cancel(self) -> None:
        """Cancel the daemon's open choice, if there is one."""
        self._ask(Request("cancel"))

    def _ask(self, request: Request) -> Message:
        if self._control is None:
            raise InputError("give the client the daemon's --control endpoint, as control=.")
        # Until then, what the request brings about would be published to nobody.
        if not self._inbox.has_heard.wait(_HEARING_SECONDS):
            raise InputError(f"nothing is coming from {self._endpoint}. Is the daemon running?")
        return send_request(self._control, request, key=self._key)

    def close(self) -> None:
        """Disconnect. A ``with`` block does so at its end."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Arrival(NamedTuple):
    message: Message
    born: float
    """When it was sent, on our monotonic clock."""


class _Envelope(msgspec.Struct):
    unix: float
    sent: float | None = None
    seq: int = 0
    chunk: float = 0.0


class _Inbox:
    """A thread that takes messages as they arrive, and gives each its time to live.

    It owns `socket`. Of the topics in `newest`, only the last message waits.
    """

    def __init__(
        self, socket: Socket, topics: Collection[str], newest: Collection[str], timeout: float
    ) -> None:
        self._socket = socket
        self._timeout = timeout
        self._freshness = Freshness()
        self._statuses = 0
        # In the order in which they are emptied.
        self._queues = [deque[_Arrival](maxlen=_MOST_WAITING)]
        self._queue_of = dict.fromkeys(topics, self._queues[0])
        for topic in newest:
            if topic in topics:
                self._queue_of[topic] = deque(maxlen=1)
                self._queues.append(self._queue_of[topic])
        self._latest: tuple[Message | None, float] = None, -math.inf
        self._news = threading.Condition()
        self._choice: Message = {}
        self.has_heard = threading.Event()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="bci-client", daemon=True)
        self._thread.start()

    def take(self, wait: float) -> _Arrival | None:
        with self._news:
            self._news.wait_for(lambda: any(self._queues), wait)
            return next((queue.popleft() for queue in self._queues if queue), None)

    def skip_choices(self, until: Message) -> None:
        """Drop this `choice` message, once it has come, and those before it."""
        if (queue := self._queue_of.get("choice")) is None:
            return

        def is_later(choice: Message) -> bool:
            return bool(choice.get("run") == until["run"] and choice["seq"] > until["seq"])

        with self._news:
            self._news.wait_for(
                lambda: self._choice == until or is_later(self._choice), _HEARING_SECONDS
            )
            kept = [a for a in queue if a.message["topic"] != "choice" or is_later(a.message)]
            queue.clear()
            queue.extend(kept)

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
                if socket.poll(round(1e3 * POLL_SECONDS)):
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
            self.has_heard.set()
            if envelope.seq < self._statuses:
                self._freshness.restart()
            self._statuses = envelope.seq
        sent = envelope.unix if envelope.sent is None else envelope.sent
        age = self._freshness.age(unix - envelope.unix, sent, now)
        if topic == "decision" and age <= self._timeout:
            # An amplifier that sends long chunks leaves that long between bursts of decisions.
            pause = min(envelope.chunk, _LONGEST_PAUSE) + _LATE_CHUNK if envelope.chunk else 0.0
            self._latest = dict(message), now - age + max(self._timeout, pause)
        elif message.get("state") in _NOT_DECIDING and self._timeout < math.inf:
            self._latest = None, -math.inf
        if topic in self._queue_of:
            with self._news:
                if topic == "choice":
                    self._choice = dict(message)
                self._queue_of[topic].append(_Arrival(message, now - age))
                self._news.notify_all()
