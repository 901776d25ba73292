"""What is opened around the daemon, and lasts from run to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bci_online.decoding.decoder import Listener
from bci_online.decoding.model.model import Model
from bci_online.live.cue_listener import CueListener
from bci_online.live.daemon.publisher import Publisher
from bci_online.live.recorder import Recorder


class Learning(Protocol):
    """Refits the model elsewhere, between entering and leaving it. No call waits for that."""

    model: Model
    """The one to start with."""
    recording_path: Path | None
    """None if another program records the run."""

    def __enter__(self) -> object: ...

    def __exit__(self, *_: object) -> None: ...

    def listen(self) -> Listener:
        """For each new decoder."""

    def check(self, model: Model) -> None:
        """Raises InputError if this model could not go on learning."""

    def restart_from(self, model: Model, path: str) -> None: ...

    def status(self) -> Mapping[str, object]: ...

    def warnings(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class Parts:
    publisher: Publisher
    recorder: Recorder | None
    cues: CueListener | None
    learner: Learning | None
