"""The PUB socket, and the copies of its messages that go to LSL and to a recording."""

import hashlib
import math
import socket
from collections import deque
from dataclasses import replace
from typing import Any

import pylsl

from bci_online.decoding.decision import Choice, Decision, Trial
from bci_online.decoding.model.model import Model
from bci_online.live.endpoints import Socket
from bci_online.live.messages import (
    PROTOCOL_VERSION,
    Status,
    choice_body,
    command_body,
    decision_body,
    encode_json,
    trial_body,
)
from bci_online.live.outlets import text_outlet
from bci_online.live.queued_xdf import Track
from bci_online.live.timing import clocks
from bci_online.recordings.stream_header import DECISIONS_TYPE

_LATENCIES = 250  # ten seconds, at the usual hop
_FAREWELL_MS = 500  # for the last status to leave, even past a subscriber that never reads


class LslOutput:
    """For programs that have LSL but not ZeroMQ."""

    def __init__(self, name: str, classes: tuple[str, ...], cued: bool = False) -> None:
        self._name = name
        self._commands = _text_outlet(f"{name}-commands")
        topics = ("trial", "choice") if cued else ()
        self._texts = {topic: _text_outlet(f"{name}-{topic}s") for topic in topics}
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

    def send_text(self, message: str, time: float) -> None:
        topic, _, body = message.partition(" ")
        if topic in self._texts:
            self._texts[topic].push_sample([body], time)


def _text_outlet(name: str) -> pylsl.StreamOutlet:
    # Not typed as markers, or a recording of it would be read as cues.
    return text_outlet(name, DECISIONS_TYPE, _source_id(name))


def _source_id(*parts: str) -> str:
    """The same after a restart, so that an inlet recovers, and on no other machine."""
    identity = repr((socket.gethostname(), *parts)).encode()
    return f"bci-online-{hashlib.sha256(identity).hexdigest()[:16]}"


class Publisher:
    def __init__(self, publishing: Socket, lsl: LslOutput | None, track: Track | None) -> None:
        publishing.linger = _FAREWELL_MS
        self._send_frame = publishing.send
        self._lsl = lsl
        self._track = track
        self._sfreq = math.nan
        self.model = ""
        self.run = ""
        self.chunk = 0.0
        """Seconds of signal in the source's chunks, which a client must allow between messages."""
        self.decisions = self.commands = self.trials = self._choices = self._statuses = 0
        self.withheld = 0
        self.open_choice: Choice | None = None
        """As the clients last heard of it."""
        self.choice_message: dict[str, Any] | None = None
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    def speak_for(self, model: Model) -> None:
        self.model = model.id
        self._sfreq = model.sfreq
        if self._lsl:
            self._lsl.use_classes(model.classes)

    def send_decision(self, decision: Decision, now: float, unix: float) -> None:
        """With the command, the trials and the choice that it carries."""
        body = decision_body(decision, self.decisions, self.model)
        frames = [self._send(b"decision ", body, now, unix)]
        self.decisions += 1
        if decision.command:
            body = command_body(decision, decision.command, self.commands, self.model)
            frames.append(self._send(b"command ", body, now, unix))
            self.commands += 1
        self.withheld += decision.label is None
        self._latencies.append(now - decision.time)
        if self._lsl:
            self._lsl.send(decision)
        if self._track:
            self._track.write([[frame.decode()] for frame in frames], [decision.time] * len(frames))
        for trial in decision.trials:
            # A late cue's trial may have ended some hops ago.
            ago = (decision.sample - trial.sample) / self._sfreq
            self.send_trial(replace(trial, time=decision.time - ago))
        if decision.choice:
            self.send_choice(decision.choice)

    def send_trial(self, trial: Trial) -> None:
        self._send_and_copy(b"trial ", trial_body(trial, self.trials, self.model), trial.time)
        self.trials += 1

    def send_choice(self, choice: Choice) -> None:
        self.open_choice = choice if choice.state == "asking" else None
        self.choice_message = choice_body(choice, self._choices, self.model)
        self._send_and_copy(b"choice ", self.choice_message, clocks.lsl())
        self._choices += 1

    def cancel_choice(self, reason: str) -> None:
        """End the one that the clients hold to be open, whatever a decoder has made of it since."""
        if choice := self.open_choice:
            groups: dict[str, list[str]] = {name: [] for name in choice.groups}
            self.send_choice(replace(choice, state="cancelled", groups=groups, reason=reason))

    def _send_and_copy(self, topic: bytes, body: dict[str, Any], time: float) -> None:
        text = self._send(topic, body, clocks.lsl(), clocks.unix()).decode()
        if self._lsl:
            self._lsl.send_text(text, time)
        if self._track:
            self._track.write([[text]], [time])

    def send_status(self, status: Status, *, changed: bool) -> dict[str, Any]:
        now = clocks.lsl()
        body = {"v": PROTOCOL_VERSION, "seq": self._statuses, "model": self.model, **status}
        frame = self._send(b"status ", body, now, clocks.unix())
        self._statuses += 1
        if self._track and changed:
            self._track.write([[frame.decode()]], [now])
        return body

    def _send(self, topic: bytes, body: dict[str, Any], now: float, unix: float) -> bytes:
        body["run"] = self.run
        body["sent"] = now
        body["unix"] = unix
        body["chunk"] = self.chunk
        self._send_frame(frame := topic + encode_json(body))
        return frame

    def latency_ms(self) -> dict[str, float] | None:
        ordered = sorted(self._latencies)
        if not ordered:
            return None
        return {f"p{p}": round(1e3 * ordered[len(ordered) * p // 100], 3) for p in (50, 95, 99)}
