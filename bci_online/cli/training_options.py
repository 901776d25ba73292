"""What `train` and `evaluate` share: their flags, the check on outputs, and the progress bar."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bci_online.cli.config import add_config_option
from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.errors import InputError
from bci_online.files import check_writable
from bci_online.training.keywords import KEYWORDS, flag_of

_COMPANIONS = (".eeg", ".vmrk", ".fdt", ".tsv", ".json")  # read beside a recording


def add_training_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", metavar="REC", help="files, folders or globs")
    add("--classes", metavar="LABEL=NAME,...", help="event labels and their classes' names")
    add("--method", help="see `bci-online methods` (default auto)")
    add("--param", action="append", default=[], metavar="KEY=VALUE", help="a method's parameter")
    add("--report", metavar="FILE.html", help="also write a report with figures")
    add_config_option(parser)
    add_keywords(parser, KEYWORDS)
    add_reading_options(parser)


def add_keywords(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    add = parser.add_argument_group("trials and training").add_argument
    for name in names:
        keyword = KEYWORDS[name]
        count = None if isinstance(keyword.metavar, str) else len(keyword.metavar)
        add(
            flag_of(name),
            type=keyword.kind,
            nargs=count,
            metavar=keyword.metavar,
            help=keyword.help,
        )


def training_keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `train` and `evaluate`, but for the method."""
    params: dict[str, str] = {}
    for word in args.param:
        key, equals, value = word.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--param takes KEY=VALUE, not {word!r}.")
        params.pop(key, None)  # the order decides between KEY and METHOD.KEY
        params[key] = value
    given = {name: getattr(args, name) for name in KEYWORDS if getattr(args, name) is not None}
    return {"params": params, **given, **reading_keywords(args)}


def check_outputs(args: argparse.Namespace, outputs: Iterable[str | None]) -> None:
    """Refuse, before any work, an output that cannot be written or would destroy an input."""
    from bci_online.recordings.file_types import is_recording

    named = [args.prior, args.config, *(args.events or ()), *args.recordings]
    taken = [Path(name) for name in named if name is not None]
    for output in (Path(name) for name in outputs if name is not None):
        check_writable(output)
        if any(_is_same_file(output, other) for other in taken):
            raise InputError(
                f"{output} is named twice, and would be overwritten. Rename the output."
            )
        if output.is_file() and (is_recording(output) or output.suffix.lower() in _COMPANIONS):
            raise InputError(f"{output} holds a recording, or part of one. Rename the output.")
        taken.append(output)


def _is_same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.absolute() == second.absolute()


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line for each tenth of the work."""
    if not sys.stderr.isatty():
        shown = 0

        def log_line(done: int, total: int) -> None:
            nonlocal shown
            if (tenths := 10 * done // total) > shown:
                shown = tenths
                print(f"{title} [{'#' * tenths:<10}] {done}/{total}", file=sys.stderr, flush=True)

        yield log_line
        return

    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task(title, total=None)

    def advance(done: int, total: int) -> None:
        bar.start()  # only now, so that warnings about the recordings do not run into it
        bar.update(task, completed=done, total=total)

    try:
        yield advance
    finally:
        bar.stop()
