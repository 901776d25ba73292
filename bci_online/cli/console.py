"""`bci-online console`: the whole routine in a local web page."""

import argparse
import time
from pathlib import Path

from bci_online.cli.stopping import stop_on_signals


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="on 127.0.0.1 (8765, or any free one if it is taken)")
    add("--no-browser", action="store_true", help="only print the page's address")


def run(args: argparse.Namespace) -> None:
    from bci_online.console.server import cue_stream_name, listen, open_browser, serving
    from bci_online.console.session import Session
    from bci_online.console.workspace import Workspace

    stopped = stop_on_signals()
    with (
        listen(args.port) as listener,
        Session(Workspace(Path.cwd()), cue_stream_name(listener)) as session,
        serving(session, listener) as address,
    ):
        print(f"The console is at {address} and works in this folder. Ctrl-C stops it.", flush=True)
        if not args.no_browser and not open_browser(address):
            print("No browser could be opened. Go to that address yourself.", flush=True)
        while not stopped():
            time.sleep(0.1)
