"""The console's web server: its two pages, their WebSocket, reports, pictures and sounds."""

import asyncio
import contextlib
import mimetypes
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp
from starlette.websockets import WebSocket, WebSocketDisconnect

from bci_online.console.actions import Page, answer
from bci_online.console.guard import Guard
from bci_online.console.models.trainer import Trainer
from bci_online.console.serving.launch import free_port
from bci_online.console.session import Session
from bci_online.console.stage.study import MEDIA
from bci_online.errors import InputError

STATIC = Path(__file__).with_name("static")
_USUAL_PORT = 8765
_LARGEST_REQUEST = 2**16
# A report or an SVG is the working folder's, so it gets neither scripts nor the console's origin.
_REPORT_POLICY = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


async def _converse(session: Session, page: Page, websocket: WebSocket) -> None:
    loop = asyncio.get_running_loop()
    news = asyncio.Event()
    closed = threading.Event()

    async def forward() -> None:
        with session.hub.subscribe(lambda: loop.call_soon_threadsafe(news.set)) as mailbox:
            while True:
                for frame in session.hub.collect(mailbox):
                    await websocket.send_text(frame)
                await news.wait()
                news.clear()

    def leave() -> None:
        session.screens.leave(page)
        page.release_cues()

    def carry_out(request: str) -> str:
        answered = answer(page, request)
        if closed.is_set():  # the tab closed meanwhile, and may have just been given the cues
            leave()
        return answered

    async def reply(request: str) -> None:
        await websocket.send_text(await asyncio.to_thread(carry_out, request))

    await websocket.accept()
    try:
        # A task for each request: decoding a long replay must not hold up a marker.
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(forward())
            while True:
                message = await websocket.receive()
                if message["type"] == "websocket.disconnect":
                    raise WebSocketDisconnect
                tasks.create_task(reply(message.get("text") or ""))
    except* (WebSocketDisconnect, RuntimeError):  # Starlette's word for a send after the close
        pass
    finally:
        closed.set()
        await asyncio.to_thread(leave)


_LAUNCH_SECONDS = 2.0


def create_app(session: Session) -> ASGIApp:
    trainer = Trainer(session.hub, session.workspace)

    def report(request: Request) -> Response:
        try:
            path = session.workspace.existing(request.query_params.get("name", ""), ".html")
        except InputError as error:
            return PlainTextResponse(str(error), 404)
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    def media(request: Request) -> Response:
        name = request.query_params.get("name", "")
        for kind in MEDIA:
            with contextlib.suppress(InputError):
                path = session.study.media_file(name, kind)
                return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})
        return PlainTextResponse("There is no such picture or sound in the folder.", 404)

    async def converse(websocket: WebSocket) -> None:
        await _converse(session, Page(session, trainer), websocket)

    # Windows can map .js to plain text, which browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    routes = [
        Route("/", lambda _: FileResponse(STATIC / "index.html")),
        Route("/participant", lambda _: FileResponse(STATIC / "participant.html")),
        Route("/report", report),
        Route("/media", media),
        WebSocketRoute("/ws", converse),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    return Guard(Starlette(routes=routes))


def listen(port: int | None) -> socket.socket:
    """A socket on loopback. Port 0 takes any that is free, and None prefers the usual one."""
    if port is None:
        port = free_port(_USUAL_PORT)
    if not 0 <= port < 2**16:
        raise InputError(f"--port must be from 0 to 65535, not {port}.")
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = "not open to this user" if isinstance(error, PermissionError) else "in use"
        raise InputError(f"port {port} is {cause}. Choose another with --port.") from error


def cue_stream_name(listener: socket.socket) -> str:
    """Consoles on one machine differ in their port, and so in their marker stream."""
    return f"console-{listener.getsockname()[1]}"


@contextlib.contextmanager
def serving(session: Session, listener: socket.socket) -> Iterator[str]:
    """Serve from a thread for the length of the block, and give the page's address."""
    config = uvicorn.Config(
        create_app(session),
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        ws_max_size=_LARGEST_REQUEST,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=5,
    )
    server = uvicorn.Server(config)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    thread.start()
    try:
        yield address
    finally:
        server.should_exit = True
        thread.join()


def open_browser(url: str) -> bool:
    """Whether a graphical browser was started."""
    # Without a display, Python would fall back to a text browser that takes over the terminal.
    hints = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, hints)):
        return False
    outcome: list[bool] = []
    launcher = threading.Thread(target=lambda: outcome.append(webbrowser.open(url)), daemon=True)
    launcher.start()
    launcher.join(_LAUNCH_SECONDS)  # some launchers return only when the browser closes
    return outcome != [False]
