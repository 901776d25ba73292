"""The Calibrate step's recording: the amplifier and the console's cues, in one XDF file."""

import time
from collections.abc import Sequence
from pathlib import Path

import pylsl

from bci_online.console.cues import BETWEEN_CUES, Cues
from bci_online.console.hub import Hub
from bci_online.console.sources import Source, Sources
from bci_online.console.wording import command_line, sentence
from bci_online.decoding.limits import check_classes
from bci_online.errors import InputError
from bci_online.live.recorder import Recorder

_CONNECT_SECONDS = 15.0


def check_class_names(classes: Sequence[str]) -> None:
    check_classes(len(set(classes)))
    for name in classes:
        if name in BETWEEN_CUES:
            raise InputError(f"{name!r} marks the time between cues. Name the class otherwise.")
        if not name.strip() or not name.isprintable() or set(name) & set(",=:"):
            raise InputError(f"{name!r} cannot name a class: leave out any of , = and :")


class Calibration:
    """Once it exists, both streams are being written, so that no cue can be missed."""

    def __init__(self, hub: Hub, cues: Cues, sources: Sources, source: Source, path: Path) -> None:
        def wanted(info: pylsl.StreamInfo) -> bool:
            amplifier = sources.found.get(source)
            return info.uid() in (cues.uid, amplifier and amplifier.uid)

        self._hub, self._cues = hub, cues
        self._command = command_line(
            "record", "--stream", source.name, "--stream", cues.name, "--out", path.name
        )
        self._recorder = Recorder(path)
        self._recorder.follow(wanted)
        deadline = time.monotonic() + _CONNECT_SECONDS
        while not {source.name, cues.name} <= set(self._recorder.followed):
            if time.monotonic() > deadline:
                self._recorder.close()
                path.unlink()
                raise InputError(f"cannot connect to {source.name} to record it. Is it running?")
            time.sleep(0.02)
        self._tell("recording")

    def check(self) -> None:
        """Tell the page if the disk has failed, so that the participant is not kept in vain."""
        if self._recorder.error:
            self._tell("failed")

    def finish(self) -> None:
        self._recorder.close()
        self._tell("failed" if self._recorder.error else "saved")

    def _tell(self, state: str) -> None:
        error = self._recorder.error
        news = {
            "state": state,
            "file": self._recorder.path.name,
            "trials": self._cues.finished,
            "error": error and sentence(error),
            "command": self._command,
        }
        self._hub.set("calibration", news)
