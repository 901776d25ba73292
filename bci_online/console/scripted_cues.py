"""A calibration whose cues come from a script on the console's socket, one `mark` at a time."""

from pathlib import Path

from bci_online.console.cues import Cues
from bci_online.console.hub import Hub
from bci_online.console.monitor import Monitor
from bci_online.console.runs.recording import RunRecording
from bci_online.console.wording import sentence


class ScriptedCalibration:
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
