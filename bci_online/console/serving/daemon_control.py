"""The console's one daemon, started or attached to, and the bridge from it to a device."""

import re
import threading
from collections.abc import Callable, Sequence

from bci_online.console.hub import Hub
from bci_online.console.serving.daemon_link import DaemonLink, DaemonView
from bci_online.console.serving.launch import (
    Launch,
    Tuning,
    check_free,
    free_port,
    loopback_endpoint,
)
from bci_online.console.stage.cursor import Cursor
from bci_online.console.stage.directions import Edges
from bci_online.console.stage.study import Study
from bci_online.console.wording import command_line, sentence
from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.decoding.model.model import load_model
from bci_online.errors import InputError
from bci_online.live.client import Message
from bci_online.live.control_socket import Request, send_request
from bci_online.tethered import Child

_WATCH_SECONDS = 0.2
_LOG_LEVEL = re.compile("^[A-Z]+: ")
_TCP_ENDPOINT = re.compile(r"tcp://(\w[\w.-]*|\[[\da-fA-F:]+\]):\d{1,5}", re.ASCII)


class BridgeChild:
    """A `bci-online bridge`. It stops its device when it is closed, and when the console dies."""

    def __init__(self, hub: Hub, endpoint: str, kind: str, target: str, mapping: str) -> None:
        words = ["bridge", kind, target] if target else ["bridge", kind]
        if any(word.startswith("-") for word in words):
            raise InputError("a device's name cannot begin with a dash.")
        words.append(f"--from={endpoint}")
        if mapping:
            words.append(f"--map={mapping}")
        self._hub = hub
        self._view = {"kind": kind, "target": target, "command": command_line(*words)}
        self._child = Child(words)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._child.farewell() is None

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self._child.stop()
        self._hub.set("bridge", None)

    def _watch(self) -> None:
        while not self._stop.is_set():
            failure = self._child.farewell()
            state = "failed" if failure else "running"
            detail = sentence(failure or _LOG_LEVEL.sub("", self._child.last_line))
            self._hub.set("bridge", self._view | {"state": state, "detail": detail})
            self._stop.wait(_WATCH_SECONDS)


class DaemonControl:
    def __init__(self, hub: Hub, workspace: Workspace, study: Study) -> None:
        self.cursor = Cursor()
        self.link: DaemonLink | None = None
        self.launch: Launch | None = None
        """None for a daemon that is not the console's own."""
        self.bridge: BridgeChild | None = None
        self.tuning = Tuning()
        self.listener: Callable[[Message], None] | None = None
        self._hub = hub
        self._workspace = workspace
        self._study = study
        self._edges: Edges = {}
        self._lock = threading.RLock()
        self._closed = False
        hub.set("daemon", None)
        hub.set("bridge", None)

    @property
    def drives_device(self) -> bool:
        return (bridge := self.bridge) is not None and bridge.running

    def linked(self) -> DaemonLink:
        if (link := self.link) is None:
            raise InputError("start a daemon first.")
        return link

    def edges_for(self, classes: Sequence[str]) -> Edges:
        """The one rule for where a class points, in cues and in control alike."""
        return self.tuning.edges_for(classes, self._study.protocol.directions)

    def check_edges(self) -> None:
        if self.launch and self._edges != self.edges_for(list(self._edges)):
            raise InputError("the study's directions have changed. Stop the daemon, and start it.")

    def start(self, launch: Launch) -> None:
        with self._lock:
            self._check_none()
            self.relaunch(launch)

    def relaunch(self, launch: Launch) -> None:
        """Run this in place of the console's own daemon, if there is one. A bridge stays on."""
        path = self._workspace.existing(launch.model, MODEL_SUFFIX)
        model = load_model(path)
        edges = self.edges_for(model.classes)
        with self._lock:
            if self.launch is None or self._closed:
                self._check_none()
                check_free(launch.port)
            # A device must not begin to move, under a new model or mode, until the operator says.
            paused = self.drives_device and not launch.mode
            paused |= self.link is not None and self.link.view.state == "paused"
            # A Choose run moves nothing before its go-ahead, and no class may once it is over.
            paused |= self.launch is not None and self.launch.is_choosing
            paused &= not launch.is_choosing
            control = loopback_endpoint(free_port())
            tuning = self.tuning.updated(Tuning(edges=edges))
            flags = launch.flags(model, tuning, control=control, paused=paused)
            if self.link:
                self.link.close()
            view = DaemonView(
                endpoint=loopback_endpoint(launch.port),
                control=control,
                command=command_line("serve", launch.model, *flags),
                own=True,
                model=launch.model,
            )
            self._follow(view, Child(["serve", str(path), *flags], self._workspace.folder))
            self.launch = launch
            self._edges = edges

    def attach(self, endpoint: str, control: str | None) -> None:
        for each in [endpoint, control] if control else [endpoint]:
            if not _TCP_ENDPOINT.fullmatch(each):
                raise InputError(
                    f"{each!r} is no TCP endpoint. Write it like tcp://127.0.0.1:5555."
                )
        with self._lock:
            self._check_none()
            self._follow(DaemonView(endpoint, control, command_line("listen", endpoint)))

    def detach(self) -> None:
        """Stop listening to the daemon, and stop it if the console started it."""
        with self._lock:
            self.stop_bridge()
            if self.link:
                self.link.close()
            self.link = self.launch = None
            self._hub.set("daemon", None)

    def close(self) -> None:
        self._closed = True
        self.detach()

    def tune(self, changes: Tuning) -> None:
        if self.launch and self.launch.is_choosing:  # a speed would steer the device again
            raise InputError("end the Choose task first: nothing is tuned during one.")
        self.request(Request("set", settings=changes.settings()))
        self.tuning = self.tuning.updated(changes)
        self._edges = changes.edges or self._edges

    def set_paused(self, paused: bool) -> None:
        self.request(Request("pause" if paused else "resume"))

    def start_bridge(self, kind: str, target: str, mapping: str) -> None:
        with self._lock:
            endpoint = self.linked().view.endpoint
            self.stop_bridge()
            self.bridge = BridgeChild(self._hub, endpoint, kind, target, mapping)

    def stop_bridge(self) -> None:
        with self._lock:
            if self.bridge:
                self.bridge.close()
            self.bridge = None

    def request(self, request: Request) -> Message:
        if (control := self.linked().view.control) is None:
            raise InputError("attach with the daemon's control endpoint to change it from here.")
        return send_request(control, request)

    def _follow(self, view: DaemonView, child: Child | None = None) -> None:
        self.cursor.centre()
        self.link = DaemonLink(self._hub, view, self.cursor, self._pass_on, child)

    def _pass_on(self, message: Message) -> None:
        if listener := self.listener:
            listener(message)

    def _check_none(self) -> None:
        if self.link or self._closed:
            raise InputError("the console already has a daemon. Stop it, or detach from it, first.")
