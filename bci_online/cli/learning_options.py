"""The flags of learning in use, for `serve`, `decode` and `evaluate`."""

import argparse

from bci_online.errors import InputError


def add_learning_options(parser: argparse.ArgumentParser, *, folder: bool = True) -> None:
    add = parser.add_argument_group("learning from cued trials").add_argument
    if folder:
        add(
            "--learn",
            metavar="FOLDER",
            help="refit the model on one person's folder and the trials",
        )
    else:
        add("--learn", action="store_true", help="refit each fold's model as its trials come")
    add("--learn-every", type=int, metavar="TRIALS", help="between refits (default 5)")


def learn_every(args: argparse.Namespace) -> int | None:
    """The trials between refits, or None without `--learn`."""
    from bci_online.learning.collector import EVERY

    if args.learn in (None, False):
        if args.learn_every is not None:
            raise InputError("--learn-every has no effect without --learn.")
        return None
    if args.learn == "":
        raise InputError("--learn takes one person's folder.")
    if not (getattr(args, "cues", None) or getattr(args, "cued", False)):
        flag = "--cues STREAM" if hasattr(args, "cues") else "--cued"
        raise InputError(f"--learn takes its labels from cued trials: add {flag}.")
    if args.learn_every is not None and args.learn_every < 1:
        raise InputError("--learn-every is a number of trials, 1 or more.")
    return int(args.learn_every or EVERY)
