"""The PUB socket, and the copies of its messages that go to LSL and to a recording."""

import math
import time
from collections import deque
from dataclasses import replace
from typing import Any

from pylsl import local_clock

from bci_online.decoding.decision import Decision, Trial
from bci_online.decoding.model.model import Model
from bci_online.live.daemon.lsl_output import LslOutput
from bci_online.live.endpoints import Socket
from bci_online.live.messages import (
    PROTOCOL_VERSION,
    Status,
    command_body,
    decision_body,
    encode_json,
    trial_body,
)
from bci_online.live.recorder import Track

_LATENCIES = 250
_FAREWELL_MS = 500  # for the last status to leave, even past a subscriber that never reads


class Publisher:
    def __init__(self, socket: Socket, lsl: LslOutput | None, track: Track | None) -> None:
        socket.linger = _FAREWELL_MS
        self._send_frame = socket.send
        self._lsl = lsl
        self._track = track
        self._sfreq = math.nan
        self.model = ""
        self.run = ""
        self.chunk = 0.0
        """Seconds of signal in the source's chunks, which a client must allow between messages."""
        self.decisions = self.commands = self.trials = self._statuses = 0
        self.withheld = 0
        self._latencies: deque[float] = deque(maxlen=_LATENCIES)

    def use_model(self, model: Model) -> None:
        self.model = model.id
        self._sfreq = model.sfreq
        if self._lsl:
            self._lsl.use_classes(model.classes)

    def send_decision(self, decision: Decision, now: float, unix: float) -> None:
        """With the command and the trials that it carries."""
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

    def send_trial(self, trial: Trial) -> None:
        body = trial_body(trial, self.trials, self.model)
        text = self._send(b"trial ", body, local_clock(), time.time()).decode()
        self.trials += 1
        if self._lsl:
            self._lsl.send_trial(text.removeprefix("trial "), trial.time)
        if self._track:
            self._track.write([[text]], [trial.time])

    def send_status(self, status: Status, *, changed: bool) -> dict[str, Any]:
        now = local_clock()
        body = {"v": PROTOCOL_VERSION, "seq": self._statuses, "model": self.model, **status}
        frame = self._send(b"status ", body, now, time.time())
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
