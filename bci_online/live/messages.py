"""The wire format: one frame of topic, a space, and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, Literal, TypedDict

import msgspec

from bci_online.decoding.commands.steering import NamedEnds
from bci_online.decoding.decision import Choice, Command, Decision, Trial

PROTOCOL_VERSION = 1

encode_json = msgspec.json.Encoder().encode
"""UTF-8 JSON. A number that is not finite becomes null."""

State = Literal["waiting", "running", "stalled", "paused", "error", "stopped"]


class StreamSummary(TypedDict):
    name: str
    type: str
    source_id: str
    host: str
    sfreq: float
    channels: int
    format: str


class DecodedStream(StreamSummary):
    simulated: bool


class CueStatus(TypedDict):
    name: str
    connected: bool


class Status(TypedDict):
    """What the daemon reports of itself, apart from the fields of every message."""

    state: State
    detail: str
    healthy: bool
    method: str | None
    classes: tuple[str, ...]
    axes: Sequence[NamedEnds | None]
    window: float
    hop: float
    settings: dict[str, Any]
    stream: DecodedStream | None
    rate: float | None
    backlog: float | None
    samples: int
    decisions: int
    trials: int
    dropped: dict[str, int]
    channels: dict[str, str]
    replaced: dict[str, str]
    cues: CueStatus | None
    choice: Mapping[str, object] | None
    learning: Mapping[str, object] | None
    recording: dict[str, str | None] | None
    warnings: list[str]
    last_command: int | None
    latency_ms: dict[str, float] | None


def decision_body(decision: Decision, seq: int, model: str) -> dict[str, Any]:
    """All of a `decision` message but `run`, `sent`, `unix` and `chunk`, which a live one adds."""
    return {
        "v": PROTOCOL_VERSION,
        "seq": seq,
        "model": model,
        "sample": decision.sample,
        "time": decision.time,
        "label": decision.label,
        "probs": decision.probs,
        "quality": decision.quality,
        "velocity": decision.velocity,
        "active": decision.active,
    }


def command_body(decision: Decision, command: Command, seq: int, model: str) -> dict[str, Any]:
    return {
        "v": PROTOCOL_VERSION,
        "seq": seq,
        "model": model,
        "sample": decision.sample,
        "time": decision.time,
        "label": command.label,
        "confidence": command.confidence,
    }


def trial_body(trial: Trial, seq: int, model: str) -> dict[str, Any]:
    return {
        "v": PROTOCOL_VERSION,
        "seq": seq,
        "model": model,
        "sample": trial.sample,
        "time": trial.time,
        "cue": trial.cue,
        "target": trial.target,
        "label": trial.label,
        "probs": trial.probs,
        "seconds": trial.seconds,
        "ended": trial.ended,
        "active": trial.active,
    }


def choice_body(choice: Choice, seq: int, model: str) -> dict[str, Any]:
    return {"v": PROTOCOL_VERSION, "seq": seq, "model": model, **asdict(choice)}
