"""The daemon's one decision thread: its state, and what other threads ask of it.

The finder and the control socket never touch that state. They post calls to the inbox, which the
decision thread empties between hops, after the send.
"""

import logging
import math
import queue
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from bci_online.decoding.decoder import Decoder
from bci_online.decoding.model.model import load_model
from bci_online.decoding.settings import parse_changes
from bci_online.errors import InputError, require
from bci_online.live import POLL_SECONDS
from bci_online.live.control_socket import Request
from bci_online.live.daemon.connection import Connection
from bci_online.live.daemon.cue_queue import CueQueue
from bci_online.live.daemon.parts import Parts
from bci_online.live.daemon.reception import StreamOptions
from bci_online.live.daemon.status import Reporter
from bci_online.live.discovery import DiscoveredStream, Selector
from bci_online.live.finder import Absent, Failure, Finder, Refused
from bci_online.live.inlet import Inlet, StreamLostError
from bci_online.live.messages import State
from bci_online.live.timing import clocks

log = logging.getLogger(__name__)

_STATUS_SECONDS = 0.5  # a client's usual timeout, so that it soon hears why decisions have stopped


class Daemon:
    """`standby` is a decoder that gets no signal. It holds the model and settings between runs."""

    def __init__(
        self,
        standby: Decoder,
        selector: Selector,
        stream_options: StreamOptions,
        parts: Parts,
        *,
        paused: bool,
    ) -> None:
        self._stream_options = stream_options
        self._paused = paused
        self._parts = parts
        self._publisher = parts.publisher
        self._stand_by(standby)
        self._publisher.run = secrets.token_hex(4)
        self._reporter = Reporter(parts)
        self._cues = CueQueue(parts.cues.markers) if parts.cues else None
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._connection: Connection | None = None
        self._search: Failure = Absent(f"looking for {selector}.")
        self._lost: DiscoveredStream | None = None
        self._stalled = self._stopped = False
        self._finder = Finder(selector, self._attach, self._report_search)

    @property
    def _decoder(self) -> Decoder:
        connection = self._connection
        return connection.decoding.decoder if connection else self._standby

    def run(self, should_stop: Callable[[], bool]) -> None:
        self._finder.search()
        status_due = 0.0
        try:
            while not should_stop():
                if self._connection:
                    self._step(self._connection)
                if not (self._connection and self._inbox.empty()):
                    with suppress(queue.Empty):
                        self._inbox.get(timeout=POLL_SECONDS)()
                now = clocks.lsl()
                if self._cues:
                    self._withhold_hopeless_trials(self._cues, now)
                if now >= status_due:
                    status_due = max(status_due + _STATUS_SECONDS, now + _STATUS_SECONDS / 2)
                    if self._connection:
                        self._connection.check(now)
                    self._send_status()
        finally:
            self._stopped = True
            self._disconnect("the daemon has shut down")
            if self._cues:
                self._withhold_hopeless_trials(self._cues, math.inf)
            self._send_status()
            self._finder.close()

    def _step(self, connection: Connection) -> None:
        try:
            heard = connection.step(self._publisher, self._cues, paused=self._paused)
        except StreamLostError:
            self._disconnect("the stream was lost")
            self._lost = connection.stream
            self._search_after(connection, is_open=False)
            return
        if connection.decoding.decoder.choice is None:  # a new decoder may have taken over
            self._cancel_choice("the signal's unit was corrected")
        if (model := connection.decoding.decoder.model).id != self._publisher.model:
            self._publisher.speak_for(model)
            log.info("refitted model %s takes over", model.id)
            self._send_status()
        if heard and self._stalled:
            self._stalled = False
            self._finder.rest()
            self._send_status()
        elif not (heard or self._stalled) and connection.reception.is_silent(clocks.lsl()):
            self._stalled = True
            self._search_after(connection, is_open=True)

    def _search_after(self, connection: Connection, *, is_open: bool) -> None:
        self._search = Absent("")
        self._finder.search(connection.as_predecessor(is_open=is_open))
        self._send_status()

    def _withhold_hopeless_trials(self, cues: CueQueue, now: float) -> None:
        """Each cue gets its one message, though no decision will come to carry it."""
        if hindrance := self._hindrance(now):
            self._cancel_choice(hindrance)
            cues.give_up(until=now)
            self._withhold_open_trials()
        if self._withhold_missed_trials(cues):
            self._cancel_choice("a trial's cue fell where there is no signal")

    def _hindrance(self, now: float) -> str | None:
        """Why no trial can be answered now, if so."""
        if self._paused:
            return "the daemon is paused"
        if not self._connection:
            return "no stream is connected"
        return "the signal is late or has stopped" if self._connection.is_cut_off(now) else None

    def _withhold_missed_trials(self, cues: CueQueue) -> bool:
        """Returns whether there was one."""
        before = self._publisher.trials
        for marker in cues.take_missed():
            self._standby.cue(marker.label, 0)
            for trial in self._standby.withhold_trials(marker.time):
                sample = max(self._decoder.samples - 1, 0)
                self._publisher.send_trial(replace(trial, sample=sample, seconds=0.0))
        return self._publisher.trials > before

    def _withhold_open_trials(self) -> None:
        for trial in self._decoder.withhold_trials(clocks.lsl()):
            self._publisher.send_trial(trial)

    def _cancel_choice(self, reason: str) -> None:
        """With its trials, even those whose cues still wait for signal, lest one fire its class."""
        if self._cues and self._publisher.open_choice:
            self._withhold_open_trials()  # which cancels it in the decoder
            self._cues.give_up(until=clocks.lsl())
            self._withhold_missed_trials(self._cues)
            self._publisher.cancel_choice(reason)

    # Called on other threads.

    def _attach(self, stream: DiscoveredStream, in_reach: Sequence[DiscoveredStream]) -> None:
        if self._parts.cues:
            self._parts.cues.wait_if_among(in_reach)
        listen = self._parts.learner.listen if self._parts.learner else None
        inlet = Inlet(stream.info)
        connection = Connection(stream, inlet, self._stream_options, self._decoder, listen)
        self._call(partial(self._connect, connection))

    def _report_search(self, outcome: Failure) -> None:
        self._inbox.put(partial(self._note_search, outcome))

    def handle_request(self, request: Request) -> dict[str, Any]:
        """Carry out a control request, and return the status that follows."""
        if request.path is not None:
            standby = Decoder(load_model(request.path), **self._decoder.options)
            if self._parts.learner:
                self._parts.learner.check(standby.model)
            _ = standby.model.id  # hashed here, off the decision thread
            return self._call(partial(self._load, standby, request.path))
        if request.settings:
            changes = parse_changes(request.settings)
            status = self._call(lambda: self._decoder.configure(**changes))
            log.info("set %s", ", ".join(f"{key}={value!r}" for key, value in changes.items()))
            return status
        if request.command == "choose":
            return self._call(partial(self._choose, request.choice_arguments()))
        if request.command == "cancel":
            return self._call(partial(self._cancel_choice, "it was called off"))
        if request.command == "status":
            return self._call(lambda: None)
        return self._call(partial(self._set_paused, request.command == "pause"))

    def _call(self, action: Callable[[], None]) -> dict[str, Any]:
        outcome: Future[dict[str, Any]] = Future()

        def act() -> None:
            try:
                action()
            except Exception as error:  # noqa: BLE001 (it is raised again, on the caller's thread)
                outcome.set_exception(error)
            else:
                outcome.set_result(self._send_status())

        self._inbox.put(act)
        while not self._stopped:
            with suppress(TimeoutError):
                return outcome.result(POLL_SECONDS)
        raise InputError("the daemon is stopping.")

    # Called from the inbox.

    def _connect(self, connection: Connection) -> None:
        if self._connection and not self._stalled:  # the old stream has come back meanwhile
            connection.reception.close()
            return
        decoding, like = connection.decoding, self._decoder
        if like.model is not decoding.decoder.model or like.options != decoding.decoder.options:
            decoding.swap(decoding.wire(like))  # they changed while the stream was being opened
        self._disconnect("another stream took over")
        self._finder.rest()
        self._connection = connection
        self._publisher.run = connection.run
        if self._parts.recorder:
            connection.reception.record_to(self._parts.recorder)

    def _note_search(self, outcome: Failure) -> None:
        if outcome != self._search:
            self._search = outcome
            self._send_status()

    def _choose(self, arguments: dict[str, Any]) -> None:
        require(
            bool(self._cues and self._decoder.options["start_labels"]),
            "no marker could open the trials of a choice. Start `serve` with --cues STREAM and "
            "--start MARKER, and have the display send that marker.",
        )
        if hindrance := self._hindrance(clocks.lsl()):
            raise InputError(f"{hindrance}. Ask again once decisions are being sent.")
        self._standby.choose(**arguments)  # so that a bad request leaves the open choice alone
        self._standby.cancel()
        self._cancel_choice("another choice was opened")
        self._publisher.send_choice(self._decoder.choose(**arguments))

    def _load(self, standby: Decoder, path: str) -> None:
        connection = self._connection
        if connection:
            try:
                wiring = connection.decoding.wire(standby)
            except InputError as error:
                raise InputError(f"{connection.stream} does not fit that model: {error}") from error
        self._cancel_choice("another model was loaded")
        self._withhold_open_trials()
        if self._parts.learner:
            self._parts.learner.restart_from(standby.model, path)
        if connection:
            connection.decoding.swap(wiring)
        self._stand_by(standby)
        log.info("loaded model %s", standby.model.id)

    def _stand_by(self, standby: Decoder) -> None:
        self._standby = standby
        self._publisher.speak_for(standby.model)
        if self._parts.cues:
            self._parts.cues.expect([*standby.model.cue_classes, *standby.options["start_labels"]])

    def _set_paused(self, paused: bool) -> None:
        if paused:
            self._cancel_choice("the daemon was paused")
        elif self._paused:
            self._decoder.reset_control()
        self._paused = paused

    def _disconnect(self, reason: str) -> None:
        if connection := self._connection:
            self._cancel_choice(reason)
            self._withhold_open_trials()
            self._standby = Decoder(self._decoder.model, **self._decoder.options)
            self._reporter.end_run(connection)
            connection.reception.close()
        self._connection = None
        self._stalled = False
        self._publisher.chunk = 0.0

    def _send_status(self) -> dict[str, Any]:
        return self._reporter.send(*self._state(), self._decoder, self._connection)

    def _state(self) -> tuple[State, str]:
        connection = self._connection
        search = self._search
        if self._stopped:
            return "stopped", "the daemon has shut down"
        if self._paused:
            return "paused", "no decision is sent until `control resume`"
        if connection and not self._stalled:
            return "running", ""
        refusal = "" if isinstance(search, Absent) else f" No other is taken: {search.detail}"
        if connection:
            return "stalled", f"{connection.stream} sends no samples.{refusal}"
        if isinstance(search, Refused):
            return "error", search.detail
        if self._lost:
            return "stalled", f"{self._lost} was lost; looking for it again.{refusal}"
        return "waiting", search.detail
