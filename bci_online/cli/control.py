"""`bci-online control`: one request to a running daemon."""

import argparse
import json
from pathlib import Path

from bci_online.errors import InputError
from bci_online.live import CONTROL_ENDPOINT
from bci_online.text import split_names


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("request", choices=("status", "pause", "resume", "load", "set", "choose", "cancel"))
    add(
        "model",
        nargs="?",
        metavar="MODEL|OPTIONS",
        help="for load: a file on the daemon's machine; for choose: OPTION,OPTION,...",
    )
    add(
        "settings",
        nargs="*",
        metavar="KEY=VALUE",
        help="for set: false-rate, threshold, speed, dead-zone, axes, exclude and others of serve",
    )
    add("--error-rate", type=float, metavar="P", help="for choose: how often it may err (0.05)")
    add("--most-trials", type=int, metavar="N", help="for choose: it is then undecided (20)")
    add(
        "--control",
        default=CONTROL_ENDPOINT,
        metavar="ENDPOINT",
        help="as given to serve (default %(default)s)",
    )
    add("--key", metavar="FILE", help="this client's key, for a daemon that runs with --keys")
    add("--timeout", type=float, default=5.0, metavar="SECONDS", help="for the reply (default 5)")


def run(args: argparse.Namespace) -> None:
    words = [] if args.model is None else [args.model, *args.settings]
    settings = _settings(words) if args.request == "set" else None
    options = _options(words) if args.request == "choose" else None
    if not (settings or options) and len(words) != (1 if args.request == "load" else 0):
        raise InputError("load, and only load, takes a MODEL.")
    if not 0 < args.timeout <= 3600:
        raise InputError(f"--timeout must be above 0 and at most 3600, not {args.timeout:g}.")
    from bci_online.live.control_socket import Request, send_request
    from bci_online.live.endpoints import is_local

    path = args.model if args.request == "load" else None
    if path is not None and is_local(args.control):
        path = str(Path(path).absolute())  # the daemon has its own working folder
    request = Request(args.request, path, settings, options, args.error_rate, args.most_trials)
    status = send_request(args.control, request, key=args.key, timeout=args.timeout)
    print(json.dumps(status, indent=2))


def _options(words: list[str]) -> tuple[str, ...]:
    if len(words) != 1 or not (options := split_names(words[0])):
        raise InputError('choose takes one list of options, such as yes,no or "lamp on,lamp off".')
    return options


def _settings(words: list[str]) -> dict[str, str]:
    if not words or not all("=" in word for word in words):
        raise InputError("set takes KEY=VALUE pairs, such as: false-rate=1 speed=1.5.")
    return dict(word.split("=", 1) for word in words)
