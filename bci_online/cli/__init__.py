"""The `bci-online` command: argument parsing and printing.

Each command is a module with `configure(parser)` and `run(args)`. Only the chosen one is
imported, and it imports the numerical stack inside `run`, so that help is instant.
"""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from bci_online import __version__
from bci_online.errors import InputError

COMMANDS = {
    "demo": "run the whole system on a simulated amplifier",
    "console": "connect, calibrate, train and control from a browser",
    "inspect": "describe a recording or a model",
    "train": "fit a model to recordings",
    "evaluate": "compare methods on the same folds",
    "prior": "learn from earlier participants, for train --prior",
    "runs": "list a person's or a study's runs, and exclude bad ones",
    "methods": "list the decoding methods and their parameters",
    "decode": "print a model's decisions on a recording",
    "serve": "decode an LSL stream and publish decisions over ZeroMQ",
    "listen": "print what a daemon publishes",
    "control": "query, pause, resume or tune a daemon, or swap its model",
    "bridge": "send a daemon's commands to a device, the keyboard or the mouse",
    "streams": "list the LSL streams in reach",
    "replay": "stream a recording over LSL",
    "record": "record LSL streams to XDF",
    "simulate": "write or stream simulated EEG or ECoG",
    "keys": "make CURVE keys for use beyond this machine",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bci-online", description="Real-time brain-computer interface.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"bci-online {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a flag is added.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = import_module(f"{__name__}.{name}")
            module.configure(command)
            command.set_defaults(run=module.run, configure=module.configure)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a narrow code page must not crash us
    args = build_parser(words[0] if words else None).parse_args(words)
    args.typed = words  # argparse cannot tell a default from the same value typed
    log = logging.getLogger("bci_online")
    log.handlers = [logging.StreamHandler()]
    log.handlers[0].setFormatter(logging.Formatter("%(levelname)s: %(message)s"))
    log.setLevel(logging.INFO)
    try:
        code: int | None = args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Keep the exit-time flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"bci-online {args.command}: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        remedy = "Use fewer channels, a shorter window or a machine with more."
        print(f"bci-online {args.command}: error: not enough memory. {remedy}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return code or 0
