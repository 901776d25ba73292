"""`bci-online record`."""

import argparse
import logging
import math
import time

from bci_online.cli.reading_options import add_channel_names
from bci_online.cli.stopping import check_seconds, stop_on_signals
from bci_online.errors import InputError
from bci_online.live import POLL_SECONDS

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="FILE.xdf", help="a new file: none is ever overwritten")
    add(
        "--stream",
        action="append",
        default=[],
        metavar="NAME",
        help="record this stream; repeat for more (every stream in reach)",
    )
    add("--seconds", type=float, metavar="N", help="stop after this long (at Ctrl-C)")
    add_channel_names(parser)


def run(args: argparse.Namespace) -> int:
    check_seconds(args.seconds)
    from bci_online.decoding.channels import list_names
    from bci_online.live.corrections import Corrections
    from bci_online.live.discovery import DiscoveredStream
    from bci_online.live.recorder import Recorder

    stopped = stop_on_signals()
    corrections = Corrections(channel_names=args.channel_names)
    missing = set(args.stream)

    def wanted(stream: DiscoveredStream) -> bool:
        return not args.stream or stream.header.name in args.stream

    with Recorder(args.out, wanted, corrections) as recorder:
        log.info("looking for %s. Ctrl-C stops.", ", ".join(map(repr, args.stream)) or "streams")
        while recorder.in_reach is None and not stopped():
            time.sleep(POLL_SECONDS)
        in_reach = [stream.header.name for stream in recorder.in_reach or ()]
        for name in sorted(missing.difference(in_reach)):
            others = f"there are {list_names(list(map(repr, in_reach)))}" if in_reach else "none is"
            log.warning("stream %r is not in reach (%s). Still looking for it.", name, others)
        deadline = time.monotonic() + (args.seconds or math.inf)
        while not stopped() and time.monotonic() < deadline:
            missing.difference_update(recorder.followed)
            time.sleep(POLL_SECONDS)
    if recorder.error:  # which the recorder has logged
        return 1
    if not recorder.written:
        recorder.path.unlink()
        raise InputError(
            f"no stream sent a sample, so {args.out} is not kept. "
            "`bci-online streams` lists those in reach."
        )
    for name in sorted(missing):
        log.warning("stream %r never appeared, and is not in the file.", name)
    print(f"Wrote {args.out}: {recorder.written:,} samples.")
    return 0
