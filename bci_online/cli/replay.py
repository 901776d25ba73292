"""`bci-online replay`: a recording as a live LSL stream."""

import argparse
import logging

from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.cli.stopping import stop_on_signals
from bci_online.errors import InputError

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", metavar="REC", help="a file, a folder or a glob")
    add("--name", help="the stream's name (default: the file's); events go to NAME-markers")
    add("--speed", type=float, default=1.0, help="times real time (default 1)")
    add("--loop", action="store_true", help="start again at the end")
    add("--no-wait", action="store_true", help="start at once, not when a consumer has connected")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if not 0.001 <= args.speed <= 100_000:
        raise InputError(f"--speed must be between 0.001 and 100000, not {args.speed:g}.")
    if args.name is not None and not args.name.strip():
        raise InputError("--name is empty.")
    from pathlib import Path

    from bci_online.live.replay import Replay
    from bci_online.recordings.reading import read_recordings

    recordings = read_recordings([args.recording], **reading_keywords(args))
    first = recordings[0].as_sent()
    name = args.name or Path(first.name).stem
    replay = Replay(recordings, name, args.speed, stop_on_signals())
    log.warning("anyone on the network can read an LSL stream.")
    log.info(
        "streaming %d %schannels at %g Hz as %r%s",
        len(first.channels),
        "simulated " if first.simulated else "",
        first.sfreq,
        name,
        "." if args.no_wait else ", once a consumer connects.",
    )
    replay.run(loop=args.loop, wait=not args.no_wait)
    log.info("sent %d samples.", replay.sent)
