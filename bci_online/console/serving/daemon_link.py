"""The console's view of one daemon, as an ordinary ZeroMQ client."""

import threading
import time
from collections.abc import Callable
from typing import Any

import msgspec

from bci_online.console.hub import Hub
from bci_online.console.stage.cursor import Cursor
from bci_online.console.stage.directions import Edges, edges_of_axes
from bci_online.console.wording import Halt, explain, sentence
from bci_online.decoding.channels import list_names
from bci_online.live import ALL_TOPICS
from bci_online.live.client import Client, Message
from bci_online.tethered import Child

_POLL_SECONDS = 0.05
_SILENCE_SECONDS = 1.5  # three missed status messages
_SILENT_STATES = ("starting", "stopped")
_STALE_SECONDS = 0.35  # beyond the hop and the amplifier's chunk
_STATES = {
    "starting": "Starting the daemon",
    "connecting": "Looking for the daemon",
    "waiting": "Waiting for the stream",
    "paused": "The daemon is paused",
    "stalled": "The stream has stalled",
    "error": "The daemon cannot decode",
    "stopped": "The daemon has stopped",
    "lost": "The daemon is not answering",
}
_CALM_STATES = ("starting", "connecting", "waiting", "paused")
_QUALITIES = {"artifact": "Artifact", "flat": "Flat signal", "gap": "Samples lost"}


class DaemonView(msgspec.Struct):
    endpoint: str
    control: str | None
    command: str
    own: bool = False
    model: str | None = None
    """The file that the console's own daemon was started with."""
    state: str = "connecting"
    detail: str = ""
    halt: Halt | None = None
    fresh: bool = False
    """Whether decisions are arriving, usable or not."""
    classes: list[str] = []
    axes: list[list[str | None] | None] = []
    edges: Edges = {}
    hop: float | None = None
    stream: str | None = None
    simulated: bool | None = None
    latency: list[float] | None = None
    warnings: list[str] = []
    replaced: list[str] = []
    settings: dict[str, Any] = {}
    learning: dict[str, Any] | None = None


class DaemonLink:
    """Relays a daemon's messages to the pages and to `listener`. It stops `child` on closing."""

    def __init__(
        self,
        hub: Hub,
        view: DaemonView,
        cursor: Cursor,
        listener: Callable[[Message], None],
        child: Child | None = None,
    ) -> None:
        self.view = view
        self.status: Message = {}
        """The newest."""
        self._hub = hub
        self._cursor = cursor
        self._listener = listener
        self._child = child
        self._decision: Message | None = None
        self._stale_at = 0.0
        self._tell("starting" if child else "connecting", "")
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def failure(self) -> str | None:
        """Why the console's own daemon ended, or None."""
        return self._child.farewell() if self._child else None

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        if self._child:
            self._child.stop()

    def _tell(self, state: str, detail: str) -> None:
        view = self.view
        view.state = state
        view.detail = sentence(detail)
        view.fresh = state == "running" and time.monotonic() < self._stale_at
        if state == "running":
            view.halt = _decision_halt(self._decision if view.fresh else None, self.status)
        else:
            view.halt = Halt(_STATES.get(state, state), view.detail, calm=state in _CALM_STATES)
        self._hub.set("daemon", view)

    def _run(self) -> None:
        try:
            with Client(self.view.endpoint, topics=ALL_TOPICS) as client:
                self._relay(client)
        except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
            self._tell("error", explain(error))

    def _relay(self, client: Client) -> None:
        heard = time.monotonic()
        while not self._stop.is_set():
            message = client.receive(_POLL_SECONDS)
            state = self.view.state
            detail = self.view.detail
            # Checked first: if its port was taken, these messages are another daemon's.
            if failure := self.failure():
                self._tell("error" if state == "starting" else "stopped", failure)
                return
            if message is not None:
                heard = time.monotonic()
                self._pass_on(message)
                if message["topic"] == "status":
                    state, detail = message["state"], message["detail"]
            elif time.monotonic() - heard > _SILENCE_SECONDS and state not in _SILENT_STATES:
                state = "lost"
                detail = f"Nothing is arriving from {self.view.endpoint}."
            self._tell(state, detail)

    def _pass_on(self, message: Message) -> None:
        topic = message["topic"]
        if topic == "status":
            self._note_status(message)
        elif topic == "decision":
            hop = self.view.hop or 0.0
            self._decision = message
            self._stale_at = time.monotonic() + hop + message.get("chunk", 0) + _STALE_SECONDS
            self._cursor.move(message["velocity"], hop)
            self._cursor.return_from_dead_end(self.view.edges)
            self._hub.emit(topic, message | {"cursor": self._cursor.position})
        else:
            self._hub.emit(topic, message)
        self._listener(message)

    def _note_status(self, status: Message) -> None:
        """A daemon that the console attaches to may be older, and lack the later fields."""
        view = self.view
        stream = status["stream"] or {}
        latency = status["latency_ms"]
        self.status = status
        view.classes = status["classes"]
        view.axes = status["axes"]
        view.edges = edges_of_axes(view.classes, view.axes)
        view.hop = status["hop"]
        view.stream = stream.get("name")
        view.simulated = stream.get("simulated")
        view.latency = latency and [round(latency[key], 1) for key in ("p50", "p99")]
        view.warnings = [sentence(warning) for warning in status["warnings"]]
        view.replaced = list(status.get("replaced", ()))
        view.settings = status.get("settings", {})
        view.learning = status.get("learning")


def _decision_halt(decision: Message | None, status: Message) -> Halt | None:
    """For a daemon that is running. `decision` is the newest, if it is fresh."""
    if decision is None:
        if not status["decisions"] and status.get("healthy", True):
            return Halt("Filling the first window", calm=True)
        return Halt("No decisions are arriving", " ".join(status["warnings"][:1]))
    if decision["label"] is not None:
        return None
    quality = decision["quality"]
    if quality not in _QUALITIES:
        return Halt("The signal is settling", calm=True)
    channels = [name for name, state in status["channels"].items() if state == quality]
    where = f" on {list_names(channels)}" if channels else ""
    return Halt("Decisions are withheld", f"{_QUALITIES[quality]}{where}. The clock is stopped.")
