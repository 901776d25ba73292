"""Writing a run's XDF file: the amplifier, the console's cues and the daemon's messages."""

import time
from pathlib import Path

import pylsl

from bci_online.console.connect.monitor import Monitor
from bci_online.console.hub import Hub
from bci_online.console.stage.cues import Cues
from bci_online.console.wording import command_line, sentence
from bci_online.errors import InputError
from bci_online.live.client import Message
from bci_online.live.discovery import DiscoveredStream
from bci_online.live.messages import encode_json
from bci_online.live.queued_xdf import Track
from bci_online.live.recorder import Recorder

_CONNECT_SECONDS = 15.0


class RunRecording:
    """Once it exists, both streams are being written, so that no cue can be missed."""

    def __init__(self, cues: Cues, monitor: Monitor, path: Path) -> None:
        def wanted(stream: DiscoveredStream) -> bool:
            return stream.uid in (cues.uid, monitor.stream.uid)

        name = monitor.view.name
        self.path = path
        self.command = command_line(
            "record", "--stream", name, "--stream", cues.name, "--out", path.name
        )
        self._decisions: Track | None = None
        self._status: object = None
        self._recorder = Recorder(path, wanted, monitor.corrections)
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not {name, cues.name} <= set(self._recorder.followed):
            if time.monotonic() > deadline:
                self._recorder.close()
                path.unlink()
                raise InputError(f"cannot connect to {name} to record it. Is it running?")
            time.sleep(0.02)

    @property
    def error(self) -> str | None:
        return self._recorder.error

    def write(self, message: Message) -> None:
        """As `serve --record` does: every message, but a status only when it has changed."""
        body = dict(message)
        topic = body.pop("topic")
        if topic == "status":
            previous = self._status
            self._status = [body.get(key) for key in ("state", "model", "settings", "axes")]
            if self._status == previous:
                return
        if self._decisions is None:
            self._decisions = self._recorder.add_decisions("bci-online")
        # The daemon may be on another computer, so only the delay is taken from its clock.
        stamp = pylsl.local_clock() - (body["sent"] - body.get("time", body["sent"]))
        self._decisions.write([[f"{topic} {encode_json(body).decode()}"]], [stamp])

    def close(self) -> None:
        self._recorder.close()


class ScriptedCalibration:
    """Its cues come from a script on the console's socket, one `mark` at a time."""

    def __init__(self, hub: Hub, cues: Cues, monitor: Monitor, path: Path) -> None:
        self._hub = hub
        self._cues = cues
        self._recording = RunRecording(cues, monitor, path)
        self._tell("recording")

    def check(self) -> None:
        """Tell if the disk has failed, so that the participant is not kept in vain."""
        if self._recording.error:
            self._tell("failed")

    def finish(self) -> None:
        self._recording.close()
        self._tell("failed" if self._recording.error else "saved")

    def _tell(self, state: str) -> None:
        error = self._recording.error
        news = {
            "state": state,
            "file": self._recording.path.name,
            "trials": self._cues.finished,
            "error": error and sentence(error),
            "command": self._recording.command,
        }
        self._hub.set("calibration", news)
