"""`bci-online serve`: the daemon."""

import argparse
import json
import logging
import os
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from logging.handlers import QueueHandler, QueueListener

from bci_online.cli.config import add_config_option, apply_config
from bci_online.cli.decoder_options import add_decoder_options, decoder_keywords
from bci_online.cli.learning_options import add_learning_options, learn_every
from bci_online.cli.stopping import stop_on_signals
from bci_online.errors import InputError
from bci_online.live import CONTROL_ENDPOINT, PUBLISH_ENDPOINT


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model_file", nargs="?", metavar="MODEL")
    parser.add_argument("--model", help=argparse.SUPPRESS)  # so that a config file can name it
    add_config_option(parser)
    add = parser.add_argument_group("the stream (default: the one EEG or ECoG stream)").add_argument
    add("--stream", metavar="NAME", help="its name")
    add("--type", help="its type")
    add("--source-id", metavar="ID", help="its source id, often the amplifier's serial number")
    add("--host", help="the machine that it comes from")
    add(
        "--channel-map",
        metavar="C3=1,C4=A7",
        help="each electrode's number or label in the stream, or bare names in the stream's order",
    )
    add("--unit", help="the unit of its values, if it declares none or a wrong one: V, mV, uV, nV")
    add(
        "--ignore-stamps",
        action="store_true",
        help="its timestamps cannot be trusted: time samples by their count and their arrival",
    )
    add("--any-rate", action="store_true", help="decode even if it runs far from its declared rate")
    add("--cues", metavar="STREAM", help="answer the cues on this LSL marker stream, one by one")
    add_decoder_options(parser)
    add_learning_options(parser)
    # For the console alone, which is recording in that folder. With no default, no config has it.
    parser.add_argument("--recorded-in", help=argparse.SUPPRESS, default=argparse.SUPPRESS)
    add = parser.add_argument_group("output").add_argument
    add("--publish", metavar="ENDPOINT", default=PUBLISH_ENDPOINT, help="default %(default)s")
    add(
        "--control",
        metavar="ENDPOINT",
        help=f"accept `bci-online control`, which looks at {CONTROL_ENDPOINT} by default",
    )
    add("--paused", action="store_true", help="send no decision until `bci-online control resume`")
    add("--record", metavar="FILE.xdf", help="record signal, markers and decisions to a new file")
    add("--lsl-out", metavar="NAME", help="publish decisions as an LSL stream too")
    add("--log-level", choices=("info", "warning", "error"), default="info")
    add("--log-format", choices=("text", "json"), default="text")
    add = parser.add_argument_group("beyond this machine").add_argument
    add("--keys", metavar="DIR", help="encrypt, and admit the clients made by `bci-online keys`")
    add("--insecure", action="store_true", help="bind any address without keys")


def run(args: argparse.Namespace) -> None:
    should_stop = stop_on_signals()
    apply_config(args)
    model_file = args.model_file or args.model
    if model_file is None:
        raise InputError("give a model file, as MODEL or as `model` in the config file.")
    if args.cues is not None and not args.cues.strip():
        raise InputError("--cues takes the name of a marker stream, as `bci-online streams` shows.")
    every = learn_every(args)
    if every and args.record:
        raise InputError("--learn records into its own folder, so leave out --record.")
    if args.paused and not args.control:
        raise InputError("--paused needs --control, or nothing could resume the daemon.")
    # Set before NumPy loads, this spares it from starting its threads at all.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"

    from bci_online.decoding.model.model import load_model
    from bci_online.learning.online import OnlineLearner
    from bci_online.live.corrections import Corrections
    from bci_online.live.daemon.reception import StreamOptions
    from bci_online.live.daemon.service import Service
    from bci_online.live.discovery import Selector

    model = load_model(model_file)
    options = decoder_keywords(args)
    corrections = Corrections(args.channel_map, args.unit)
    with _service_log(args.log_level, as_json=args.log_format == "json"):
        recorded_in = getattr(args, "recorded_in", None)
        learner = (
            OnlineLearner(model, args.learn, every, model_file, recorded_in) if every else None
        )
        service = Service(
            model=learner.model if learner else model,
            options=options,
            selector=Selector(args.stream, args.type, args.source_id, args.host),
            stream_options=StreamOptions(corrections, args.ignore_stamps, args.any_rate),
            paused=args.paused,
            cues=args.cues,
            learner=learner,
            publish=args.publish,
            control=args.control,
            record=args.record,
            lsl_out=args.lsl_out,
            keys=args.keys,
            insecure=args.insecure,
        )
        service.run(should_stop)


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = (
            datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="milliseconds")
        )
        if self._as_json:
            level = record.levelname.lower()
            return json.dumps({"time": time, "level": level, "message": record.getMessage()})
        return f"{time} {record.levelname} {record.getMessage()}"


@contextmanager
def _service_log(level: str, *, as_json: bool) -> Iterator[None]:
    """Write from another thread, as a full pipe or a held terminal blocks the writer."""
    log = logging.getLogger("bci_online")
    stderr = logging.StreamHandler()
    stderr.setFormatter(_Lines(as_json=as_json))
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    listener = QueueListener(records, stderr)
    previous, log.handlers = log.handlers, [QueueHandler(records)]
    log.setLevel(level.upper())
    listener.start()
    try:
        yield
    finally:
        listener.stop()
        log.handlers = previous
