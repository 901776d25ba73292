"""`bci-online bridge`: a daemon's commands and velocity, sent on to a device."""

import argparse
import logging
import math
from functools import partial
from typing import TYPE_CHECKING

from bci_online.cli.stopping import defer_suspension, stop_on_signals
from bci_online.errors import InputError
from bci_online.live import PUBLISH_ENDPOINT

if TYPE_CHECKING:
    from bci_online.bridges.device import Device

log = logging.getLogger(__name__)

_TARGETS = {
    "udp": "HOST:PORT",
    "osc": "HOST:PORT",
    "serial": "DEVICE",
    "keys": "CLASS=KEY,...",
    "mouse": "",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kind", choices=_TARGETS)
    targets = "; ".join(f"{kind}: {target}" for kind, target in _TARGETS.items() if target)
    add("target", nargs="?", metavar="TARGET", help=targets)
    add(
        "--from",
        dest="endpoint",
        default=PUBLISH_ENDPOINT,
        help="where the daemon publishes (default %(default)s)",
    )
    add("--key", metavar="FILE", help="this client's key, for a daemon that runs with --keys")
    add(
        "--map",
        metavar="CLASS=TEXT,...",
        help="what to send for a class or option (default: its name); for the mouse, CLASS=click",
    )
    for flag, default, metavar, summary in (
        ("--timeout", 0.4, "SECONDS", "stop the device after this long with no decision"),
        ("--hold", 0.2, "SECONDS", "keys: how long one stays down; inf until the next command"),
        ("--pixels", 400.0, "N", "mouse: pixels a second at a velocity of 1"),
    ):
        add(flag, type=float, default=default, metavar=metavar, help=f"{summary} ({default:g})")
    add("--baud", type=int, default=115200, metavar="N", help="serial: the speed (%(default)s)")
    add(
        "--heartbeat",
        type=float,
        metavar="SECONDS",
        help="udp, serial: send the line ALIVE this often while usable decisions come (never)",
    )
    add(
        "--ack",
        action="store_true",
        help="serial: the device answers every line, and gets no command while it does not",
    )


def run(args: argparse.Namespace) -> None:
    should_stop = stop_on_signals()
    texts = _check(args)
    from bci_online.bridges.bridge import Bridge
    from bci_online.live.client import Client

    topics = ("command", "status")
    with Client(args.endpoint, topics=topics, timeout=args.timeout, key=args.key) as client:
        bridge = Bridge(partial(_open_device, args, texts), texts, args.timeout, args.heartbeat)
        suspend_if_asked = defer_suspension(bridge.stop_device)

        def between_ticks() -> bool:
            suspend_if_asked()
            return should_stop()

        if args.kind == "serial" and not args.ack:
            log.info("without --ack, most ports cannot tell that their device has stopped reading.")
        log.info("waiting for decisions from %s. Ctrl-C stops.", args.endpoint)
        bridge.run(client, between_ticks)


def _check(args: argparse.Namespace) -> dict[str, str]:
    """Returns what each class is mapped to."""
    if not args.target and _TARGETS[args.kind] and not (args.kind == "keys" and args.map):
        raise InputError(f"write it as: bci-online bridge {args.kind} {_TARGETS[args.kind]}")
    if args.target and not _TARGETS[args.kind]:
        raise InputError(f"the mouse takes no {args.target!r}. --map CLASS=click makes it click.")
    if args.heartbeat is not None and args.kind not in ("udp", "serial"):
        raise InputError("--heartbeat is for udp and serial.")
    if args.ack and args.kind != "serial":
        raise InputError("--ack is for serial.")
    for flag in "timeout", "pixels", "baud", "heartbeat":
        if (value := getattr(args, flag)) is not None and not 0 < value < math.inf:
            raise InputError(f"--{flag} must be a number above 0.")
    if not args.hold > 0:
        raise InputError("--hold must be above 0 seconds.")
    listed = [args.target, args.map] if args.kind == "keys" else [args.map]
    return _parse_map(",".join(filter(None, listed)))


def _parse_map(text: str) -> dict[str, str]:
    """A part with no = goes on from the one before, so that a text can hold commas."""
    texts: dict[str, str] = {}
    label = None
    for part in text.split(",") if text else ():
        name, equals, value = part.partition("=")
        if not equals and label is not None:
            texts[label] += f",{part}"
            continue
        label = name.strip()
        if not (equals and label) or label in texts:
            raise InputError(f"{text!r} must name each class once, as in left=a,right=d.")
        texts[label] = value
    for label, value in texts.items():
        if not value.strip():
            raise InputError(f"{text!r} maps {label} to nothing.")
    return {label: value.strip() for label, value in texts.items()}


def _open_device(args: argparse.Namespace, texts: dict[str, str]) -> "Device":
    from bci_online.bridges import desktop, serial, udp

    if args.kind == "udp":
        return udp.UdpDevice(args.target, texts)
    if args.kind == "osc":
        return udp.OscDevice(args.target, texts)
    if args.kind == "serial":
        return serial.SerialDevice(args.target, texts, args.baud, ack=args.ack)
    if args.kind == "keys":
        return desktop.KeysDevice(texts, args.hold)
    return desktop.MouseDevice(texts, args.pixels)
