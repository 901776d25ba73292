"""`bci-online demo`: the whole system on a simulated amplifier, on this machine only."""

import argparse
import sys
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING

from bci_online.cli.stopping import check_seconds, stop_on_signals
from bci_online.live.loopback import confine_lsl

if TYPE_CHECKING:
    from bci_online.console.demo import Demo, Moment
    from bci_online.scoring.commands import CommandTally

TERMINAL_SECONDS = 32.0
_BAR = 20
_ROW = "{:>5}  {:<6} {:<10} {:<28} {:<11} {}"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=float,
        metavar="N",
        help="end this long after the first decision (in a browser, at Ctrl-C; "
        f"in the terminal, {TERMINAL_SECONDS:g})",
    )
    parser.add_argument("--no-browser", action="store_true", help="keep to the terminal")


def run(args: argparse.Namespace) -> None:
    started = time.monotonic()
    check_seconds(args.seconds)
    confine_lsl()
    stopped = stop_on_signals()
    _say("Simulating a calibration, and training on it. All the signal in this demo is simulated.")

    from bci_online.console.demo import CLASSES, running_demo
    from bci_online.reports.sentences import describe_training

    with running_demo() as demo, ExitStack() as page:
        _say("\n".join(describe_training(demo.training)))
        _say(
            f"\nServing the LSL stream {demo.stream.header.name}. Decisions are on {demo.endpoint}."
        )
        in_browser = not args.no_browser and _open_page(demo, page)
        seconds = args.seconds or (None if in_browser else TERMINAL_SECONDS)
        moments = demo.moments(seconds, stopped)
        if next(moments, None):
            _say(f"First decision after {time.monotonic() - started:.1f} s. Ctrl-C stops.\n")
            _say(_describe_score(*_show(moments), len(CLASSES)))
            _say(_describe_commands(demo.tally))


def _say(text: str) -> None:
    print(text, flush=True)


def _open_page(demo: "Demo", stack: ExitStack) -> bool:
    from bci_online.console.server import listen, open_browser, serving

    address = stack.enter_context(serving(demo.session, stack.enter_context(listen(0))))
    if not open_browser(f"{address}#control"):
        stack.close()
        _say("No browser could be opened, so the demo stays in the terminal.")
        return False
    demo.session.amplifier.connect(demo.stream)
    _say(f"The console is at {address}")
    return True


def _show(moments: Iterable["Moment"]) -> tuple[int, int]:
    """A line for each cue, which a terminal keeps redrawing. Gives the cues right, and scored."""
    right = scored = 0
    redraws = sys.stdout.isatty()
    _say(_ROW.format("trial", "cue", "decision", "probability", "score", "command"))
    for cue, decision, commands, final in moments:
        label = decision and decision["label"]
        bar = ""
        if decision and label:
            probability = decision["probs"][label]
            bar = f"[{'#' * round(_BAR * probability):<{_BAR}}] {probability:.2f}"
        answer = label or (f"({decision['quality']})" if decision else "(none)")
        fired = " ".join(commands) or "none"
        if final and cue == "rest":
            _say(_ROW.format("", cue, "", "", "", fired))
        elif final:
            right += label == cue
            scored += 1
            score = f"{'hit ' if label == cue else 'miss'} {right}/{scored}"
            _say(_ROW.format(scored, cue, answer, bar, score, fired))
        elif redraws:
            print(_ROW.format("", cue or "-", answer, bar, "", fired), end="\r", flush=True)
    _say(_ROW.format("", "", "", "", "", "") if redraws else "")
    return right, scored


def _describe_commands(tally: "CommandTally") -> str:
    return (
        f"Self-paced commands: {tally.hits} right, {tally.wrong} wrong and {tally.missed} missed, "
        f"with {tally.false_commands} false in {tally.rest_seconds:.0f} s of rest."
    )


def _describe_score(right: int, scored: int, classes: int) -> str:
    if not scored:
        return "No cue ran to its end, so there is no score. Give the demo more --seconds."
    return (
        f"Accuracy on the simulated stream: {right} of {scored} cues ({right / scored:.0%}), "
        f"where chance is {1 / classes:.0%}."
    )
