"""What is asked of a run, and what is kept of it. The fields are the format of NAME.run.json."""

from typing import Annotated, Literal

import msgspec

from bci_online.console.stage.cues import Outcome

RECORD_SUFFIX = ".run.json"

Kind = Literal["calibration", "cued", "self-paced", "cursor"]
Seconds = Annotated[float, msgspec.Meta(ge=0, le=60)]


class RunPlan(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    kind: Kind
    trials: Annotated[int, msgspec.Meta(ge=1, le=500)]
    """Of each class."""
    classes: tuple[str, ...] = ()
    """A calibration's. A task takes the daemon's."""
    fixation: Seconds = 1.5
    cue: Annotated[float, msgspec.Meta(ge=1, le=60)] = 4.0
    relax: Seconds = 2.0
    limit: Seconds = 8.0
    """For the cursor to reach an edge."""
    confidence: Annotated[float, msgspec.Meta(gt=0, le=1)] | None = None
    learn: bool = False
    check: Annotated[int, msgspec.Meta(ge=0)] = 0
    """How many trials the model answers before it first learns."""
    name: str = ""


class RunTrial(msgspec.Struct):
    target: str
    time: float | None = None
    """Of the cue, on the LSL clock."""
    outcome: Outcome | None = None
    """None where there was no decoder."""
    answer: str | None = None
    seconds: float | None = None
    """From the cue to the answer."""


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
    version: int = 1
