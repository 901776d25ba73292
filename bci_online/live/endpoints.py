"""ZeroMQ sockets that stay on this machine unless they are encrypted or the user insists."""

import ipaddress
import os
import re
import socket
from pathlib import Path
from typing import Self

import zmq

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live.curve_keys import Authenticator, read_key

Socket = zmq.Socket[bytes]

_TCP = re.compile(r"tcp://(?P<host>[^;\s]+):(?P<port>\d{1,5})")
_LARGEST_FRAME = 2**20  # bytes: a request over its 64 KiB is told so, and beyond this is cut off
_QUEUED_REQUESTS = 8  # from each peer, which bounds the memory that one can take


def _host(endpoint: str) -> str | None:
    """None for a local socket file."""
    if endpoint.startswith("ipc://"):
        return None
    match = _TCP.fullmatch(endpoint)
    if not match or not 0 < int(match["port"]) < 2**16:
        raise InputError(f"{endpoint!r} is not an endpoint. Write it like tcp://127.0.0.1:5555.")
    return match["host"].strip("[]")


def is_local(endpoint: str) -> bool:
    host = _host(endpoint)
    try:
        return host in (None, "localhost", "lo", "lo0") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class Binder:
    """Binds a daemon's sockets. With `keys`, all are encrypted and admit listed clients only."""

    def __init__(self, keys: PathLike | None = None, *, insecure: bool = False) -> None:
        self._insecure = insecure
        self._context = zmq.Context()
        self._authenticator = None if keys is None else Authenticator(keys, self._context)

    def check(self, endpoint: str) -> None:
        if not (is_local(endpoint) or self._authenticator or self._insecure):
            raise InputError(
                f"{endpoint} can be reached from other machines. Make keys with `bci-online keys` "
                "and pass --keys, or pass --insecure to let anyone connect."
            )

    def bind(self, kind: int, endpoint: str) -> Socket:
        self.check(endpoint)
        bound = _new_socket(self._context, kind, endpoint)
        bound.maxmsgsize = _LARGEST_FRAME
        if kind == zmq.ROUTER:
            bound.rcvhwm = _QUEUED_REQUESTS
        if self._authenticator:
            bound.curve_secretkey = self._authenticator.server_secret
            bound.curve_server = True
        try:
            _refuse_taken_file(endpoint)
            bound.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
        except zmq.ZMQError as error:
            bound.close()
            if error.errno == zmq.EADDRINUSE:
                raise InputError(
                    f"{endpoint} is already in use. Stop the program that has it, "
                    "or choose another port."
                ) from error
            raise InputError(f"cannot bind {endpoint}: {error.strerror}.") from error
        return bound

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._authenticator:
            self._authenticator.close()
        self._context.destroy()


def _refuse_taken_file(endpoint: str) -> None:
    """ZeroMQ would delete whatever is at an ipc path, another daemon's socket included."""
    path = endpoint.removeprefix("ipc://")
    if path == endpoint or not os.path.lexists(path) or not hasattr(socket, "AF_UNIX"):
        return
    with socket.socket(socket.AF_UNIX) as probe:
        if not Path(path).is_socket() or probe.connect_ex(path) == 0:
            raise zmq.ZMQError(zmq.EADDRINUSE)


def _new_socket(context: zmq.Context[Socket], kind: int, endpoint: str) -> Socket:
    ipv6 = ":" in (_host(endpoint) or "")
    made = context.socket(kind)
    made.linger = 0
    made.ipv6 = ipv6
    return made


def connect(kind: int, endpoint: str, key: PathLike | None) -> Socket:
    """A client's socket. `key` is its file from `bci-online keys`."""
    pair = None if key is None else read_key(key, "public", "secret", "server")
    client = _new_socket(zmq.Context.instance(), kind, endpoint)
    # A pulled cable sends no reset, so without probes the client would never reconnect.
    # They begin after 2 s, when four statuses are missing, and go out every second.
    client.tcp_keepalive, client.tcp_keepalive_idle, client.tcp_keepalive_intvl = 1, 2, 1
    if pair:
        client.curve_publickey, client.curve_secretkey, client.curve_serverkey = pair
    try:
        client.connect(endpoint)
    except zmq.ZMQError as error:
        client.close()
        raise InputError(f"cannot connect to {endpoint}: {error.strerror}.") from error
    return client
