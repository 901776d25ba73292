"""The Replay step: a model's decisions on a recording, beside the cues that were given."""

from typing import Literal

import msgspec

from bci_online.console.serving.launch import Tuning
from bci_online.console.wording import as_flags, command_line, sentence
from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.decoding.decision import Decision
from bci_online.decoding.markers import idle_class
from bci_online.decoding.model.model import Model, load_model
from bci_online.decoding.signal.feed import Feed
from bci_online.errors import InputError
from bci_online.recordings.playback import decode_recording
from bci_online.recordings.reading import read_recording
from bci_online.recordings.recording import Recording
from bci_online.scoring.commands import (
    CommandScore,
    Task,
    fired_commands,
    tally_decisions,
    task_spans,
)
from bci_online.scoring.predictions import final_decisions
from bci_online.training.epoching import place_trials
from bci_online.training.inputs import describe_inputs
from bci_online.training.labels import list_events
from bci_online.training.seen import has_seen
from bci_online.training.trial_set import Timing, TrialSet

Verdict = Literal["right", "wrong", "false"]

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
    verdict: Verdict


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
    recording = read_recording(workspace.recording(recording_name)).for_model(model)
    idle = idle_class(model.classes)
    false_rate = tuning.suited_to(model).false_rate
    decisions = list(decode_recording(model, recording, idle=idle, false_rate=false_rate))
    if not decisions:
        raise InputError(f"{recording_name} is too short for one decision of this model.")
    hop = model.hop / model.sfreq
    stride = max(1, round(_SHOWN_SECONDS / hop))
    shown = decisions[::stride]
    trials = _trials(model, recording)
    cues = _scored_cues(model, trials, decisions)
    tasks = trials.tasks(0, idle, *model.rest_classes)
    caution = None
    if not cues:
        caution = sentence(f"None of the model's classes is cued here. {list_events([recording])}")
    elif has_seen(model, recording, *describe_inputs([recording])):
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
        commands=_scored_commands(model, tasks, decisions),
        tally=tally_decisions(decisions, tasks, model.sfreq).summary(),
        caution=caution,
        simulated=recording.simulated,
        command=command_line("decode", model_name, recording_name, *flags),
    )


def _rounded(probs: dict[str, float] | None) -> list[float] | None:
    return [round(prob, 3) for prob in probs.values()] if probs else None


def _trials(model: Model, recording: Recording) -> TrialSet:
    """As `evaluate` places them. None of their signal is read, so any rate and band will do."""
    sfreq = recording.sfreq
    start, end = model.trial
    length = round((end - start) * sfreq)
    timing = Timing(sfreq, round(start * sfreq), length, window=length, hop=1, warmup=0)
    return place_trials((recording,), model.cue_classes, (0, sfreq / 2), timing)


def _scored_commands(
    model: Model, tasks: list[Task], decisions: list[Decision]
) -> list[ScoredCommand]:
    fired = fired_commands(decisions, model.sfreq)
    cued = {each: span.task.label for span in task_spans(fired, tasks) for each in span.commands}
    times = [decision.time for decision in decisions if decision.command]
    scored = []
    for time, command in zip(times, fired, strict=True):
        label, target = command[1], cued.get(command)
        verdict: Verdict = "false" if target is None else "right" if label == target else "wrong"
        scored.append(ScoredCommand(time, label, verdict))
    return scored


def _scored_cues(model: Model, trials: TrialSet, decisions: list[Decision]) -> list[ScoredCue]:
    [recording] = trials.recordings
    feed = Feed(model, recording.channels, recording.sfreq)
    ends = [feed.model_index(trials.span(cue).stop) for cue in trials.cues]
    finals = final_decisions(decisions, ends, model.hop)
    cues = []
    for cue, final in zip(trials.cues, finals, strict=True):
        task = trials.task(cue)
        start = float(recording.times(cue.sample))
        stop = start + task.end - task.onset
        cues.append(ScoredCue(task.label, start, stop, final.label if final else None))
    return cues
