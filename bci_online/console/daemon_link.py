"""The Control step's view of a daemon, as an ordinary ZeroMQ client."""

import socket
import threading
import time
from typing import Any

from bci_online.console.hub import Hub
from bci_online.console.tethered import Child
from bci_online.console.wording import explain, sentence
from bci_online.live.client import Client

_POLL_SECONDS = 0.05
_SILENCE_SECONDS = 1.5  # three missed status messages


def loopback_endpoint(port: int) -> str:
    return f"tcp://127.0.0.1:{port}"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class DaemonLink:
    """Relays what is published at `endpoint`. It owns `child`, and stops it on closing."""

    def __init__(self, hub: Hub, endpoint: str, command: str, child: Child | None = None) -> None:
        self._hub, self._endpoint, self._child = hub, endpoint, child
        self._view: dict[str, Any] = {"own": bool(child), "command": command, "classes": []}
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
        self._hub.set("daemon", None)

    def _tell(self, state: str, detail: str) -> None:
        self._view |= {"state": state, "detail": sentence(detail)}
        self._hub.set("daemon", self._view)

    def _run(self) -> None:
        try:
            with Client(self._endpoint, topics=("decision", "command", "status")) as client:
                self._relay(client)
        except Exception as error:  # noqa: BLE001 (the page must hear of any failure)
            self._tell("error", explain(error))

    def _relay(self, client: Client) -> None:
        heard = time.monotonic()
        while not self._stop.is_set():
            message = client.receive(_POLL_SECONDS)
            state = self._view["state"]
            # Checked first: if its port was taken, these messages are another daemon's.
            if failure := self.failure():
                return self._tell("error" if state == "starting" else "stopped", failure)
            if message is not None:
                heard = time.monotonic()
                self._pass_on(message)
            elif time.monotonic() - heard > _SILENCE_SECONDS and state not in (
                "starting",
                "stopped",
            ):
                self._tell("lost", f"Nothing is arriving from {self._endpoint}.")
        return None

    def _pass_on(self, message: dict[str, Any]) -> None:
        if message["topic"] != "status":
            return self._hub.emit(message["topic"], message)
        stream, latency = message["stream"] or {}, message["latency_ms"]
        self._view |= {
            "classes": message["classes"],
            "axes": message["axes"],
            "hop": message["hop"],
            "stream": stream.get("name"),
            "simulated": stream.get("simulated"),
            "latency": latency and [round(latency[key], 1) for key in ("p50", "p99")],
        }
        return self._tell(message["state"], message["detail"])
