"""The whole system on a simulated person: calibrate, train, serve, cue and score."""

import math
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.console.serving.launch import Launch, Tuning, free_port, loopback_endpoint
from bci_online.console.session import Session
from bci_online.console.workspace import Workspace
from bci_online.decoding.markers import RELAX
from bci_online.errors import InputError
from bci_online.live.client import Client, Message
from bci_online.live.discovery import DiscoveredStream
from bci_online.recordings.simulation.anatomy import REST
from bci_online.recordings.simulation.saving import write_simulated
from bci_online.recordings.simulation.simulator import Simulator
from bci_online.scoring.commands import CommandTally, Task, tally_commands
from bci_online.tethered import Child
from bci_online.training.train import TrainingResult, run_training

CLASSES = ("left", "right", "feet", "hands")
CUE_SECONDS = 3.5
_RELAX_SECONDS = 3.0
_REST_SECONDS = 4.0
_PERSON = "Simulated"
_TRIALS = 12
_WINDOW_SECONDS = 1.5
_START_SECONDS = 60.0
_POLL_SECONDS = 0.05


class Moment(NamedTuple):
    """What is cued, and the newest decision. `final` marks a cue's end, where it is scored."""

    cue: str | None
    """A class, `REST` in a spell of rest, or None between cues."""
    decision: Message | None
    commands: list[str]
    """Those fired since the cue began."""
    final: bool = False


@dataclass(frozen=True)
class Demo:
    session: Session
    training: TrainingResult
    stream: DiscoveredStream
    endpoint: str
    amplifier: Child
    _spells: list[CommandTally] = field(default_factory=list)

    @property
    def tally(self) -> CommandTally:
        """Of the commands during the demo's own cues and rests."""
        return sum(self._spells, CommandTally())

    def moments(self, seconds: float | None, stopped: Callable[[], bool]) -> Iterator[Moment]:
        """Cue the person, for `seconds` from the first decision. A run may take the cues over."""
        with Client(self.endpoint, topics=("command",)) as client:
            if (decision := self._first_decision(client, stopped)) is None:
                return
            yield Moment(None, decision, [])
            end = time.monotonic() + (seconds or math.inf)

            def is_over() -> bool:
                return stopped() or time.monotonic() >= end

            for cue in _schedule():
                yield from self._spell(client, cue, is_over)
                if is_over():
                    return

    def _spell(self, client: Client, cue: str, is_over: Callable[[], bool]) -> Iterator[Moment]:
        """One cue and the pause after it. It is scored only if the cue ran to its end."""
        cues = self.session.cues
        length = _REST_SECONDS if cue == REST else CUE_SECONDS
        if self.session.daemon.link is None or not cues.offer(RELAX if cue == REST else cue):
            time.sleep(_POLL_SECONDS)
            return
        self.session.daemon.cursor.centre()
        start = time.monotonic()
        fired: list[tuple[float, str]] = []
        showing: str | None = cue
        elapsed = 0.0
        while elapsed < length + _RELAX_SECONDS and not (is_over() or cues.held):
            command = client.receive(_POLL_SECONDS)
            elapsed = time.monotonic() - start
            if command:
                fired.append((elapsed, command["label"]))
            final = showing is not None and elapsed >= length
            yield Moment(showing, client.latest(), [label for _, label in fired], final)
            if final:
                showing = None
                cues.offer(RELAX)
        if showing is None:
            tasks = [] if cue == REST else [Task(0, length, cue)]
            self._spells.append(tally_commands(fired, tasks, 0, elapsed))

    def _first_decision(self, client: Client, stopped: Callable[[], bool]) -> Message | None:
        deadline = time.monotonic() + _START_SECONDS
        while not stopped():
            _check_start(self.amplifier, deadline)
            if (link := self.session.daemon.link) and (failure := link.failure()):
                raise InputError(f"the daemon could not start: {failure}")
            client.receive(_POLL_SECONDS)
            if (decision := client.latest()) and self.session.cues.have_listener():
                return decision
        return None


def _schedule() -> Iterator[str]:
    rng = np.random.default_rng(0)
    while True:
        block = [CLASSES[index] for index in rng.permutation(len(CLASSES))]
        yield from [*block[:3], REST, *block[3:]]


def _check_start(amplifier: Child, deadline: float) -> None:
    if failure := amplifier.farewell():
        raise InputError(f"the simulated amplifier could not start: {failure}")
    if time.monotonic() > deadline:
        raise InputError(
            "the simulated stream did not arrive. Let the firewall pass LSL on 127.0.0.1 "
            "(UDP 16571, and TCP and UDP 16572-16604)."
        )


def _train(folder: Path) -> TrainingResult:
    recording = folder / "simulated.edf"
    write_simulated(Simulator(classes=CLASSES).record(_TRIALS), recording)
    training = run_training([recording], CLASSES, window=_WINDOW_SECONDS)
    training.model.save(folder / "simulated.bci")
    return training


def _find(session: Session, name: str, amplifier: Child) -> DiscoveredStream:
    deadline = time.monotonic() + _START_SECONDS
    while not (found := session.sources.namesakes(name)):
        _check_start(amplifier, deadline)
        time.sleep(_POLL_SECONDS)
    return found[0]


@contextmanager
def running_demo() -> Iterator[Demo]:
    """Everything that it starts or writes is gone when the block ends."""
    name = f"simulated-{uuid.uuid4().hex[:4]}"
    with ExitStack() as stack:
        temporary = tempfile.TemporaryDirectory(prefix="bci-demo-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(temporary))
        # Another seed than the calibration's: the same person, on signal that is new.
        words = ["simulate", "--name", name, "--cues", f"{name}-cues", "--seed", "1"]
        amplifier = Child(words)
        stack.callback(amplifier.stop)
        session = stack.enter_context(Session(Workspace(folder, temporary=True), f"{name}-cues"))
        session.choose_person(_PERSON)
        training = _train(session.people.folder)
        stream = _find(session, name, amplifier)
        port = free_port()
        session.daemon.tuning = Tuning(still_at_rest=True)
        session.daemon.start(Launch(f"{_PERSON}/simulated.bci", port, {"stream": name}))
        yield Demo(session, training, stream, loopback_endpoint(port), amplifier)
