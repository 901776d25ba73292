"""The flags that `decode` and `serve` pass to the decoder."""

import argparse
from typing import Any

_NUMBERS = {
    "threshold": ("P", "evidence at which a command fires (default 0.8)"),
    "dwell": ("SECONDS", "time over which evidence is averaged (default 0.4)"),
    "refractory": ("SECONDS", "least time between commands (default 1)"),
    "smoothing": ("SECONDS", "time over which velocity is averaged (default 0.2)"),
    "dead_zone": ("P", "probability difference below which velocity is 0 (default 0.1)"),
}


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("decoding and control")
    group.add_argument("--no-adapt", action="store_true", help="do not track the scores' bias")
    group.add_argument(
        "--axes",
        metavar="x=A:B,y=C:D",
        help="the classes that steer each axis, negative:positive (default: in the model's order)",
    )
    group.add_argument("--idle", metavar="CLASS", help="a class that never fires a command")
    for name, (metavar, summary) in _NUMBERS.items():
        group.add_argument(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=summary)


def decoder_keywords(args: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in ("axes", "idle", *_NUMBERS)}
    return {"adapt": not args.no_adapt} | {k: v for k, v in given.items() if v is not None}
