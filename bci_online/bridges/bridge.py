"""The loop that every bridge runs.

A device is stopped when it is opened, whenever the client is not alive, and at the end. Nothing is
kept for a device that is away or hindered: it would be stale by the time that it came back. A stop
goes out before its line in the log, as a terminal can block.
"""

import logging
import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from bci_online.bridges.device import Device
from bci_online.errors import InputError
from bci_online.live.client import Client, Message
from bci_online.text import printable

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.02  # how late a stop can be; a pointer moves smoothly at this pace
_LONGEST_STEP = 0.1  # seconds; a pointer does not jump to make up for a frozen bridge
_REOPEN_SECONDS = 0.5  # a device that is plugged in again seems to be back at once
_REPEAT_STOP_SECONDS = 2.0  # a lost stop is made good, and an idle device is not flooded


class Bridge:
    """`mapped` are the classes and options that the user named, to be checked."""

    def __init__(
        self,
        open_device: Callable[[], Device],
        mapped: Collection[str],
        timeout: float,
        heartbeat: float | None = None,
    ) -> None:
        self._open_device = open_device
        self._mapped = mapped
        self._timeout = timeout
        self._heartbeat = heartbeat
        self._model: str | None = None
        self._classes: Collection[str] = ()
        self._hindrance: str | None = None
        self._moving = False
        self._stopped_at = self._opened_at = self._beat_due = -math.inf
        self._ticked_at = time.monotonic()
        try:
            self._device: Device | None = open_device()
        except InputError:
            raise
        except Exception as error:  # each library has errors of its own
            raise InputError(f"cannot open the device: {error}") from error

    def run(self, client: Client, should_stop: Callable[[], bool]) -> None:
        try:
            self.stop_device()
            while not should_stop():
                self._tick(client)
        finally:
            self.stop_device()
            self._close()

    def stop_device(self) -> None:
        self._guarded(self._stop)

    def _tick(self, client: Client) -> None:
        if self._device is None:
            self._reopen()
        message = client.receive(_TICK_SECONDS)
        command = message["label"] if message and message["topic"] == "command" else None
        if command is not None and (refusal := self._refusal(command)):
            self.stop_device()
            log.warning("the command %s is not sent: %s.", printable(command), refusal)
            command = None
        self._guarded(self._check_device)
        self._guarded(lambda device: self._drive(device, client, command))
        if command is not None and not self._moving:
            cause = self._hindrance or "no decision is usable"
            log.warning("the command %s is lost: %s.", printable(command), cause)
        if message and message["topic"] == "status":
            self._check_model(message)

    def _refusal(self, label: str) -> str | None:
        """What is not a class is an option, which the user may never have meant for this device."""
        return self._device.refusal(label) if self._device and label not in self._classes else None

    def _check_device(self, device: Device) -> None:
        if (hindrance := device.hindrance()) == self._hindrance:
            return
        # One that was hindered may have missed its stop, so it hears another before any command.
        if self._moving or not hindrance:
            self._stop(device)
        self._hindrance = hindrance
        if hindrance:
            log.warning("%s. Commands are dropped meanwhile.", hindrance)
        else:
            log.info("the device is ready.")

    def _drive(self, device: Device, client: Client, command: str | None) -> None:
        now = time.monotonic()
        seconds = min(now - self._ticked_at, _LONGEST_STEP)
        self._ticked_at = now
        if not (self._moving or self._hindrance) and client.alive:
            log.info("decisions are usable: the device follows them.")
            self._moving = True
            self._beat_due = now
        if self._moving and client.alive:
            self._beat(device, now)
            device.steer(client.velocity(), seconds)
            if command is not None:
                device.command(command)
        elif self._moving:
            self._stop(device)
            log.warning("no usable decision: the device is told to stop.")
        elif device.may_lose_messages and now - self._stopped_at > _REPEAT_STOP_SECONDS:
            self._stop(device)

    def _beat(self, device: Device, now: float) -> None:
        if self._heartbeat and now >= self._beat_due:
            device.beat()
            # On an even schedule, but beats that were missed are not made up for.
            self._beat_due = now + self._heartbeat - (now - self._beat_due) % self._heartbeat

    def _stop(self, device: Device) -> None:
        self._moving = False
        self._stopped_at = time.monotonic()
        device.stop()

    def _guarded(self, act: Callable[[Device], None]) -> None:
        if self._device is None:
            return
        try:
            act(self._device)
        except Exception as error:  # noqa: BLE001 (each library has errors of its own)
            with suppress(Exception):
                self._stop(self._device)
            self._close()
            self._hindrance = "the device is away"
            log.warning("lost the device (%s). Waiting for it to come back.", error)

    def _reopen(self) -> None:
        if time.monotonic() - self._opened_at < _REOPEN_SECONDS:
            return
        self._opened_at = time.monotonic()
        try:
            self._device = self._open_device()
            self._stop(self._device)
        except Exception:  # noqa: BLE001 (it is still away, which has been said)
            self._close()
            return
        self._hindrance = None
        log.info("the device is back.")

    def _close(self) -> None:
        if self._device:
            with suppress(Exception):
                self._device.close()
        self._device = None

    def _check_model(self, status: Message) -> None:
        if status.get("model") == self._model:
            return
        self._model = status.get("model")
        classes = self._classes = status.get("classes", self._mapped)
        otherwise = " It can only be the option of a choice." if status.get("cues") else ""
        for label in self._mapped:
            if label not in classes:
                listed = printable(", ".join(classes))
                log.warning("the daemon has no class %r, only %s.%s", label, listed, otherwise)
        if status.get("hop", 0) >= self._timeout:
            log.warning("the model decides every %g s: give a longer --timeout.", status["hop"])
