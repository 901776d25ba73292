"""The amplifier that the console is connected to, and what the operator has said about it."""

import threading
from typing import Any

import msgspec

from bci_online.console.connect.monitor import Monitor
from bci_online.console.connect.sources import Sources
from bci_online.console.hub import Hub
from bci_online.console.workspace import Workspace
from bci_online.errors import InputError
from bci_online.live.corrections import Corrections
from bci_online.live.discovery import DiscoveredStream

_FILE_NAME = "amplifiers.json"


class _Stated(msgspec.Struct):
    channel_map: str | None = None
    unit: str | None = None


class _AmplifiersFile(msgspec.Struct):
    streams: dict[str, _Stated] = {}
    """By name."""
    version: int = 1


class Amplifier:
    def __init__(self, hub: Hub, workspace: Workspace, sources: Sources) -> None:
        self.monitor: Monitor | None = None
        self._hub = hub
        self._workspace = workspace
        self._sources = sources
        self._lock = threading.RLock()
        hub.set("stream", None)

    def connected(self) -> Monitor:
        if (monitor := self.monitor) is None:
            raise InputError("connect an amplifier first.")
        return monitor

    def connect(self, stream: DiscoveredStream | None) -> None:
        """Watch this stream in place of any other, or none."""
        with self._lock:
            corrections = self.corrections_for(stream.header.name) if stream else Corrections()
            if self.monitor:
                self.monitor.close()
            self.monitor = None
            if stream:
                self.monitor = Monitor(self._hub, self._sources, stream, corrections)

    def corrections_for(self, name: str) -> Corrections:
        stated = self._workspace.read_settings(_FILE_NAME, _AmplifiersFile).streams.get(
            name, _Stated()
        )
        return Corrections(stated.channel_map, stated.unit)

    def correct(self, corrections: Corrections) -> None:
        """Name the channels and set the unit, for whenever a stream of this name is connected."""
        with self._lock:
            monitor = self.connected()
            monitor.check(corrections)
            settings = self._workspace.read_settings(_FILE_NAME, _AmplifiersFile)
            settings.streams[monitor.view.name] = _Stated(corrections.channel_map, corrections.unit)
            self._workspace.write_json(_FILE_NAME, settings)
            self.connect(monitor.stream)

    def serve_options(self) -> dict[str, Any]:
        """What makes `serve` take this stream, as the console sees it."""
        monitor = self.connected()
        if monitor.view.state == "lost":  # a new daemon would take any stream of its name
            raise InputError("the amplifier's stream has gone. Start its program again.")
        options = {
            "stream": monitor.view.name,
            "channel_map": monitor.corrections.channel_map,
            "unit": monitor.corrections.unit,
        }
        if len(self._sources.namesakes(monitor.view.name)) > 1:
            options |= {"source_id": monitor.stream.source_id or None, "host": monitor.stream.host}
        return options
