"""What is asked of a run, and what is kept of it. The fields are the format of NAME.run.json."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from bci_online.console.stage.cues import Outcome
from bci_online.console.stage.directions import Edges
from bci_online.console.stage.protocol import Choosing, StudyProtocol, TrialCount
from bci_online.decoding.decision import ChoiceState
from bci_online.errors import InputError
from bci_online.text import read_text

RECORD_SUFFIX = ".run.json"

Kind = Literal["calibration", "cued", "self-paced", "cursor", "choose"]
Purpose = Literal["check", "practice", "real"]


class RunPlan(Choosing, frozen=True, forbid_unknown_fields=True):
    kind: Kind
    trials: TrialCount
    """Of each class."""
    classes: tuple[str, ...] = ()
    """A calibration's. A task takes the daemon's."""
    confidence: Annotated[float, msgspec.Meta(gt=0, le=1)] | None = None
    learn: bool = False
    check: Annotated[int, msgspec.Meta(ge=0)] = 0
    """How many trials the model answers before it first learns."""
    name: str = ""
    menu: str = ""
    """The one that a Choose run begins with. With none, it asks yes or no."""
    practice: bool = False


class RunTrial(msgspec.Struct):
    target: str
    """Empty in a choice whose answer is not known."""
    time: float | None = None
    """Of the cue, on the LSL clock."""
    outcome: Outcome | None = None
    """None where there was no decoder, or no target."""
    answer: str | None = None
    seconds: float | None = None
    """From the cue to the answer."""


class RunChoice(msgspec.Struct):
    """Options go by their labels."""

    purpose: Purpose
    prompt: str
    target: str | None
    state: ChoiceState
    answer: str | None
    command: str | None
    """What the daemon fired for it."""
    reason: str | None
    """Why it was cancelled."""
    trials: int
    seconds: float


class RunRecord(msgspec.Struct):
    plan: RunPlan
    started: str
    """Local time, as ISO 8601."""
    stream: str | None = None
    simulated: bool = False
    recordings: list[str] = []
    """Relative to the record's folder, as are the models."""
    first_model: str | None = None
    last_model: str | None = None
    trials: list[RunTrial] = []
    seconds: float = 0.0
    """On the run's clock, which stops for pauses and faults."""
    rest_seconds: float = 0.0
    false_commands: int = 0
    edges: Edges = {}
    """Where each class pointed. Version 1 has neither these nor the protocol."""
    protocol: StudyProtocol | None = None
    choices: list[RunChoice] = []
    text: str = ""
    """What was spelt."""
    version: int = 2


def read_record(path: Path) -> RunRecord:
    try:
        record = msgspec.json.decode(read_text(path), type=RunRecord)
    except msgspec.DecodeError as error:
        raise InputError(f"cannot read {path} ({error}). Mend it, or move it away.") from error
    if not record.plan.classes or (record.trials and record.seconds <= 0):
        raise InputError(f"{path} gives no classes or no length. Mend it, or move it away.")
    return record
