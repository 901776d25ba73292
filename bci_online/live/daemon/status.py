"""What the daemon says of itself: in `status` messages, and as far as it is news, in the log."""

import logging
import math
from collections import Counter
from typing import Any

from bci_online.decoding.decoder import Decoder
from bci_online.live.daemon.connection import Connection
from bci_online.live.daemon.parts import Parts
from bci_online.live.messages import State, Status
from bci_online.live.timing import clocks

log = logging.getLogger(__name__)

_LEVELS = {"stalled": logging.WARNING, "error": logging.ERROR}
_FORGET_SECONDS = 10.0  # a warning that comes back sooner is not logged again
_DROPPED = ("stale", "paused", "rate", "gaps", "bridged")


class Reporter:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._earlier_runs: Counter[str] = Counter()
        self._announced: tuple[State, str, str, str] | None = None
        self._warned_at: dict[str, float] = {}
        self._replaced: set[str] = set()
        self._was_withholding = False

    def end_run(self, connection: Connection) -> None:
        self._earlier_runs.update(connection.counts())
        self._replaced.clear()
        self._was_withholding = False

    def send(
        self, state: State, detail: str, decoder: Decoder, connection: Connection | None
    ) -> dict[str, Any]:
        publisher = self._parts.publisher
        recorder = self._parts.recorder
        previous = self._announced
        self._announced = state, detail, publisher.run, publisher.model
        if previous is None or previous[:3] != self._announced[:3]:
            about = detail
            if connection and state in ("running", "paused"):
                about = f"decoding {connection.stream}; {detail}".removesuffix("; ")
            log.log(_LEVELS.get(state, logging.INFO), "%s: %s", state, about)
        faults = connection.faults() if connection else {}
        warnings = faults | self._warnings(decoder, connection)
        self._log_warnings(warnings)
        self._log_recoveries(bool(faults), set(decoder.replaced))
        status = self._status(state, detail, decoder, connection)
        status["healthy"] &= not faults
        status["warnings"] += warnings.values()
        if recorder:  # which logs for itself
            trouble = recorder.trouble
            status["healthy"] &= not trouble
            status["recording"] = {"path": str(recorder.path), "error": trouble or recorder.error}
            if error := trouble or recorder.error:
                status["warnings"].insert(len(faults), error)
        return publisher.send_status(status, changed=previous != self._announced)

    def _warnings(self, decoder: Decoder, connection: Connection | None) -> dict[str, str]:
        found = decoder.warnings()
        for source in connection, self._parts.cues, self._parts.learner:
            if source:
                found |= source.warnings()
        return found

    def _log_warnings(self, warnings: dict[str, str]) -> None:
        now = clocks.lsl()
        for kind, text in warnings.items():
            if now - self._warned_at.get(kind, -math.inf) > _FORGET_SECONDS:
                log.warning("%s", text)
        recent = {kind: at for kind, at in self._warned_at.items() if now - at <= _FORGET_SECONDS}
        self._warned_at = recent | dict.fromkeys(warnings, now)

    def _log_recoveries(self, is_withholding: bool, replaced: set[str]) -> None:
        if self._was_withholding and not is_withholding:
            log.info("the signal is usable again")
        if back := self._replaced - replaced:
            log.info("in use again: %s", ", ".join(sorted(back)))
        self._was_withholding = is_withholding
        self._replaced = replaced

    def _status(
        self, state: State, detail: str, decoder: Decoder, connection: Connection | None
    ) -> Status:
        parts = self._parts
        model = decoder.model
        publisher = parts.publisher
        counts = self._earlier_runs + connection.counts() if connection else self._earlier_runs
        return Status(
            state=state,
            detail=detail,
            healthy=state in ("waiting", "running", "paused"),
            method=model.provenance.get("method"),
            classes=model.classes,
            axes=decoder.axes,
            window=model.window / model.sfreq,
            hop=model.hop / model.sfreq,
            settings=decoder.describe(),
            stream=connection.describe() if connection else None,
            rate=connection.reception.pace.rate if connection else None,
            backlog=connection.reception.backlog if connection else None,
            samples=counts["samples"],
            decisions=publisher.decisions,
            trials=publisher.trials,
            dropped={name: counts[name] for name in _DROPPED} | {"withheld": publisher.withheld},
            channels=decoder.channel_quality() if connection else {},
            replaced=decoder.replaced,
            cues=parts.cues.status() if parts.cues else None,
            choice=publisher.choice_message,
            learning=parts.learner.status() if parts.learner else None,
            recording=None,
            warnings=[],
            last_command=publisher.commands - 1 if publisher.commands else None,
            latency_ms=publisher.latency_ms(),
        )
