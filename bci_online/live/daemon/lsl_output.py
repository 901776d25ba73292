"""Decisions, commands and trials as LSL streams, for programs that have LSL but not ZeroMQ."""

import hashlib
import socket

import pylsl

from bci_online.decoding.decision import Decision
from bci_online.live.outlets import text_outlet
from bci_online.recordings.stream_header import DECISIONS_TYPE


class LslOutput:
    def __init__(self, name: str, classes: tuple[str, ...], cued: bool = False) -> None:
        self._name = name
        self._commands = _text_outlet(f"{name}-commands")
        self._trials = _text_outlet(f"{name}-trials") if cued else None
        self._classes: tuple[str, ...] = ()
        self.use_classes(classes)

    def use_classes(self, classes: tuple[str, ...]) -> None:
        """Other classes need other channels, and so a new stream."""
        if classes != self._classes:
            labels = ["x", "y", "label", *(f"p({name})" for name in classes)]
            info = pylsl.StreamInfo(
                self._name,
                DECISIONS_TYPE,
                len(labels),
                0,
                "float32",
                _source_id(self._name, *classes),
            )
            info.set_channel_labels(labels)
            self._decisions = pylsl.StreamOutlet(info)
            self._classes = classes

    def send(self, decision: Decision) -> None:
        label = -1 if decision.label is None else self._classes.index(decision.label)
        probs = decision.probs.values() if decision.probs else [0.0] * len(self._classes)
        self._decisions.push_sample([*decision.velocity, label, *probs], decision.time)
        if decision.command:
            self._commands.push_sample([decision.command.label], decision.time)

    def send_trial(self, text: str, time: float) -> None:
        if self._trials:
            self._trials.push_sample([text], time)


def _text_outlet(name: str) -> pylsl.StreamOutlet:
    # Not typed as markers, or a recording of it would be read as cues.
    return text_outlet(name, DECISIONS_TYPE, _source_id(name))


def _source_id(*parts: str) -> str:
    """The same after a restart, so that an inlet recovers, and on no other machine."""
    identity = repr((socket.gethostname(), *parts)).encode()
    return f"bci-online-{hashlib.sha256(identity).hexdigest()[:16]}"
