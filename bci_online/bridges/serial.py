"""A line of text on a serial port for each command."""

from collections.abc import Mapping

import serial

from bci_online.bridges.device import STOP, Device, text_for

_WRITE_SECONDS = 0.05  # a port that takes longer is blocked, and must not hold up a stop


class SerialDevice(Device):
    def __init__(self, port: str, texts: Mapping[str, str], baud: int) -> None:
        self._texts = texts
        self._port = serial.Serial(port, baud, timeout=0, write_timeout=_WRITE_SECONDS)

    def command(self, label: str) -> None:
        self._write(text_for(label, self._texts))

    def stop(self) -> None:
        self._write(STOP)

    def check(self) -> None:
        self._port.read(self._port.in_waiting)  # unread replies would block a talkative device

    def close(self) -> None:
        self._port.close()

    def _write(self, line: str) -> None:
        try:
            self._port.write(f"{line}\n".encode())
        except serial.SerialTimeoutException:
            self._port.reset_output_buffer()  # what waits there would arrive stale
            raise
