"""`bci-online listen`: what a daemon publishes."""

import argparse
import json
import logging
import math
import re
import time
from typing import TYPE_CHECKING, Any

from bci_online.cli.stopping import stop_on_signals
from bci_online.live import ALL_TOPICS, PUBLISH_ENDPOINT
from bci_online.text import printable

if TYPE_CHECKING:
    from bci_online.live.client import Client

log = logging.getLogger(__name__)

_SILENCE_SECONDS = 3.0
_HEALTHY = ("waiting", "running", "paused")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "endpoint",
        nargs="?",
        default=PUBLISH_ENDPOINT,
        metavar="ENDPOINT",
        help="default %(default)s",
    )
    add("--json", action="store_true", help="print every message as a line of JSON")
    add(
        "--topic",
        action="append",
        choices=ALL_TOPICS,
        help="print only this topic; may be repeated",
    )
    add("--seconds", type=float, default=math.inf, metavar="N", help="stop after this long")
    add("--key", metavar="FILE", help="this client's key, for a daemon that runs with --keys")
    add(
        "--health",
        action="store_true",
        help="print one status, and exit 1 if there is none or it is not healthy",
    )


def run(args: argparse.Namespace) -> int:
    should_stop = stop_on_signals()
    from bci_online.live.client import Client

    topics = ["status"] if args.health else ALL_TOPICS
    with Client(args.endpoint, topics=topics, timeout=None, key=args.key) as client:
        if args.health:
            return _check_health(client, args)
        heard = time.monotonic()
        shown = None
        deadline = heard + args.seconds
        while not should_stop() and time.monotonic() < deadline:
            message = client.receive(0.1)
            if message is None:
                if time.monotonic() - heard > _SILENCE_SECONDS:
                    log.warning("%s", _silence(args))
                    heard = math.inf
                    shown = None
                continue
            heard = time.monotonic()
            if message["topic"] not in (args.topic or ALL_TOPICS):
                continue
            line = _line(message, as_json=args.json)
            if message["topic"] == "status" and not args.json:
                # It is shown when it changes, but not for a figure that wavers in a warning.
                gist = re.sub(r"(?<![\w.])\d[\d.]*", "", line)
                if gist == shown:
                    continue
                shown = gist
            print(line, flush=True)
    return 0


def _check_health(client: "Client", args: argparse.Namespace) -> int:
    status = client.receive(_SILENCE_SECONDS)
    print(_line(status, as_json=args.json) if status else _silence(args))
    return 0 if status and status.get("healthy", status["state"] in _HEALTHY) else 1


def _silence(args: argparse.Namespace) -> str:
    return (
        f"nothing is coming from {args.endpoint}. Is the daemon running, "
        "and if it has --keys, is --key one that it admits?"
    )


def _line(message: dict[str, Any], *, as_json: bool) -> str:
    if as_json:
        return json.dumps(message, separators=(",", ":"))
    if message["topic"] == "status":
        facts = [message["state"], message["detail"], *message.get("warnings", ())]
        return printable("status    " + "  ".join(filter(None, facts)))
    if message["topic"] == "choice":
        return printable(f"choice    {_choice_line(message)}")
    start = f"{message['topic']:<9} {message['sample']:>8}  "
    if message["topic"] == "command":
        return printable(f"{start}{message['label']}  confidence {message['confidence']:.2f}")
    if message["topic"] == "trial":
        answer = f"{message['label'] or 'no answer'}  to cue {message['cue']}"
        return printable(f"{start}{answer}  {message['ended']} at {message['seconds']:.1f} s")
    probs = "  ".join(f"{name} {p:.2f}" for name, p in (message["probs"] or {}).items())
    if message.get("active") is not None:
        probs += f"  active {message['active']:.2f}"
    verdict = message["label"] or f"({message['quality']})"
    return printable(f"{start}{verdict:<10}  {probs}".rstrip())


def _choice_line(choice: dict[str, Any]) -> str:
    groups = [f"{name}: {', '.join(group)}" for name, group in choice["groups"].items() if group]
    facts = [choice["state"], f"trials {choice['trials']}", choice["option"], choice["reason"]]
    return "  ".join(filter(None, [*facts, *groups]))
