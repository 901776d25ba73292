"""The Replay step: a model's decisions on a recording, beside the cues that were given."""

import hashlib
from typing import Literal

import msgspec

from bci_online.console.serving.launch import Tuning
from bci_online.console.stage.cues import BETWEEN_CUES
from bci_online.console.stage.directions import idle_class
from bci_online.console.wording import as_flags, command_line
from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.decoding.decision import Decision
from bci_online.decoding.model.model import Model, load_model
from bci_online.decoding.signal.feed import Feed
from bci_online.errors import InputError
from bci_online.recordings.playback import decode_recording
from bci_online.recordings.reading import read_recording
from bci_online.recordings.recording import Event, Recording
from bci_online.training.command_scores import CommandScore, Task, tally_commands, task_end
from bci_online.training.labels import list_events, match_labels
from bci_online.training.predictions import final_decisions

_SHOWN_SECONDS = 0.1
"""Between the decisions that are drawn. Scoring uses them all."""


class ScoredCue(msgspec.Struct):
    label: str
    start: float
    stop: float
    decided: str | None


class ScoredCommand(msgspec.Struct):
    time: float
    label: str
    verdict: Literal["right", "wrong", "false"]


class Review(msgspec.Struct):
    classes: tuple[str, ...]
    seconds: float
    step: float
    times: list[float]
    labels: list[str | None]
    probs: list[list[float] | None]
    cues: list[ScoredCue]
    commands: list[ScoredCommand]
    tally: CommandScore
    caution: str | None
    simulated: bool
    command: str


def review(workspace: Workspace, recording_name: str, model_name: str, tuning: Tuning) -> Review:
    """Self-paced, at the false rate that the operator has set."""
    model = load_model(workspace.existing(model_name, MODEL_SUFFIX))
    recording = read_recording(workspace.recording(recording_name))
    idle = idle_class(model.classes)
    false_rate = tuning.suited_to(model).false_rate
    decisions = list(decode_recording(model, recording, idle=idle, false_rate=false_rate))
    if not decisions:
        raise InputError(f"{recording_name} is too short for one decision of this model.")
    hop = model.hop / model.sfreq
    stride = max(1, round(_SHOWN_SECONDS / hop))
    shown = decisions[::stride]
    cues = _scored_cues(model, recording, decisions)
    tasks = [Task(cue.start, cue.stop, cue.label) for cue in cues if cue.label != idle]
    fired = [(each.time, each.command.label) for each in decisions if each.command]
    tally = tally_commands(fired, tasks, decisions[0].time, decisions[-1].time)
    gaps = decisions[-1].time - decisions[0].time - hop * (len(decisions) - 1)
    tally.rest_seconds = max(0.0, tally.rest_seconds - gaps)
    caution = None
    if not cues:
        caution = f"None of the model's classes is cued here. {list_events([recording])}"
    elif _was_trained_on(model, recording):
        caution = "The model was trained on this recording, so this score flatters it."
    flags = as_flags({"idle": idle, "false_rate": false_rate})
    return Review(
        classes=model.classes,
        seconds=float(recording.times(recording.samples - 1)),
        step=stride * hop,
        times=[round(decision.time, 3) for decision in shown],
        labels=[decision.label for decision in shown],
        probs=[_rounded(decision.probs) for decision in shown],
        cues=cues,
        commands=[_scored_command(time, label, tasks) for time, label in fired],
        tally=tally.summary(),
        caution=caution,
        simulated=recording.simulated,
        command=command_line("decode", model_name, recording_name, *flags),
    )


def _rounded(probs: dict[str, float] | None) -> list[float] | None:
    return [round(prob, 3) for prob in probs.values()] if probs else None


def _scored_command(time: float, label: str, tasks: list[Task]) -> ScoredCommand:
    alone = tally_commands([(time, label)], tasks, time, time)
    return ScoredCommand(
        time, label, "right" if alone.hits else "wrong" if alone.wrong else "false"
    )


def _scored_cues(model: Model, recording: Recording, decisions: list[Decision]) -> list[ScoredCue]:
    """As in `evaluate`, a cue's answer is the last decision whose window ends in its trial."""
    classes = model.cue_classes
    spellings = match_labels(classes, recording)
    length = model.trial[1]
    feed = Feed(model, recording.channels, recording.sfreq)
    markers = recording.times([event.sample for event in recording.events]).tolist()
    cues = []
    for event, start in zip(recording.events, markers, strict=True):
        end = feed.model_index(event.sample) + round(length * model.sfreq)
        if event.label in spellings and end <= decisions[-1].sample + model.hop:
            [final] = final_decisions(decisions, [end], model.hop)
            stop = task_end(
                start, event.duration or _cue_seconds(recording, event), length, markers
            )
            label = classes[spellings[event.label]]
            cues.append(ScoredCue(label, start, stop, final.label if final else None))
    return cues


def _cue_seconds(recording: Recording, cue: Event) -> float:
    """The console's cues last until `relax`, which in a cursor task can be long. Others give 0."""
    following = next((event for event in recording.events if event.sample > cue.sample), cue)
    return (
        (following.sample - cue.sample) / recording.sfreq if following.label in BETWEEN_CUES else 0
    )


def _was_trained_on(model: Model, recording: Recording) -> bool:
    assert recording.path is not None
    if recording.name in (model.provenance.get("learning") or {}).get("recordings", ()):
        return True
    with recording.path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return any(each["sha256"] == checksum for each in model.provenance.get("inputs", ()))
