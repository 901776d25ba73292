"""`bci-online evaluate`: compare methods on the same folds."""

import argparse
import json
import logging
import os
from pathlib import Path

from bci_online.cli.config import apply_config
from bci_online.cli.decoder_options import add_decoder_options, decoder_keywords
from bci_online.cli.learning_options import add_learning_options, learn_every
from bci_online.cli.training_options import (
    add_training_options,
    check_outputs,
    progress_bar,
    training_keywords,
)
from bci_online.errors import InputError

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("evaluation").add_argument
    # --method is train's spelling, and a recipe may hold both.
    add("--methods", metavar="A,B", help="the methods to compare (default: --method)")
    add(
        "--cv",
        metavar="runs|chronological|RxK",
        help="hold out each run, the second half, or K shuffled folds R times "
        "(default: runs where there are several, else chronological)",
    )
    add("--test", action="append", default=[], metavar="REC", help="a fixed test set; repeatable")
    add("--model", metavar="FILE", help="score this saved model on the recordings, and fit nothing")
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="score each value of a parameter or setting; repeat it for every combination",
    )
    add("--cued", action="store_true", help="score cued trials in place of self-paced commands")
    add(
        "--choose", type=int, metavar="N", help="also score choices among N options; implies --cued"
    )
    add("--json", action="store_true", help="print JSON in place of tables")
    add("--csv", choices=["results", "runs", "trials"], help="print CSV, with a row for each")

    group = parser.add_argument_group("studies", "Several folders are taken as one person each.")
    people = group.add_mutually_exclusive_group().add_argument
    people("--per-folder", action="store_true", help="group files into people by their folders")
    people("--pool", action="store_true", help="take all the recordings as one person's")
    add = group.add_argument
    add("--jobs", type=int, default=1, metavar="N", help="local processes; -1 for all cores")
    add("--dask", metavar="ADDRESS", help="run the folds on this Dask scheduler's workers")
    add(
        "--cache",
        metavar="DIR",
        help="keep finished folds here, and resume from them "
        "(default: your cache folder, for several people or with --dask)",
    )
    add("--no-cache", action="store_true", help="neither keep nor reuse folds")
    add_training_options(parser)
    add_decoder_options(parser)
    add_learning_options(parser, folder=False)


def run(args: argparse.Namespace) -> int:
    typed_method = None if args.methods else args.method
    only_cv_typed = args.cv and not args.test
    split_typed = args.cv or args.test
    apply_config(args, ignore=["out"])
    if args.csv and args.json:
        raise InputError("give --csv or --json, not both.")
    args.cued = args.cued or args.learn
    read = [*args.recordings, *args.test, args.model]
    check_outputs(argparse.Namespace(**vars(args) | {"recordings": read}), [args.report])

    from bci_online.decoding.model.model import load_model
    from bci_online.evaluation.evaluate import run_evaluation
    from bci_online.reports import sentences, spreadsheet, tables
    from bci_online.text import printable

    # A recipe's split has no say where a saved model is scored.
    test = None if only_cv_typed or (args.model and not split_typed) else args.test
    with progress_bar("Folds") as progress:
        evaluation = run_evaluation(
            args.recordings,
            args.classes,
            methods=typed_method or args.methods or args.method,
            model=None if args.model is None else load_model(args.model),
            sweep=args.sweep,
            cv=None if args.model and not split_typed else args.cv,
            test=test or None,
            learn_every=learn_every(args),
            choose=args.choose,
            for_report=bool(args.report),
            per_folder=args.per_folder or (False if args.pool else None),
            jobs=args.jobs,
            dask=args.dask,
            cache=None if args.no_cache else args.cache,
            study_cache=None if args.no_cache else _cache_folder(),
            progress=progress,
            **decoder_keywords(args),
            **training_keywords(args),
        )
    document = evaluation.document
    if args.json:
        print(json.dumps(document, allow_nan=False))
    elif args.csv:
        spreadsheet.print_csv(spreadsheet.evaluation_csv(evaluation, args.csv))
    else:
        print(*map(printable, sentences.describe_evaluation(document)), sep="\n")
        for table in tables.evaluation_tables(document):
            print("", *tables.as_text(table), sep="\n")
    if args.report:
        from bci_online.reports.html import write_evaluation_report

        write_evaluation_report(args.report, evaluation)
        log.info("wrote %s", printable(args.report))
    for failure in sentences.describe_failures(document):
        log.error("%s", printable(failure))
    return 1 if document["failures"] else 0


def _cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".cache", "bci-online", "folds")
