"""A realistic simulated person's two days, on the clock of their own samples.

Nothing here depends on load, so every score is the same each time.
"""

import random

import numpy as np
import pytest

from bci_online import train
from bci_online.console.models.survey import survey
from bci_online.console.runs.run import TRIALS_BEFORE_FEEDBACK
from bci_online.console.runs.run_file import RunPlan, RunRecord
from bci_online.console.runs.scores import score_run
from bci_online.console.runs.tasks import CuedTask, CursorTask, SelfPacedTask
from bci_online.console.stage.cursor import Cursor
from bci_online.recordings.recording import Recording
from bci_online.recordings.simulation.simulator import Simulator
from tests.console.person import CLASSES, Lockstep

PACE = {"fixation": 0.2, "cue": 2.5, "relax": 1.5}

pytestmark = pytest.mark.slow


def plan(kind, trials, **timing):
    return RunRecord(RunPlan(kind, trials, CLASSES, **timing), "2026-01-01"), random.Random(0)


def marker(task):
    return task.trial.target if task.phase == "cue" else task.phase


def calibrate(trials):
    """The model that the console would train on a calibration of this length."""
    person, task = Simulator(), CuedTask(*plan("calibration", trials, **PACE))
    chunks, events = [], []
    while (phase := task.phase) != "done":
        chunks.append(person.read(25))
        task.advance(25 / person.sfreq)
        if task.phase not in (phase, "done"):
            person.cue(marker(task))
            events.append((person.samples, marker(task)))
    recording = Recording.from_array(np.vstack(chunks), person.sfreq, person.channels, events)
    found = survey([recording])
    return train(recording, CLASSES, trial=found.trial, window=found.window)


def perform(task, model, *, cued=False, cursor=None, **person):
    rig = Lockstep(Simulator(seed=1, **person), model, cued=cued)
    task.answered = True
    is_usable = False
    while (phase := task.phase) != "done":
        for message in rig.step():
            task.hear(message)
            if message["topic"] == "decision":
                is_usable = message["label"] is not None
                if cursor:
                    cursor.move(message["velocity"], rig.hop)
        if is_usable:
            task.advance(rig.hop)
        if task.phase != phase:
            rig.person.cue(marker(task))
            if cued:
                rig.decoder.cue(marker(task), rig.decoder.samples)
    return score_run(task.record)


@pytest.fixture(scope="module")
def model():
    return calibrate(10)


def test_the_first_feedback_is_mostly_right():
    first = calibrate(TRIALS_BEFORE_FEEDBACK)
    assert perform(CuedTask(*plan("cued", 6, **PACE)), first, cued=True).hits >= 8


def test_the_model_passes_its_check_on_another_day(model):
    assert perform(CuedTask(*plan("cued", 4, **PACE)), model, cued=True, drift=1).hits >= 6


@pytest.mark.parametrize(("ignore_cues", "hits"), [(False, range(6, 9)), (True, range(3))])
def test_the_cursor_reaches_its_targets_for_one_who_tries(model, ignore_cues, hits):
    cursor, edges = Cursor(), {name: name for name in CLASSES}
    task = CursorTask(*plan("cursor", 4, fixation=0, cue=2, relax=1, limit=5), cursor, edges)
    assert perform(task, model, cursor=cursor, ignore_cues=ignore_cues).hits in hits


def test_self_paced_commands_answer_cues_of_four_seconds(model):
    task = SelfPacedTask(*plan("self-paced", 3, fixation=0, cue=4, relax=4))
    score = perform(task, model, drift=1)
    assert score.hits >= 3
    assert score.wrong <= 1  # a decoder that always fires one class gets three hits too
