"""The flags of every command that reads a recording."""

import argparse
from dataclasses import fields
from typing import Any

from bci_online.text import split_names


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading recordings")
    add = group.add_argument
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate, where the file has none")
    add("--unit", help="the unit of the file's values: V, mV, uV or nV")
    add(
        "--events",
        action="append",
        metavar="FILE",
        help="a table of onset (seconds) and label that replaces the recording's own events; "
        "give one for each recording, in order",
    )
    add("--signal-stream", metavar="NAME", help="the stream or series that holds the signal")
    add("--marker-stream", metavar="NAME", help="the one stream or table to take events from")
    add("--marker-channel", metavar="NAME", help="the one channel or column to take events from")
    add("--allow-truncated", action="store_true", help="read what there is of a file cut short")
    add("--variable", metavar="PATH", help="the signal in a .mat or .npz file; dotted for structs")
    add("--label-variable", metavar="PATH", help="its labels or trigger; an NWB column of classes")
    add(
        "--order",
        metavar="AXES",
        help="the axes of an array, as in trials,samples,channels; "
        "channels,samples for a table with a row for each channel",
    )
    add(
        "--label-from",
        choices=("folder", "name"),
        help="each file is one trial, whose class is its folder or the first word of its name",
    )
    add("--encoding", metavar="NAME", help="the code page of text files, as in cp1251 or gbk")
    add_channel_names(group)
    for flag, verb in (("--as-brain", "read as"), ("--as-other", "leave out of the")):
        add(
            flag,
            type=split_names,
            default=(),
            metavar="A,B",
            help=f"channels to {verb} brain signal",
        )


def add_channel_names(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--channel-names",
        type=split_names,
        default=(),
        metavar="C3,Cz,C4",
        help="names for unlabelled channels, in order",
    )


def reading_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `read_recording` and `read_recordings`."""
    from bci_online.recordings.read_options import Options

    return {option.name: getattr(args, option.name) for option in fields(Options)}
