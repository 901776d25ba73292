"""`bci-online decode`: a model's decisions on a recording, as JSON Lines."""

import argparse
import sys

from bci_online.cli.decoder_options import add_decoder_options, decoder_keywords
from bci_online.cli.reading_options import add_reading_options, reading_keywords
from bci_online.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("recording", metavar="REC", help="a file, a folder or a glob")
    parser.add_argument(
        "--commands", action="store_true", help="print command messages in place of decisions"
    )
    add_decoder_options(parser)
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    from bci_online.decoding.model_file import load_model
    from bci_online.live.messages import command_body, decision_body, encode_json
    from bci_online.recordings.playback import decode_recording
    from bci_online.recordings.reading import read_recordings

    model = load_model(args.model)
    recordings = read_recordings([args.recording], **reading_keywords(args))
    for recording in recordings:
        decisions = commands = 0
        for decision in decode_recording(model, recording, **decoder_keywords(args)):
            body = None if args.commands else decision_body(decision, decisions, model.id)
            decisions += 1
            if decision.command:
                if body is None:
                    body = command_body(decision, decision.command, commands, model.id)
                else:
                    body["command"] = decision.command.label
                commands += 1
            if body is not None:
                if len(recordings) > 1:
                    body["file"] = str(recording.path)
                sys.stdout.buffer.write(encode_json(body) + b"\n")
        if not decisions:
            raise InputError(
                f"{recording.name} lasts {recording.samples / recording.sfreq:g} s, too short "
                f"for one decision on the model's {model.window / model.sfreq:g} s window."
            )
