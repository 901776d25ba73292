"""CURVE keys on disk, and the admission of clients by them.

A folder holds `server.key`, and for each client `allowed/NAME.pub`, which admits it, and
`clients/NAME.key`, which is for the client's machine. All are TOML.
"""

import logging
import os
import re
import threading
from collections.abc import Sequence
from pathlib import Path

import zmq
from zmq.utils import z85

from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live import POLL_SECONDS
from bci_online.text import read_text

log = logging.getLogger(__name__)

_Z85_KEY = r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}"
_CLIENT_NAME = re.compile(r"\w[\w.-]{0,63}")


def make_keys(folder: PathLike, clients: Sequence[str]) -> list[Path]:
    """Add clients to a folder, and the server if it is new. Returns the clients' key files."""
    root = Path(folder)
    for name in clients:
        if not _CLIENT_NAME.fullmatch(name):
            raise InputError(f"{name!r} cannot name a client: use letters, digits, - and _.")
        taken = any(path.exists() for path in _client_files(root, name))
        if taken or [other.casefold() for other in clients].count(name.casefold()) > 1:
            raise InputError(f"{root} has a client called {name} already. Choose another name.")
    if not (root / "server.key").exists():
        public, secret = zmq.curve_keypair()
        _write(root / "server.key", public=public, secret=secret)
    (server,) = read_key(root / "server.key", "public")
    for name in clients:
        public, secret = zmq.curve_keypair()
        key_file, admission = _client_files(root, name)
        _write(key_file, public=public, secret=secret, server=server)
        _write(admission, public=public)
    return [_client_files(root, name)[0] for name in clients]


def _client_files(root: Path, name: str) -> tuple[Path, Path]:
    return root / "clients" / f"{name}.key", root / "allowed" / f"{name}.pub"


def _write(path: Path, **keys: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.writelines(f'{name} = "{key.decode()}"\n' for name, key in keys.items())


def read_key(path: PathLike, *names: str) -> list[bytes]:
    text = read_text(path)
    keys = []
    for name in names:
        match = re.search(rf"(?im:^\s*{name}\s*=\s*)[\"'“]({_Z85_KEY})[\"'”]", text)
        if not match:
            raise InputError(
                f"{Path(path)} holds no {name} key. A client needs its own file from the "
                "clients folder that `bci-online keys` makes."
            )
        keys.append(match[1].encode())
    return keys


class Authenticator:
    """Answers ZeroMQ's question whether to admit a client (ZAP, https://rfc.zeromq.org/spec/27).

    It serves all sockets of `context`. The folder is read at each handshake, so clients can be
    added while the daemon runs. pyzmq's own authenticator runs on asyncio, and on Windows dies
    unless tornado is installed.
    """

    def __init__(self, folder: PathLike, context: zmq.Context[zmq.Socket[bytes]]) -> None:
        root = Path(folder)
        if not (root / "server.key").is_file():
            raise InputError(f"{root} has no server.key. Make one with `bci-online keys {root}`.")
        (self.server_secret,) = read_key(root / "server.key", "secret")
        self._folder = root / "allowed"
        self._refused: bytes | None = None
        if not any(self._folder.glob("*.pub")):
            raise InputError(f"{self._folder} admits no client. Add one with `bci-online keys`.")
        self._socket = context.socket(zmq.REP)
        self._socket.linger = 0
        self._socket.bind("inproc://zeromq.zap.01")
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="authenticator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._socket.close()

    def _run(self) -> None:
        while not self._closed.is_set():
            if self._socket.poll(round(1e3 * POLL_SECONDS)):
                version, request, _, _, _, mechanism, *credentials = self._socket.recv_multipart()
                try:
                    admitted = mechanism == b"CURVE" and self._admits(z85.encode(credentials[0]))
                except OSError as error:
                    log.warning("refused a client, as the keys cannot be read: %s", error)
                    admitted = False
                code = b"200" if admitted else b"400"
                self._socket.send_multipart([version, request, code, b"", b"", b""])

    def _admits(self, key: bytes) -> bool:
        for path in self._folder.glob("*.pub"):
            try:
                if read_key(path, "public") == [key]:
                    return True
            except InputError as error:
                log.warning("%s", error)
        if key != self._refused:
            log.warning("refused a client whose key is not in %s", self._folder)
        self._refused = key
        return False
