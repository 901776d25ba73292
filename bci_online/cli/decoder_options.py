"""The flags that `decode`, `evaluate` and `serve` pass to the decoder."""

import argparse
from typing import Any

from bci_online.decoding.settings import OPTIONS

# `cued` is left to the command, which has `--cued` or `--cues`.
_FLAGS = {name: name for name in OPTIONS if name not in ("adapt", "cued")} | {
    "start_labels": "start"
}


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    usual = parser.add_argument_group("decoding and control")
    cued = parser.add_argument_group("cued trials")
    usual.add_argument("--no-adapt", action="store_true", help=f"do not {OPTIONS['adapt'].help}")
    for name, word in _FLAGS.items():
        option, flag = OPTIONS[name], f"--{word.replace('_', '-')}"
        add = (cued if option.cued else usual).add_argument
        if option.default is False:
            add(flag, action="store_true", help=option.help)
        else:
            summary = option.help + (f" (default {option.default:g})" if option.default else "")
            kind = float if option.is_number else str
            add(flag, type=kind, metavar=option.metavar, help=summary)


def decoder_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """`adapt`, and the other keywords of `Decoder` that were given."""
    values = {name: getattr(args, word) for name, word in _FLAGS.items()}
    values["cued"] = bool(getattr(args, "cued", False) or getattr(args, "cues", None))
    given = {name: v for name, v in values.items() if v is not None and v is not False}
    return {"adapt": not args.no_adapt} | given
