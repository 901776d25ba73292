"""`bci-online keys`: CURVE keys for a daemon and its clients."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", default="keys", metavar="DIR", help="new or existing (default keys)")
    add(
        "--client",
        action="append",
        metavar="NAME",
        help="a client to admit; may be repeated (default: one called client)",
    )


def run(args: argparse.Namespace) -> None:
    from bci_online.live.curve_keys import make_keys

    files = make_keys(args.folder, args.client or ["client"])
    print(f"Start the daemon with --keys {args.folder}")
    for path in files:
        print(f"Move {path} to its client, and pass it there as --key, or key= in Python.")
