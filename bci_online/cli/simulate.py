"""`bci-online simulate`."""

import argparse
import logging
from typing import Any

from bci_online.cli.stopping import check_seconds, stop_on_signals
from bci_online.errors import InputError

log = logging.getLogger(__name__)
DEFAULT_TRIALS = 20
DEFAULT_NAME = "simulated"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--preset", choices=("eeg", "ecog"), default="eeg", help="the kind of signal (eeg)")
    add(
        "--classes",
        metavar="A,B",
        help="what to cue: left, right, feet, hands or rest; for ECoG thumb, index, little or "
        "rest. 769=left cues left with the marker 769 (left,right, or the three fingers)",
    )
    add("--person", type=int, default=0, metavar="N", help="fixes the anatomy (0)")
    add("--seed", type=int, default=0, metavar="N", help="fixes the noise and the cue order (0)")
    add("--sfreq", type=float, metavar="HZ", help="sampling rate (250, or 1000 for ECoG)")
    add("--ignore-cues", action="store_true", help="simulate a person who rests throughout")
    add(
        "--drift",
        type=float,
        default=0.0,
        metavar="SIZE",
        help="let electrodes and rhythms wander, and start elsewhere with each seed (0; try 1)",
    )
    share: dict[str, Any] = {"type": float, "default": 0.0, "metavar": "SHARE"}
    add("--eyes-closed", **share, help="the share of the time with closed eyes (0)")
    add("--clenching", **share, help="the share of the time with a clenched jaw (0)")
    add("--move-at", type=float, metavar="SECONDS", help="then the rhythms change place and pitch")
    add = parser.add_argument_group("to a file").add_argument
    add("--out", metavar="FILE", help="write a calibration session as .edf, .fif or .xdf")
    add("--trials", type=int, metavar="N", help=f"trials of each class ({DEFAULT_TRIALS})")
    add = parser.add_argument_group("to LSL, when there is no --out").add_argument
    add("--name", help=f"the stream's name ({DEFAULT_NAME})")
    add(
        "--cues",
        metavar="STREAM",
        help="obey this marker stream (without it: give cues, and send them on NAME-markers)",
    )
    add("--seconds", type=float, metavar="N", help="stop after this long")


def _classes(text: str | None) -> dict[str, str] | None:
    if text is None:
        return None
    pairs = [[word.strip() for word in entry.split("=", 1)] for entry in text.split(",")]
    if not all(pair[0] for pair in pairs):
        raise InputError(f"--classes {text!r} has an empty entry. Write it like left,right.")
    classes = {pair[0]: pair[-1] for pair in pairs}
    if len(classes) < len(pairs):
        raise InputError(f"--classes {text!r} has a marker twice.")
    return classes


def _check(args: argparse.Namespace) -> None:
    if args.out is None and args.trials is not None:
        raise InputError("--trials sets the length of a file. Add --out, or use --seconds.")
    for flag in ("name", "cues", "seconds"):
        if args.out is not None and getattr(args, flag) is not None:
            raise InputError(f"--{flag} is for streaming. Leave out either it or --out.")
    check_seconds(args.seconds)


def run(args: argparse.Namespace) -> None:
    _check(args)
    from bci_online.recordings.simulation.saving import check_destination, write_simulated
    from bci_online.recordings.simulation.simulator import Simulator

    simulator = Simulator(
        args.preset,
        classes=_classes(args.classes),
        person=args.person,
        seed=args.seed,
        sfreq=args.sfreq,
        ignore_cues=args.ignore_cues,
        drift=args.drift,
        eyes_closed=args.eyes_closed,
        clenching=args.clenching,
        move_at=args.move_at,
    )
    what = f"{len(simulator.channels)} simulated channels at {simulator.sfreq:g} Hz"
    if args.out is not None:
        check_destination(args.out)
        trials = DEFAULT_TRIALS if args.trials is None else args.trials
        write_simulated(simulator.record(trials), args.out)
        print(f"Wrote {args.out}: {what}, {trials} trials each of {', '.join(simulator.classes)}.")
        return

    from bci_online.live.outlets import marker_stream_name
    from bci_online.live.virtual_amplifier import stream_simulated

    name, stopped = args.name or DEFAULT_NAME, stop_on_signals()
    cues = args.cues or marker_stream_name(name)
    log.info("streaming %s as %r, with cues on %r. Ctrl-C stops.", what, name, cues)
    stream_simulated(simulator, name, stopped=stopped, cues=args.cues, seconds=args.seconds)
