"""The Replay step: a model's decisions on a recording, beside the cues that were given."""

import hashlib
from bisect import bisect_right
from typing import Any

from bci_online.console.wording import command_line
from bci_online.console.workspace import MODEL_SUFFIX, Workspace
from bci_online.decoding.decoder import Decision
from bci_online.decoding.model import Model
from bci_online.decoding.model_file import load_model
from bci_online.errors import InputError
from bci_online.recordings.playback import decode_recording
from bci_online.recordings.reading import read_recording
from bci_online.recordings.recording import Recording
from bci_online.training.labels import list_events, match_labels

_SHOWN_SECONDS = 0.1
"""Between the decisions that are drawn. Scoring uses them all."""


def review(workspace: Workspace, recording_name: str, model_name: str) -> dict[str, Any]:
    model = load_model(workspace.existing(model_name, MODEL_SUFFIX))
    recording = read_recording(workspace.existing(recording_name))
    decisions = list(decode_recording(model, recording))
    if not decisions:
        raise InputError(f"{recording_name} is too short for one decision of this model.")
    hop = model.hop / model.sfreq
    stride = max(1, round(_SHOWN_SECONDS / hop))
    shown = decisions[::stride]
    cues = _scored_cues(model, recording, decisions)
    caution = None
    if not cues:
        caution = f"None of the model's classes is cued here. {list_events([recording])}"
    elif _was_trained_on(model, recording):
        caution = "The model was trained on this recording, so this score flatters it."
    return {
        "classes": model.classes,
        "seconds": float(recording.times(recording.samples - 1)),
        "step": stride * hop,
        "times": [round(each.time, 3) for each in shown],
        "labels": [each.label for each in shown],
        "probs": [each.probs and [round(p, 3) for p in each.probs.values()] for each in shown],
        "cues": cues,
        "caution": caution,
        "simulated": recording.simulated,
        "command": command_line("decode", model_name, recording_name),
    }


def _scored_cues(
    model: Model, recording: Recording, decisions: list[Decision]
) -> list[dict[str, Any]]:
    """As in `evaluate`, a cue's answer is the last decision whose window ends in its trial."""
    classes = {name: name for name in model.classes} | (model.provenance.get("labels") or {})
    spellings = match_labels(classes, recording)
    length = model.provenance.get("trial", [0, model.window / model.sfreq])[1]
    times, hop = [each.time for each in decisions], model.hop / model.sfreq
    cues = []
    for event in recording.events:
        start = float(recording.times(event.sample))
        last_sample = start + length - 0.5 / recording.sfreq
        if event.label not in spellings or last_sample > times[-1] + hop:
            continue
        final = decisions[bisect_right(times, last_sample) - 1]
        cues.append(
            {
                "label": classes[spellings[event.label]],
                "start": start,
                "stop": start + length,
                "decided": final.label if 0 <= last_sample - final.time < 2 * hop else None,
            }
        )
    return cues


def _was_trained_on(model: Model, recording: Recording) -> bool:
    assert recording.path is not None
    with recording.path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return any(each["sha256"] == checksum for each in model.provenance.get("inputs", ()))
