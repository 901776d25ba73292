"""A datagram for each command: a line of text, or OSC."""

import socket
from collections.abc import Mapping

from pythonosc.osc_message_builder import build_msg

from bci_online.bridges.device import ALIVE, STOP, Device, clash, text_for
from bci_online.errors import InputError


class UdpDevice(Device):
    may_lose_messages = True

    def __init__(self, target: str, texts: Mapping[str, str]) -> None:
        host, _, port = target.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"{target!r} is not an address. Write it like 127.0.0.1:9000.")
        # IPv4 first: a device on `localhost` seldom listens on IPv6.
        found = min(socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM))
        self._address = found[4]
        self._texts = texts
        # Not connected, or a refusal of one datagram would fail the next.
        self._socket = socket.socket(found[0], socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def command(self, label: str) -> None:
        self._send(f"{text_for(label, self._texts)}\n".encode())

    def refusal(self, option: str) -> str | None:
        return clash(option, self._texts)

    def beat(self) -> None:
        self._send(f"{ALIVE}\n".encode())

    def stop(self) -> None:
        self._send(f"{STOP}\n".encode())

    def close(self) -> None:
        self._socket.close()

    def _send(self, datagram: bytes) -> None:
        self._socket.sendto(datagram, self._address)


class OscDevice(UdpDevice):
    """Open Sound Control, for Max, Pure Data, TouchDesigner and Unity.

    Classes and options go as arguments: in an address, their characters would have meanings.
    """

    def command(self, label: str) -> None:
        self._send(build_msg("/bci/command", [text_for(label, self._texts)]).dgram)

    def refusal(self, option: str) -> str | None:
        return clash(option, self._texts, words=())

    def steer(self, velocity: tuple[float, float], seconds: float) -> None:
        self._send(build_msg("/bci/velocity", [float(value) for value in velocity]).dgram)

    def stop(self) -> None:
        self.steer((0.0, 0.0), 0.0)
        self._send(build_msg("/bci/stop", []).dgram)
