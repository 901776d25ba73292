"""The wire format: one frame of topic, a space, and JSON."""

from typing import Any

import msgspec

from bci_online.decoding.decoder import Command, Decision

PROTOCOL_VERSION = 1

encode_json = msgspec.json.Encoder().encode
"""UTF-8 JSON. A number that is not finite becomes null."""


def decision_body(decision: Decision, seq: int, model: str) -> dict[str, Any]:
    """All of a `decision` message but `run`, `sent` and `unix`, which only a live one has."""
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
