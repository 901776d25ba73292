"""A line of text on a serial port for each command.

A write succeeds long before the device has read it, so lines could pile up for one that has stopped
reading. Two things show that: the system's queue does not empty, or with `ack`, no answer comes.

A pseudo-terminal shows no queue, and no flush reaches what its other end holds. Linux does wake an
epoll when that end reads, but too many wakings merge with the writer's own to stop a device by.
"""

import time
from collections.abc import Mapping

import serial

from bci_online.bridges.device import ALIVE, STOP, Device, clash, text_for

_WRITE_SECONDS = 0.05  # a port that takes longer is blocked, and must not hold up a stop
_READ_SECONDS = 0.25  # for the device to take a line; much later, a command would be stale
_START_SECONDS = 2.0  # opening the port resets many Arduino boards, which are deaf for about 1.6 s
_BITS_PER_BYTE = 10  # with the start and stop bits


class SerialDevice(Device):
    may_lose_messages = True

    def __init__(self, port: str, texts: Mapping[str, str], baud: int, *, ack: bool) -> None:
        self._texts = texts
        self._ack = ack
        self._port = serial.Serial(port, baud, timeout=0, write_timeout=_WRITE_SECONDS)
        self._started_at = time.monotonic() + _START_SECONDS
        self._awaits_answer = False
        self._due: float | None = None  # when the oldest unread line should have been read

    def command(self, label: str) -> None:
        self._write(text_for(label, self._texts))

    def refusal(self, option: str) -> str | None:
        return clash(option, self._texts)

    def beat(self) -> None:
        self._write(ALIVE)

    def stop(self) -> None:
        if self._port.out_waiting:
            self._port.reset_output_buffer()  # a stop waits behind nothing
            self._write(STOP)  # this one may only spoil a line that was cut short
        self._write(STOP)

    def hindrance(self) -> str | None:
        now = time.monotonic()
        is_starting = now < self._started_at
        # Always read, as unread replies would block a talkative device.
        if self._port.read(self._port.in_waiting) or is_starting:
            self._awaits_answer = False
        if not (self._awaits_answer or self._port.out_waiting):
            self._due = None
        if is_starting:
            return f"the device has {_START_SECONDS:g} s to start"
        if self._due is not None and now > self._due:
            return "the device is not reading, and may not have heard its stop"
        return None

    def close(self) -> None:
        self._port.close()

    def _write(self, line: str) -> None:
        data = f"{line}\n".encode()
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            self._port.reset_output_buffer()  # what waits there would arrive stale
            raise
        self._awaits_answer = self._ack
        if self._due is None:
            sending = len(data) * _BITS_PER_BYTE / self._port.baudrate
            self._due = time.monotonic() + sending + _READ_SECONDS
