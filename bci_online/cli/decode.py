"""`bci-online decode`: a model's decisions, commands or cued trials, as JSON Lines."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING, Any

from bci_online.cli.decoder_options import add_decoder_options, decoder_keywords
from bci_online.cli.learning_options import add_learning_options, learn_every
from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.errors import InputError

if TYPE_CHECKING:
    from bci_online.decoding.decision import Decision, Trial
    from bci_online.decoding.model.model import Model
    from bci_online.recordings.recording import Recording


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("recording", metavar="REC", nargs="+", help="files, folders or globs")
    add("--commands", action="store_true", help="print only the command messages")
    add("--cued", action="store_true", help="answer the recording's cues, and print the trials")
    add_decoder_options(parser)
    add_learning_options(parser, folder=True)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    from bci_online.decoding.model.model import load_model
    from bci_online.live.messages import encode_json
    from bci_online.recordings.playback import Playback
    from bci_online.recordings.reading import read_recordings

    every = learn_every(args)
    model = load_model(args.model)
    options = decoder_keywords(args)
    recordings = read_recordings(args.recording, **reading_keywords(args))
    for recording in recordings:
        _check_length(recording, model)
    if args.cued:
        _check_cues(recordings, model, args.start)
    topic = "command" if args.commands else "trial" if args.cued else "decision"
    learner = None
    if every:
        from bci_online.learning.offline import OfflineLearner

        reading = reading_keywords(args)
        learner = OfflineLearner.from_folder(model, args.learn, every, recordings, **reading)
    playback = Playback(learner.model if learner else model, **options)
    seqs = count()
    for recording in recordings:
        if learner:
            playback.listener = learner.listen()
        else:  # each file is a session of its own
            playback = Playback(model, **options)
            seqs = count()
        for body in _messages(playback.play(recording), topic, seqs):
            if len(recordings) > 1:
                body["file"] = str(recording.path)
            sys.stdout.buffer.write(encode_json(body) + b"\n")


def _check_length(recording: Recording, model: Model) -> None:
    seconds = recording.samples / recording.sfreq
    if seconds * model.sfreq + 0.5 < model.window + -model.window % model.hop:
        raise InputError(
            f"{recording.name} lasts {seconds:g} s, too short for one decision on the model's "
            f"{model.window / model.sfreq:g} s window."
        )


def _check_cues(recordings: Iterable[Recording], model: Model, start: str | None) -> None:
    from bci_online.decoding.channels import list_names
    from bci_online.decoding.commands.cued import TrialRules
    from bci_online.decoding.markers import parse_labels
    from bci_online.text import printable

    rules = TrialRules(model, parse_labels(start), None, None)
    labels = list(dict.fromkeys(event.label for each in recordings for event in each.events))
    if not any(rules.spelling(label) for label in labels):
        cues, events = printable(list_names(list(rules.targets))), printable(list_names(labels))
        raise InputError(
            f"no event opens a trial. The model's cues are {cues}, and the events are {events}. "
            "Name other cues with --start."
        )


def _messages(
    results: Iterable[Decision | Trial], topic: str, seqs: Iterator[int]
) -> Iterator[dict[str, Any]]:
    from bci_online.decoding.decision import Trial
    from bci_online.live.messages import command_body, decision_body, trial_body

    for result in results:
        if isinstance(result, Trial):
            if topic != "trial":
                continue
            body = trial_body(result, next(seqs), result.model)
        elif topic == "decision":
            body = decision_body(result, next(seqs), result.model)
            if result.command:
                body["command"] = result.command.label
        elif topic == "command" and result.command:
            body = command_body(result, result.command, next(seqs), result.model)
        else:
            continue
        yield body
