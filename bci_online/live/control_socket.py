"""The control socket: one JSON request, one JSON reply, whatever the request holds."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Literal

import msgspec
import zmq

from bci_online.decoding.limits import MAX_CONTROL_BYTES
from bci_online.errors import InputError
from bci_online.files import PathLike
from bci_online.live import POLL_SECONDS
from bci_online.live.endpoints import Socket, connect
from bci_online.text import printable

log = logging.getLogger(__name__)

_LONGEST_ERROR = 2000  # characters: an error may quote the request, which must not flood the log


class Request(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    command: Literal["status", "pause", "resume", "load", "set", "choose", "cancel"]
    path: str | None = None
    """For `load`: a model file on the daemon's machine."""
    settings: dict[str, Any] | None = None
    """For `set`: values, or their text, under the names of the flags."""
    options: tuple[str, ...] | None = None
    """For `choose`, like the rest. They are the arguments of `Decoder.choose`."""
    error_rate: float | None = None
    most_trials: int | None = None
    seed: int | None = None
    commands: tuple[str, ...] | None = None

    def choice_arguments(self) -> dict[str, Any]:
        names = "options", "error_rate", "most_trials", "seed", "commands"
        return {name: value for name in names if (value := getattr(self, name)) is not None}


def parse_request(frames: list[bytes]) -> Request:
    if (size := sum(map(len, frames))) > MAX_CONTROL_BYTES:
        raise InputError(f"the request has {size:,} bytes, and the limit is 64 KiB.")
    if len(frames) != 1:
        raise InputError(f"a request is one frame, not {len(frames)}.")
    try:
        request = msgspec.json.decode(frames[0], type=Request)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f'malformed request ({error}). Send {{"command": "status"}}, or pause, resume, '
            "load, set, choose or cancel."
        ) from error
    if (request.command == "load") != bool(request.path) or "\0" in (request.path or ""):
        raise InputError('load, and only load, takes the "path" of a model file.')
    if (request.command == "set") != bool(request.settings):
        raise InputError('set, and only set, takes "settings", such as {"speed": 2}.')
    if request.command == "choose" and request.options is None:
        raise InputError('choose takes "options", such as ["yes", "no"].')
    if request.command != "choose" and (given := request.choice_arguments()):
        raise InputError(f"only choose takes {' and '.join(given)}.")
    return request


class ControlServer:
    """Answers on a ROUTER socket from its own thread. `handle_request` gives the status."""

    def __init__(self, socket: Socket, handle_request: Callable[[Request], dict[str, Any]]) -> None:
        self._socket = socket
        self._handle_request = handle_request
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._thread.join()

    def _run(self) -> None:
        while not self._closed:
            if self._socket.poll(round(1e3 * POLL_SECONDS)):
                frames = self._socket.recv_multipart()
                # REQ ends its return address with an empty frame; DEALER need not.
                body = frames.index(b"") + 1 if b"" in frames[1:-1] else 1
                reply = msgspec.json.encode(self._answer(frames[body:]))
                self._socket.send_multipart([*frames[:body], reply])

    def _answer(self, frames: list[bytes]) -> dict[str, Any]:
        try:
            return {"ok": True, "status": self._handle_request(parse_request(frames))}
        except (InputError, OSError) as error:
            reason = printable(str(error)[:_LONGEST_ERROR])
            log.warning("refused a control request: %s", reason)
        except MemoryError:
            reason = "there is not enough free memory for that model. The one in use goes on."
            log.warning("refused a control request: %s", reason)
        except Exception as error:  # the daemon must stay controllable, whatever went wrong
            reason = f"internal error: {error!r}"
            log.exception("a control request failed")
        return {"ok": False, "error": reason}


def send_request(
    endpoint: str, request: Request, *, key: PathLike | None = None, timeout: float = 5.0
) -> dict[str, Any]:
    """The daemon's status once it has obeyed. Raises InputError if it refuses or is silent."""
    with connect(zmq.REQ, endpoint, key) as socket:
        socket.sndtimeo = socket.rcvtimeo = round(1e3 * timeout)
        try:
            socket.send(msgspec.json.encode(request))
            reply = msgspec.json.decode(socket.recv(), type=dict[str, Any])
        except UnicodeEncodeError as error:
            raise InputError(f"{error.object!r:.60} is not text in UTF-8.") from error
        except (zmq.Again, msgspec.DecodeError) as error:
            raise InputError(
                f"no daemon answered at {endpoint} within {timeout:g} s. Is it running with "
                "--control on that endpoint, and if it has --keys, is --key one that it admits?"
            ) from error
    if not reply.get("ok"):
        raise InputError(str(reply.get("error")))
    status: dict[str, Any] = reply["status"]
    return status
